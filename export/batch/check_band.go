// This file compares readings exactly with a check's low and high limits.

package batch

import (
	"cmp"

	"looplog/storage/point"
)

// bandLimit is one limit of a band. A reading within float rounding of it is compared exactly, and that result is
// cached, since a steady process repeats the reading. Other readings are compared as floats.
type bandLimit struct {
	limit point.Value
	float float64

	lastValue      point.Value
	lastConversion *conversion
	lastOrder      int
}

func newBandLimit(limit point.Value) bandLimit { return bandLimit{limit: limit, float: limit.Float()} }

// compare returns the sign of the reading minus the limit, or 0 if there is no limit.
func (l *bandLimit) compare(r reading) int {
	switch {
	case !present(l.limit):
		return 0
	case !nearlyEqual(r.value, l.float):
		return cmp.Compare(r.value, l.float)
	case r.raw != l.lastValue || r.conversion != l.lastConversion:
		l.lastValue = r.raw
		l.lastConversion = r.conversion
		l.lastOrder = r.conversion.exact(r.raw).Cmp(toRat(l.limit))
	}
	return l.lastOrder
}

// band is a pair of inclusive limits, either of which may be absent.
type band struct{ low, high bandLimit }

func newBand(c Check) band { return band{newBandLimit(c.Low), newBandLimit(c.High)} }

// side returns -1 for a reading below the band, 1 for one above it, and 0 for one in it.
func (b *band) side(r reading) int {
	switch {
	case b.low.compare(r) < 0:
		return -1
	case b.high.compare(r) > 0:
		return 1
	}
	return 0
}
