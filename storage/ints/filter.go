// This file predicts each number of a list from those before it, so that only the error need be stored.

package ints

import "math/bits"

const (
	fractionBits = 24 // bits after the binary point in level and slope
	half         = 1 << (fractionBits - 1)
	maxGain      = 8
)

// filter predicts each difference of a list from those before it. It is an alpha-beta filter, which follows
// a ramp and averages noise away, in wrapping integer arithmetic, so every platform computes the same.
// It is part of the disk format: any change makes old chunks unreadable.
type filter struct {
	gain    uint  // 0 predicts no change; a larger one remembers longer
	limit   int64 // a residual beyond this is a step, not noise
	level   int64 // the smoothed value less the last value
	slope   int64
	age     uint32 // values since the start or the last step
	stepped bool
}

// predict returns the expected difference, and -1 if it was rounded up or else 0.
func (f *filter) predict() (difference, flip int64) {
	exact := f.level + f.slope
	difference = (exact + half) >> fractionBits
	return difference, (exact - difference<<fractionBits) >> 63
}

// residual encodes a difference. Its sign is turned towards the side that rounding cut off,
// which lets the entropy coder use the fraction of the prediction.
func (f *filter) residual(difference int64) int64 {
	expected, flip := f.predict()
	r := ((difference - expected) ^ flip) - flip
	f.update(difference, r)
	return r
}

// difference is the inverse of residual.
func (f *filter) difference(r int64) int64 {
	expected, flip := f.predict()
	difference := expected + ((r ^ flip) - flip)
	f.update(difference, r)
	return difference
}

func (f *filter) update(difference, r int64) {
	if f.gain == 0 {
		return
	}
	if r > f.limit || r < -f.limit {
		if f.stepped {
			f.slope = difference << fractionBits
		}
		f.level = 0
		f.age = 0
		f.stepped = true
		return
	}
	shift := min(f.gain-1, uint(bits.Len32(f.age>>2)))
	predictionError := difference<<fractionBits - f.level - f.slope
	f.slope += predictionError >> (2*shift + 1)
	f.level = predictionError>>shift - predictionError
	f.age++
	f.stepped = false
}
