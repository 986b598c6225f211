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

// hole is a period in which a point's value is not known.
type hole struct {
	period
	cause string
	bad   int64 // samples
}

// follower is told what is known of one point, in time order.
type follower interface {
	// sample gives a good sample. It is linked if there was one before it with no hole in between.
	sample(at int64, value point.Value, unit string, linked bool)
	// missing gives a hole, before the sample that ends it.
	missing(h hole)
}

// track is the one place that decides what counts as missing: the time from one good sample to the next,
// if a bad one lies between them or they are further apart than maxGap. The batch's edges count as samples.
type track struct {
	maxGap    int64
	followers []follower

	last    int64 // the latest good sample, or the earliest moment at which the batch may have begun
	started bool  // there has been a good sample
	cause   string
	bad     int64
}

func (f *frame) newTrack(name string) *track {
	t := &track{maxGap: f.gapOf(name), last: f.earliest}
	if f.earliest < f.start {
		t.interrupt(causeOutside)
	}
	return t
}

// add takes the point's next sample.
func (t *track) add(at int64, s *point.Sample) {
	if kind := s.Value.Kind(); s.Quality != point.Good || kind == point.KindNone || kind == point.KindText {
		t.bad++
		if s.Quality == point.Good {
			t.interrupt(point.Invalid.String())
		} else {
			t.interrupt(s.Quality.String())
		}
		return
	}
	// The start is inclusive, so any sample before it is more than maxGap from a first one that comes maxGap after it.
	if !t.started && at-t.last == t.maxGap {
		t.interrupt(causeNoData)
	}
	linked := t.reach(at) && t.started
	for _, f := range t.followers {
		f.sample(at, s.Value, s.Unit, linked)
	}
	t.last, t.started = at, true
}

// interrupt makes the time since the last good sample a hole, however short it turns out.
func (t *track) interrupt(cause string) {
	if t.cause == "" || t.cause == causeOutside {
		t.cause = cause
	}
}

// reach reports whether the point is known from its last good sample up to at, and announces the hole if not.
func (t *track) reach(at int64) bool {
	if t.cause == "" && at-t.last <= t.maxGap {
		return true
	}
	if t.cause == "" {
		t.cause = causeNoData
	}
	for _, f := range t.followers {
		f.missing(hole{period{t.last, at}, t.cause, t.bad})
	}
	t.cause, t.bad = "", 0
	return false
}

// finish ends the track at the latest moment at which the batch may end.
func (t *track) finish(end int64) {
	switch {
	case end == forever:
		t.interrupt(causeOutside)
	case !t.started:
		t.interrupt(causeNoData)
	}
	t.reach(end)
}

// A rule with no max_gap takes one from the pace of each point's samples, since looplog polls at any rate and
// imports files of any interval. Batches keep that choice, so these numbers must never change.
const (
	leastGap       = 10_000 // ms
	paceScans      = 200    // how many of a device's first scans in the batch are looked at
	leastIntervals = 3
)

// gapFor allows for one missed sample and some jitter.
func gapFor(interval int64) int64 { return max(leastGap, (interval*5/2+500)/1000*1000) }

// measurePace gives each point of the devices its own longest gap. The first decile of its intervals stands for
// its pace, so that outages do not slacken it.
func (b *Book) measurePace(ctx context.Context, f *frame, devices []string) error {
	f.paces = map[string]int64{}
	for _, device := range devices {
		times, scans := map[string][]int64{}, 0
		for scan, err := range b.store.Scans(ctx, f.query([]string{deviceWide(device)})) {
			if err != nil {
				return err
			}
			for _, s := range scan.Samples {
				if !s.Slow {
					times[s.Point] = append(times[s.Point], scan.Time.UnixMilli())
				}
			}
			if scans++; scans == paceScans {
				break
			}
		}
		for name, at := range times {
			if len(at) <= leastIntervals {
				continue
			}
			intervals := make([]int64, len(at)-1)
			for i := range intervals {
				intervals[i] = at[i+1] - at[i]
			}
			slices.Sort(intervals)
			gap := gapFor(intervals[len(intervals)/10])
			f.paces[device+"."+name], f.maxGap = gap, max(f.maxGap, gap)
			if all := deviceWide(device); f.paces[all] == 0 || gap < f.paces[all] {
				f.paces[all] = gap
			}
		}
	}
	return nil
}

// deviceWide is the name under which frame.paces has the pace of a device's scans.
func deviceWide(device string) string { return device + ".*" }

// gapOf returns a point's longest gap, or its device's if the point showed no pace of its own.
func (f *frame) gapOf(name string) int64 {
	if f.paces == nil {
		return f.maxGap
	}
	device, _ := point.Split(name)
	return cmp.Or(f.paces[name], f.paces[deviceWide(device)], leastGap)
}
