package batch

import "looplog/storage/point"

// soak finds the longest stretch twice: as the samples prove it, and as it would be if every point had been
// in the band wherever its data is missing. The truth lies between the two.
type soak struct {
	*trial
	band             band
	points           []soakPoint
	proven, possible stretches
}

type soakPoint struct {
	last   int64
	inside bool
}

// foldEvery is how many blocked periods may pile up before those that are final are folded away.
const foldEvery = 1024

func newSoak(t *trial) *soak {
	s := &soak{trial: t, band: newBand(t.Check), points: make([]soakPoint, len(t.sensors))}
	for i := range s.points {
		s.points[i].last = always
	}
	s.proven.block(always, t.start)
	s.possible.block(always, t.earliest)
	return s
}

func (s *soak) add(i int, r reading) {
	p, inside := &s.points[i], s.band.side(r) == 0
	if !r.linked || !p.inside || !inside {
		s.proven.block(p.last, r.at)
		if r.linked || s.sensors[i].holes == 0 {
			s.possible.block(p.last, r.at)
		}
	}
	if !inside {
		s.possible.block(r.at-1, r.at+1)
	}
	p.last, p.inside = r.at, inside
	if len(s.proven.blocked) > foldEvery || len(s.possible.blocked) > foldEvery {
		s.fold(r.at)
	}
}

// fold bounds the memory. No later sample can be linked to one that is more than maxGap old.
func (s *soak) fold(now int64) {
	final := now - s.maxGap - 1
	for _, p := range s.points {
		if p.last <= final {
			s.proven.block(p.last, now)
		}
	}
	s.proven.fold(final)
	s.possible.fold(final)
}

func (s *soak) decide(r *Result) {
	for i, p := range s.points {
		s.proven.block(p.last, forever)
		if !s.sensors[i].endsUnknown() {
			s.possible.block(p.last, forever)
		}
	}
	s.possible.block(s.latest, forever)
	s.proven.fold(forever)
	s.possible.fold(forever)
	proven, possible := s.proven.longest.length(), s.possible.longest.length()+s.repeated
	if proven > 0 {
		r.From, r.To = s.time(s.proven.longest.from), s.time(s.proven.longest.to)
	}

	shortest, _ := point.ParseDuration(s.Min.String()) // no min reads as zero
	least, most := shortest.Milliseconds(), s.Max.Milliseconds()
	r.Required = saySoakRequired.with(bandText(s.Check, s.unit), lengthText(least, most))
	if least > 0 {
		r.Least = new(seconds(least))
	}
	if most > 0 {
		r.Most = new(seconds(most))
	}
	r.setValue(seconds(proven), "s", duration(proven))
	switch {
	case most > 0 && proven > most:
		r.Verdict, r.Reason = Fail, saySoakLong.with(r.Actual, duration(most))
	case possible < least && possible > proven:
		r.Verdict, r.Reason = Fail, saySoakShortAnyway.with(r.Actual, duration(least))
	case possible < least:
		r.Verdict, r.Reason = Fail, saySoakShort.with(r.Actual, duration(least))
	case proven < least:
		r.Reason = saySoakMaybeShort.with(r.Actual, duration(least), s.doubt())
	case most > 0 && possible > most:
		r.Reason = saySoakMaybeLong.with(r.Actual, duration(most), s.doubt())
	default:
		r.Verdict, r.Reason = Pass, saySoakMet.with(r.Actual, lengthText(least, most))
	}
}

// stretches finds the longest period that nothing blocks. Blocks must come in the order of their ends.
type stretches struct {
	blocked []period // in order, and apart
	longest period
}

func (s *stretches) block(from, to int64) {
	n := len(s.blocked)
	for ; n > 0 && s.blocked[n-1].to >= from; n-- {
		from, to = min(from, s.blocked[n-1].from), max(to, s.blocked[n-1].to)
	}
	s.blocked = append(s.blocked[:n], period{from, to})
}

// fold measures and forgets the stretches that end by final, which no later block may reach into.
func (s *stretches) fold(final int64) {
	for len(s.blocked) > 1 && s.blocked[1].from <= final {
		if free := (period{s.blocked[0].to, s.blocked[1].from}); free.length() > s.longest.length() {
			s.longest = free
		}
		s.blocked = s.blocked[1:]
	}
}
