// This file detects jumps: steps in a value that a change of decimals or unit at the panel could explain.

package table

import (
	"math"

	"looplog/storage/point"
)

// Watch says whether a row is watched for jumps, and what kind of value it holds.
type Watch uint8

// The kinds of watch.
const (
	Unwatched Watch = iota
	// Measured is a process value. A change of scaling shows in it, unless the sample is bad, the input is linear, or
	// the value is one that both scalings share, such as 0 or -40°.
	Measured
	// Set is a setpoint, whose word a change of scaling may rescale or keep.
	Set
)

// recheck is how urgently the scaling must be read again.
type recheck uint8

const (
	noRecheck      recheck = iota
	recheckIfSpare         // no jump, but a change would not show: read the scaling if the bus has time
	recheckNow             // a jump: the value must not be stored before the scaling has been read
)

const (
	// blindSpot is the distance in counts within which two scalings cannot be told apart: around zero for decimals, and
	// around values such as -40° for units.
	blindSpot = 2

	// Near a blind spot, noise looks like a jump. After noiseJumps false jumps within noiseWidth counts, moves inside
	// that band give only recheckIfSpare, until noiseResetScans scans have passed with no jump. A move by a power of
	// ten never counts as noise.
	noiseJumps      = 3
	noiseWidth      = 40
	noiseResetScans = 10
)

// jumpDetector follows one row from scan to scan. The zero value has seen nothing, so any good value is a jump.
type jumpDetector struct {
	last                point.Value // as last stored; the zero Value if that sample was bad
	noiseLow, noiseHigh int64       // the noise band, in counts
	falseJumps          int         // within the band
	steadyScans         int         // since the last jump
}

// recheckFor returns how urgently the scaling of v must be read again. v is the zero Value for a bad sample.
func (j *jumpDetector) recheckFor(v point.Value, row *Row, s Setting) recheck {
	scale := row.As.Scale
	switch {
	case s.Ignored:
		return noRecheck
	case v.Kind() == point.KindNone:
	case j.last.Kind() == point.KindNone, v.Exp() != j.last.Exp():
		return recheckNow
	case !looksRescaled(j.last, v, scale, s):
	case j.falseJumps >= noiseJumps && v.Counts() >= j.noiseLow && v.Counts() <= j.noiseHigh &&
		!differByPowerOfTen(j.last.Counts(), v.Counts()):
		return recheckIfSpare
	default:
		return recheckNow
	}
	if row.Watch == Measured && (v.Kind() == point.KindNone || hidesChange(v, scale, s)) {
		return recheckIfSpare
	}
	return noRecheck
}

// record notes a value that is being stored, and updates the noise band.
func (j *jumpDetector) record(v point.Value, row *Row, s Setting) {
	last := j.last
	j.last = v
	if last.Kind() == point.KindNone || v.Kind() == point.KindNone || !looksRescaled(last, v, row.As.Scale, s) {
		j.steadyScans++
		if j.steadyScans > noiseResetScans {
			j.falseJumps, j.steadyScans = 0, 0
		}
		return
	}
	low, high := min(last.Counts(), v.Counts()), max(last.Counts(), v.Counts())
	if j.falseJumps > 0 && max(high, j.noiseHigh)-min(low, j.noiseLow) <= noiseWidth {
		j.noiseLow, j.noiseHigh = min(low, j.noiseLow), max(high, j.noiseHigh)
		j.falseJumps = min(j.falseJumps+1, noiseJumps)
	} else {
		j.noiseLow, j.noiseHigh = low, high
		j.falseJumps = 1
	}
	j.steadyScans = 0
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

// differByPowerOfTen reports whether the counts could be one number with different decimals, given rounding or
// truncation. A step to zero does not count, since zero is right at any decimals.
func differByPowerOfTen(from, to int64) bool {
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

// unitStep returns by how many counts a change to the other unit would move v, if there is another unit.
func unitStep(v point.Value, s Setting) (counts float64, ok bool) {
	if s.Other == "" {
		return 0, false
	}
	return Convert(v.Float(), s.Unit, s.Other)*math.Pow10(s.OtherShift-int(v.Exp())) - float64(v.Counts()), true
}
