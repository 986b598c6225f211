package table

import (
	"math"

	"looplog/storage/point"
)

// Watch says what a row's jumps tell about its scale.
type Watch uint8

// The kinds of watch.
const (
	Unwatched Watch = iota
	// Measured is a process value. A change of scaling shows in it, unless it is bad, linear or at a blind spot.
	Measured
	// Set is a setpoint, whose word a change of scaling may rescale or keep.
	Set
)

// doubt is how likely it is that the scaling has changed unseen.
type doubt uint8

const (
	sure   doubt = iota
	blind        // nothing hints at a change, but one would not show: worth a read if the bus has time
	jumped       // the value must not be stored before the scaling has been read
)

const (
	// blindSpot is the distance in counts within which two scalings cannot be told apart: around zero for decimals,
	// and around such as -40 for units.
	blindSpot = 2
	// Near a blind spot mere noise looks like a jump. After noiseAlarms false alarms within noiseWidth counts, moves
	// inside that band are only blind, until noiseMemory scans have passed with none. A move by a power of ten
	// is never put down to noise.
	noiseAlarms, noiseWidth, noiseMemory = 3, 40, 10
)

// watcher follows one row from scan to scan. The zero watcher has seen nothing.
type watcher struct {
	last         point.Value // as last stored; none if that sample was bad
	low, high    int64       // the band of noise
	alarms, calm int
}

// judge says how far to trust the scaling of a value, which is none for a bad sample.
func (w *watcher) judge(v point.Value, row *Row, s Setting) doubt {
	scale := row.As.Scale
	switch {
	case s.Ignored:
		return sure
	case v.Kind() == point.KindNone:
	case w.last.Kind() == point.KindNone, v.Exp() != w.last.Exp():
		return jumped
	case !looksRescaled(w.last, v, scale, s):
	case w.alarms >= noiseAlarms && v.Counts() >= w.low && v.Counts() <= w.high && !byPowerOfTen(w.last.Counts(), v.Counts()):
		return blind
	default:
		return jumped
	}
	if row.Watch == Measured && (v.Kind() == point.KindNone || hidesChange(v, scale, s)) {
		return blind
	}
	return sure
}

// accept notes a value that is being stored.
func (w *watcher) accept(v point.Value, row *Row, s Setting) {
	last := w.last
	w.last = v
	if last.Kind() == point.KindNone || v.Kind() == point.KindNone || !looksRescaled(last, v, row.As.Scale, s) {
		if w.calm++; w.calm > noiseMemory {
			w.alarms, w.calm = 0, 0
		}
		return
	}
	low, high := min(last.Counts(), v.Counts()), max(last.Counts(), v.Counts())
	if w.alarms > 0 && max(high, w.high)-min(low, w.low) <= noiseWidth {
		w.low, w.high, w.alarms = min(low, w.low), max(high, w.high), min(w.alarms+1, noiseAlarms)
	} else {
		w.low, w.high, w.alarms = low, high, 1
	}
	w.calm = 0
}

// looksRescaled reports whether a change of decimals or unit explains a step from last to v about as well as the
// process does. The margins leave room for the process to have moved in the same scan.
func looksRescaled(last, v point.Value, scale *Scale, s Setting) bool {
	from, to := float64(last.Counts()), float64(v.Counts())
	if from == to {
		return false
	}
	if step, ok := unitStep(last, s); ok && (math.Abs(step) <= 2*blindSpot || (to-from)/step >= 0.5) {
		return true
	}
	switch {
	case scale.OwnPoint:
		return false
	case math.Abs(from) <= blindSpot:
		return to != 0 // zero is right at any decimals
	default:
		return to/from >= 2 || to/from <= 0.5
	}
}

// byPowerOfTen reports whether the counts could be one number with different decimals, given rounding or truncation.
// A step to zero does not count, since zero is right at any decimals.
func byPowerOfTen(from, to int64) bool {
	coarse, fine := from, to
	if coarse*coarse > fine*fine {
		coarse, fine = fine, coarse
	}
	for power := int64(10); power <= 10000 && to != 0; power *= 10 {
		if fine/power == coarse || int64(math.Round(float64(fine)/float64(power))) == coarse {
			return true
		}
	}
	return false
}

// hidesChange reports whether the scaling could change without moving v.
func hidesChange(v point.Value, scale *Scale, s Setting) bool {
	if step, ok := unitStep(v, s); ok && math.Abs(step) <= 2*blindSpot {
		return true
	}
	return !scale.OwnPoint && (s.Linear || v.Counts() >= -blindSpot && v.Counts() <= blindSpot)
}

// unitStep returns by how many counts a change to the other unit would move v.
func unitStep(v point.Value, s Setting) (counts float64, ok bool) {
	if s.Other == "" {
		return 0, false
	}
	return Convert(v.Float(), s.Unit, s.Other)*math.Pow10(s.OtherShift-int(v.Exp())) - float64(v.Counts()), true
}
