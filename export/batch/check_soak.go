// This file evaluates the soak check: how long all points stayed in the band together.

package batch

import "looplog/storage/point"

// soakEvaluator finds the longest stretch twice: as the samples prove it, and as it would be if every point had been
// in the band wherever its data is missing. The truth lies between the two.
type soakEvaluator struct {
	*checkRun
	band             band
	points           []soakPoint
	proven, possible stretchFinder
}

type soakPoint struct {
	last   int64
	inside bool
}

// compactThreshold is how many blocked periods may accumulate before compact drops the old ones.
const compactThreshold = 1024

func newSoakEvaluator(run *checkRun) *soakEvaluator {
	e := &soakEvaluator{checkRun: run, band: newBand(run.Check), points: make([]soakPoint, len(run.sensors))}
	for i := range e.points {
		e.points[i].last = minTime
	}
	e.proven.block(minTime, run.start)
	e.possible.block(minTime, run.earliest)
	return e
}

func (e *soakEvaluator) add(i int, r reading) {
	p := &e.points[i]
	inside := e.band.side(r) == 0
	if !r.linked || !p.inside || !inside {
		e.proven.block(p.last, r.at)
		if r.linked || e.sensors[i].gapCount == 0 {
			e.possible.block(p.last, r.at)
		}
	}
	if !inside {
		e.possible.block(r.at-1, r.at+1)
	}
	p.last = r.at
	p.inside = inside
	if len(e.proven.blocked) > compactThreshold || len(e.possible.blocked) > compactThreshold {
		e.compact(r.at)
	}
}

// compact bounds the memory. No later sample can be linked to one that is more than maxGap old.
func (e *soakEvaluator) compact(now int64) {
	final := now - e.maxGap - 1
	for _, p := range e.points {
		if p.last <= final {
			e.proven.block(p.last, now)
		}
	}
	e.proven.compact(final)
	e.possible.compact(final)
}

func (e *soakEvaluator) decide(r *Result) {
	for i, p := range e.points {
		e.proven.block(p.last, maxTime)
		if !e.sensors[i].endsInGap() {
			e.possible.block(p.last, maxTime)
		}
	}
	e.possible.block(e.latest, maxTime)
	e.proven.compact(maxTime)
	e.possible.compact(maxTime)
	proven := e.proven.longest.length()
	possible := e.possible.longest.length() + e.hiddenTime
	if proven > 0 {
		r.From, r.To = e.time(e.proven.longest.from), e.time(e.proven.longest.to)
	}

	minDuration, _ := point.ParseDuration(e.Min.String()) // no min reads as zero
	minLength, maxLength := minDuration.Milliseconds(), e.Max.Milliseconds()
	r.Required = msgSoakRequired.format(bandText(e.Check, e.unit), durationRangeText(minLength, maxLength))
	if minLength > 0 {
		r.Least = new(seconds(minLength))
	}
	if maxLength > 0 {
		r.Most = new(seconds(maxLength))
	}
	r.setValue(seconds(proven), "s", millisText(proven))
	switch {
	case maxLength > 0 && proven > maxLength:
		r.Verdict, r.Reason = Fail, msgSoakLong.format(r.Actual, millisText(maxLength))
	case possible < minLength && possible > proven:
		r.Verdict, r.Reason = Fail, msgSoakShortAnyway.format(r.Actual, millisText(minLength))
	case possible < minLength:
		r.Verdict, r.Reason = Fail, msgSoakShort.format(r.Actual, millisText(minLength))
	case proven < minLength:
		r.Reason = msgSoakMaybeShort.format(r.Actual, millisText(minLength), e.missingDataReason())
	case maxLength > 0 && possible > maxLength:
		r.Reason = msgSoakMaybeLong.format(r.Actual, millisText(maxLength), e.missingDataReason())
	default:
		r.Verdict, r.Reason = Pass, msgSoakMet.format(r.Actual, durationRangeText(minLength, maxLength))
	}
}

// stretchFinder finds the longest period that nothing blocks. Blocks must come in the order of their ends.
type stretchFinder struct {
	blocked []period // in order, and disjoint
	longest period
}

// block marks a period as no part of any stretch.
func (s *stretchFinder) block(from, to int64) {
	n := len(s.blocked)
	for ; n > 0 && s.blocked[n-1].to >= from; n-- {
		from, to = min(from, s.blocked[n-1].from), max(to, s.blocked[n-1].to)
	}
	s.blocked = append(s.blocked[:n], period{from, to})
}

// compact measures and drops the stretches that end by final, which no later block may reach into.
func (s *stretchFinder) compact(final int64) {
	for len(s.blocked) > 1 && s.blocked[1].from <= final {
		if free := (period{s.blocked[0].to, s.blocked[1].from}); free.length() > s.longest.length() {
			s.longest = free
		}
		s.blocked = s.blocked[1:]
	}
}
