package batch

import (
	"cmp"

	"looplog/storage/point"
)

// edge is one limit of a band. Floats decide wherever they can; a reading within their rounding of the
// limit is compared exactly, and the answer kept, since a steady process repeats it.
type edge struct {
	limit point.Value
	float float64

	lastValue point.Value
	lastUnit  *conversion
	lastOrder int
}

func newEdge(limit point.Value) edge { return edge{limit: limit, float: limit.Float()} }

// compare returns the sign of the reading less the limit, or 0 if there is no limit.
func (e *edge) compare(r reading) int {
	switch {
	case !present(e.limit):
		return 0
	case !near(r.x, e.float):
		return cmp.Compare(r.x, e.float)
	case r.raw != e.lastValue || r.unit != e.lastUnit:
		e.lastValue, e.lastUnit, e.lastOrder = r.raw, r.unit, r.unit.exact(r.raw).Cmp(exact(e.limit))
	}
	return e.lastOrder
}

// band is a pair of inclusive limits, either of which may be absent.
type band struct{ low, high edge }

func newBand(c Check) band { return band{newEdge(c.Low), newEdge(c.High)} }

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
