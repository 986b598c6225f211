package batch

import (
	"cmp"
	"slices"
	"time"

	"looplog/storage/point"
)

// frame is a batch's place in time, as its checks need it.
type frame struct {
	zone   *time.Location
	maxGap int64

	start, end       int64 // of the samples; the end of an open batch is the present
	earliest, latest int64 // how far the batch may really reach

	open, uncertainEnd, stepped bool

	blind    []blindSpot // in order of their starts
	repeated int64       // time that passed twice on the clock, and so may be longer than it looks
}

// blindSpot is a period whose samples prove nothing. With no length, it only breaks the link across it.
type blindSpot struct {
	period
	cause string
}

// newFrame takes the service's start, stop and clock_step events in the order in which they were written.
func newFrame(s *sheet, now time.Time, events []point.Event, zone *time.Location) *frame {
	own := s.period()
	f := &frame{
		zone: zone, maxGap: s.terms.Rule.MaxGap.Milliseconds(), open: s.Open(), uncertainEnd: s.EndUncertain,
		start: own.from, end: own.to, earliest: own.from, latest: own.to,
	}
	if f.open {
		f.end = max(now.UnixMilli(), f.start)
	}
	if s.StartUncertain {
		f.earliest = periodOf(s.EarliestStart.Time, time.Time{}).from
	}
	for _, p := range clockFaults(events) {
		if p.from < f.end && p.to > f.start {
			f.blind = append(f.blind, blindSpot{p, causeClockStep})
			f.stepped, f.repeated = true, f.repeated+p.length()
		}
	}
	if s.EndUncertain {
		from := periodOf(s.EarliestEnd.Time, time.Time{}).from
		f.blind = append(f.blind, blindSpot{period{from, f.end}, causeUncertainEnd})
	}
	slices.SortFunc(f.blind, func(a, b blindSpot) int { return cmp.Compare(a.from, b.from) })
	return f
}

// clockFaults returns the moments at which the clock stepped, and the periods that it passed through twice
// while the service ran, where samples of two different times lie shuffled together. It follows the clock's
// whole path, so that a short trip to a far year does not cast doubt on all the years between.
func clockFaults(events []point.Event) []period {
	var faults, runs []period
	begin, running := always, false
	for _, e := range events {
		at := e.Time.UnixMilli()
		switch e.Kind {
		case point.EventStart:
			if running {
				runs = append(runs, period{begin, at})
			}
			begin, running = at, true
		case point.EventStop:
			runs = append(runs, period{begin, at})
			begin, running = at, false
		case point.EventClockStep:
			from, to := cmp.Or(e.From, e.Time).UnixMilli(), cmp.Or(e.To, e.Time).UnixMilli()
			faults, runs = append(faults, period{from, from}, period{to, to}), append(runs, period{begin, from})
			if from < begin {
				faults = append(faults, period{min(to, from), from})
			}
			begin, running = to, true
		}
	}
	if running {
		runs = append(runs, period{begin, forever})
	}
	slices.SortFunc(runs, func(a, b period) int { return cmp.Compare(a.from, b.from) })
	reached := always
	for _, run := range runs {
		if twice := (period{run.from, min(run.to, reached)}); twice.length() > 0 {
			faults = append(faults, twice)
		}
		if run.length() > 0 {
			reached = max(reached, run.to)
		}
	}
	return faults
}

func (f *frame) time(ms int64) Time { return instant(ms, f.zone) }

// clip cuts a period to the batch.
func (f *frame) clip(p period) period {
	return period{min(max(p.from, f.start), f.end), max(min(p.to, f.end), f.start)}
}

func (f *frame) newTrack() *track {
	t := &track{maxGap: f.maxGap, last: f.earliest}
	if f.earliest < f.start {
		t.interrupt(causeOutside)
	}
	return t
}
