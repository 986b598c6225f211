package batch

import "looplog/storage/point"

// Inside the computation a time is a count of milliseconds since 1970. These two stand for no bound.
const (
	always  int64 = -1 << 60
	forever int64 = 1 << 60
)

const msPerMinute = 60_000

// The causes of a gap, besides the qualities of bad samples.
const (
	causeNoData       = "no_data"
	causeClockStep    = "clock_step"
	causeUncertainEnd = "uncertain_end"
	causeOutside      = "outside" // before an uncertain start or after the present: missing, but no gap in the batch
)

// period is the time between two moments.
type period struct{ from, to int64 }

func (p period) length() int64 { return p.to - p.from }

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
