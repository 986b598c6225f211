// This file finds the gaps in a point's samples, and derives max_gap for a rule that gives none.

package batch

import (
	"cmp"
	"context"
	"slices"

	"looplog/storage/point"
)

// The causes of a gap, besides the qualities of bad samples.
const (
	causeNoData       = "no_data"
	causeClockStep    = "clock_step"
	causeUncertainEnd = "uncertain_end"
	causeOutside      = "outside" // before an uncertain start or after the present: missing, but no gap in the batch
)

// pointGap is a period in which a point's value is not known.
type pointGap struct {
	period
	cause      string
	badSamples int64
}

// sampleObserver receives one point's good samples and gaps, in time order.
type sampleObserver interface {
	// addSample takes a good sample. It is linked if there was one before it with no gap in between.
	addSample(at int64, value point.Value, unit string, linked bool)
	// addGap takes a gap, before the sample that ends it.
	addGap(gap pointGap)
}

// gapDetector is the one place that decides what counts as missing: the time from one good sample to the next, if a bad
// one lies between them or they are further apart than maxGap. The batch's start and end count as samples.
type gapDetector struct {
	maxGap    int64
	observers []sampleObserver

	last       int64  // the latest good sample, or the earliest moment at which the batch may have begun
	started    bool   // there has been a good sample
	cause      string // of the gap since last; empty if none is known yet
	badSamples int64
}

func (f *timeframe) newGapDetector(name string) *gapDetector {
	d := &gapDetector{maxGap: f.maxGapOf(name), last: f.earliest}
	if f.earliest < f.start {
		d.markGap(causeOutside)
	}
	return d
}

// add takes the point's next sample.
func (d *gapDetector) add(at int64, s *point.Sample) {
	if kind := s.Value.Kind(); s.Quality != point.Good || kind == point.KindNone || kind == point.KindText {
		d.badSamples++
		if s.Quality == point.Good {
			d.markGap(point.Invalid.String())
		} else {
			d.markGap(s.Quality.String())
		}
		return
	}
	// The start is inclusive, so a first sample maxGap after it is more than maxGap after any earlier sample.
	if !d.started && at-d.last == d.maxGap {
		d.markGap(causeNoData)
	}
	linked := d.advanceTo(at) && d.started
	for _, o := range d.observers {
		o.addSample(at, s.Value, s.Unit, linked)
	}
	d.last = at
	d.started = true
}

// markGap makes the time since the last good sample a gap, however short it turns out.
func (d *gapDetector) markGap(cause string) {
	if d.cause == "" || d.cause == causeOutside {
		d.cause = cause
	}
}

// advanceTo reports whether the point is known from its last good sample up to at. If not, it passes the gap to the
// observers.
func (d *gapDetector) advanceTo(at int64) bool {
	if d.cause == "" && at-d.last <= d.maxGap {
		return true
	}
	if d.cause == "" {
		d.cause = causeNoData
	}
	for _, o := range d.observers {
		o.addGap(pointGap{period{d.last, at}, d.cause, d.badSamples})
	}
	d.cause = ""
	d.badSamples = 0
	return false
}

// finish reports any last gap, up to the latest moment at which the batch may end.
func (d *gapDetector) finish(end int64) {
	switch {
	case end == maxTime:
		d.markGap(causeOutside)
	case !d.started:
		d.markGap(causeNoData)
	}
	d.advanceTo(end)
}

// A rule with no max_gap takes one from each point's sample interval, since looplog polls at any rate and imports files
// of any interval. Stored verdicts depend on these numbers: never change them.
const (
	minDefaultGap = 10_000 // ms
	intervalScans = 200    // how many of a device's first scans in the batch are measured
	minIntervals  = 3      // a point with fewer has no max gap of its own
)

// defaultMaxGap allows for one missed sample and some jitter.
func defaultMaxGap(interval int64) int64 { return max(minDefaultGap, (interval*5/2+500)/1000*1000) }

// measureMaxGaps gives each point of the devices its own max gap. It takes the first decile of the point's intervals as
// the usual one, so that outages do not inflate it.
func (b *Book) measureMaxGaps(ctx context.Context, f *timeframe, devices []string) error {
	f.maxGaps = map[string]int64{}
	for _, device := range devices {
		times := map[string][]int64{}
		scans := 0
		for scan, err := range b.store.Scans(ctx, f.query([]string{devicePattern(device)})) {
			if err != nil {
				return err
			}
			for _, s := range scan.Samples {
				if !s.Slow {
					times[s.Point] = append(times[s.Point], scan.Time.UnixMilli())
				}
			}
			scans++
			if scans == intervalScans {
				break
			}
		}
		for name, at := range times {
			if len(at) <= minIntervals {
				continue
			}
			intervals := make([]int64, len(at)-1)
			for i := range intervals {
				intervals[i] = at[i+1] - at[i]
			}
			slices.Sort(intervals)
			gap := defaultMaxGap(intervals[len(intervals)/10])
			f.maxGaps[device+"."+name] = gap
			f.maxGap = max(f.maxGap, gap)
			if all := devicePattern(device); f.maxGaps[all] == 0 || gap < f.maxGaps[all] {
				f.maxGaps[all] = gap
			}
		}
	}
	return nil
}

// devicePattern matches all of a device's points. In timeframe.maxGaps it is the key of the smallest of their gaps.
func devicePattern(device string) string { return device + ".*" }

// maxGapOf returns a point's max gap, or its device's if the point had too few samples to measure.
func (f *timeframe) maxGapOf(name string) int64 {
	if f.maxGaps == nil {
		return f.maxGap
	}
	device, _ := point.Split(name)
	return cmp.Or(f.maxGaps[name], f.maxGaps[devicePattern(device)], minDefaultGap)
}
