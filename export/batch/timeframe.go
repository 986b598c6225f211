// This file works out the time that a batch covers, and the parts of it whose samples cannot be trusted.

package batch

import (
	"cmp"
	"slices"
	"time"

	"looplog/storage"
)

// timeframe is a batch's bounds in time, and what makes them uncertain.
type timeframe struct {
	zone    *time.Location
	maxGap  int64            // the rule's, or else the largest of maxGaps
	maxGaps map[string]int64 // each point's own, if the rule has no max_gap

	start, end       int64 // of the samples; the end of an open batch is the present
	earliest, latest int64 // how far the batch may really reach

	open, uncertainEnd, clockStepped bool

	asOf         int64 // as in storeView
	timeRepeated bool  // as in storeView

	untrusted  []gapPeriod // in order of their starts
	hiddenTime int64       // by how much the batch may be longer than it looks, because the clock was set back
}

// gapPeriod is a period that counts as missing data, whatever samples it has. With no length, it only unlinks the
// samples on either side.
type gapPeriod struct {
	period
	cause string
}

func newTimeframe(s *batchState, now time.Time, clock clockHistory, zone *time.Location) *timeframe {
	own := s.period()
	f := &timeframe{
		zone: zone, maxGap: cmp.Or(s.snapshot.Rule.MaxGap.Milliseconds(), minDefaultGap),
		open: s.Open(), uncertainEnd: s.EndUncertain,
		start: own.from, end: own.to, earliest: own.from, latest: own.to,
	}
	if f.open {
		f.end = max(now.UnixMilli(), f.start)
	}
	if s.StartUncertain {
		f.earliest = periodOf(s.EarliestStart.Time, time.Time{}).from
	}
	var twice, setBack int64
	for _, p := range clock.disruptions {
		if p.from < f.end && p.to > f.start {
			f.untrusted = append(f.untrusted, gapPeriod{p, causeClockStep})
			f.clockStepped = true
			twice += p.length()
		}
	}
	for _, back := range clock.backSteps {
		if back.from < f.end && back.to > f.start {
			f.clockStepped = true
			setBack += back.size
		}
	}
	f.hiddenTime = max(twice, setBack)
	if s.EndUncertain {
		from := periodOf(s.EarliestEnd.Time, time.Time{}).from
		f.untrusted = append(f.untrusted, gapPeriod{period{from, f.end}, causeUncertainEnd})
	}
	slices.SortFunc(f.untrusted, func(a, b gapPeriod) int { return byStart(a.period, b.period) })
	return f
}

func (f *timeframe) time(ms int64) Time { return timeOf(ms, f.zone) }

// clip cuts a period to the batch.
func (f *timeframe) clip(p period) period {
	return period{min(max(p.from, f.start), f.end), max(min(p.to, f.end), f.start)}
}

func (f *timeframe) query(points []string) storage.Query {
	return storage.Query{From: f.time(f.start).Time, To: f.time(f.end).Time, Points: points, AsOf: f.asOf}
}
