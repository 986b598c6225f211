package batch

import (
	"cmp"
	"slices"
	"time"

	"looplog/storage"
)

// frame is a batch's place in time, as its checks need it.
type frame struct {
	zone   *time.Location
	maxGap int64            // the rule's, or else the largest of paces
	paces  map[string]int64 // each point's own longest gap, if the rule has none

	start, end       int64 // of the samples; the end of an open batch is the present
	earliest, latest int64 // how far the batch may really reach

	open, uncertainEnd, stepped bool

	asOf        int64 // with passedAgain, as in vantage
	passedAgain bool

	blind    []blindSpot // in order of their starts
	repeated int64       // by how much the batch may be longer than it looks, because the clock was set back
}

// blindSpot is a period whose samples prove nothing. With no length, it only breaks the link across it.
type blindSpot struct {
	period
	cause string
}

func newFrame(s *sheet, now time.Time, clock clockPath, zone *time.Location) *frame {
	own := s.period()
	f := &frame{
		zone: zone, maxGap: cmp.Or(s.terms.Rule.MaxGap.Milliseconds(), leastGap), open: s.Open(), uncertainEnd: s.EndUncertain,
		start: own.from, end: own.to, earliest: own.from, latest: own.to,
	}
	if f.open {
		f.end = max(now.UnixMilli(), f.start)
	}
	if s.StartUncertain {
		f.earliest = periodOf(s.EarliestStart.Time, time.Time{}).from
	}
	var twice, setBack int64
	for _, p := range clock.faults {
		if p.from < f.end && p.to > f.start {
			f.blind, f.stepped, twice = append(f.blind, blindSpot{p, causeClockStep}), true, twice+p.length()
		}
	}
	for _, back := range clock.setbacks {
		if back.from < f.end && back.to > f.start {
			f.stepped, setBack = true, setBack+back.size
		}
	}
	f.repeated = max(twice, setBack)
	if s.EndUncertain {
		from := periodOf(s.EarliestEnd.Time, time.Time{}).from
		f.blind = append(f.blind, blindSpot{period{from, f.end}, causeUncertainEnd})
	}
	slices.SortFunc(f.blind, func(a, b blindSpot) int { return byStart(a.period, b.period) })
	return f
}

func (f *frame) time(ms int64) Time { return instant(ms, f.zone) }

// clip cuts a period to the batch.
func (f *frame) clip(p period) period {
	return period{min(max(p.from, f.start), f.end), max(min(p.to, f.end), f.start)}
}

func (f *frame) query(points []string) storage.Query {
	return storage.Query{From: f.time(f.start).Time, To: f.time(f.end).Time, Points: points, AsOf: f.asOf}
}
