package chart

import (
	"math"
	"slices"

	"looplog/export/report/drawing"
)

// crowd is the number of traces above which only those that stand apart are numbered: a tag for each would bury them.
const crowd = 8

// tagger finds places for the traces' numbers in one panel.
type tagger struct {
	x      timeAxis
	y      valueAxis
	placed []drawing.Point
}

// number puts each trace's number on it, in its own stretch of the width, and beside the place where it strays
// furthest from all the others.
func (p Panel) number(d *drawing.Drawing, traces [][]column, x timeAxis, y valueAxis) {
	t := tagger{x: x, y: y}
	others := func(i int) [][]column { return slices.Concat(traces[:i], traces[i+1:]) }
	tag := func(i int, at drawing.Point) {
		at.X = min(max(at.X, x.left+tagRadius), x.right-tagRadius)
		t.placed = append(t.placed, at)
		d.Add(p.Traces[i].tag(at)...)
	}
	for i, columns := range traces {
		if at, ok := t.stray(columns, others(i)); ok && len(traces) > 2 {
			tag(i, at)
		}
	}
	stretch := (x.right - x.left) / float64(len(traces))
	for i, columns := range traces {
		if at, ok := t.along(columns, x.left+stretch*(float64(i)+0.5), others(i)); ok {
			tag(i, at)
		}
	}
}

// stray returns a place beside the tip of a trace's spike or dip, if one reaches well beyond all the other traces.
func (t tagger) stray(columns []column, others [][]column) (best drawing.Point, ok bool) {
	furthest := tagRadius
	for i, c := range columns {
		if t.roughness(near(columns, i)) < tagRadius {
			continue
		}
		top, bottom := math.Inf(1), math.Inf(-1)
		for _, other := range others {
			if j, found := indexAt(other, c.first.X); found {
				top, bottom = min(top, t.y.at(other[j].most.Y)), max(bottom, t.y.at(other[j].least.Y))
			}
		}
		for _, tip := range []float64{t.y.at(c.most.Y), t.y.at(c.least.Y)} {
			at := drawing.Point{X: c.first.X + tagRadius + 2, Y: tip}
			if beyond := max(top-tip, tip-bottom); top <= bottom && beyond > furthest && t.overlap(at) == 0 {
				best, furthest, ok = at, beyond, true
			}
		}
	}
	return best, ok
}

// along returns a place on a trace, near x, that is clear of other traces and tags and hides nothing of interest.
func (t tagger) along(columns []column, x float64, others [][]column) (best drawing.Point, ok bool) {
	const every = 4 // columns
	bestScore := math.Inf(-1)
	for i := 0; i < len(columns); i += every {
		at := drawing.Point{X: columns[i].first.X, Y: t.y.at(columns[i].first.Y)}
		clearance, hidden := 2*tagRadius, t.roughness(near(columns, i))
		for _, other := range others {
			if j, found := indexAt(other, at.X); found {
				distance := math.Abs(t.y.at(other[j].first.Y) - at.Y)
				if clearance = min(clearance, distance); distance < tagRadius {
					hidden = max(hidden, t.roughness(near(other, j)))
				}
			}
		}
		score := 3*clearance - math.Abs(at.X-x)/8 - 3*hidden - 50*t.overlap(at)
		if score > bestScore && (len(others) < crowd || clearance > tagRadius/2 && hidden < tagRadius) {
			best, bestScore, ok = at, score, true
		}
	}
	// A tag would hide the whole of a very short trace, so it goes beside it.
	if ok && columns[len(columns)-1].last.X-columns[0].first.X < 4*tagRadius {
		best.Y -= math.Copysign(tagRadius+2, best.Y-(t.y.top+t.y.bottom)/2)
	}
	return best, ok
}

// overlap is how far a tag would reach into those already placed.
func (t tagger) overlap(at drawing.Point) (total float64) {
	for _, other := range t.placed {
		total += max(0, 2*tagRadius+1-math.Hypot(other.X-at.X, other.Y-at.Y))
	}
	return total
}

// near returns the columns that a tag on one of them would cover.
func near(columns []column, i int) []column {
	const reach = 10
	return columns[max(0, i-reach):min(len(columns), i+reach+1)]
}

// roughness is how much of interest some columns hold: the tallest stroke, and any break.
func (t tagger) roughness(columns []column) float64 {
	tallest, breaks := 0.0, 0.0
	for i, c := range columns {
		tallest = max(tallest, c.most.Y-c.least.Y)
		if c.detached {
			breaks = 2 * tagRadius
		} else if i > 0 {
			tallest = max(tallest, math.Abs(c.first.Y-columns[i-1].last.Y))
		}
	}
	return t.y.at(0) - t.y.at(tallest) + breaks
}
