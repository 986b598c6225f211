// This file places the tags: the circled channel numbers that identify the traces.

package chart

import (
	"math"
	"slices"

	"looplog/export/report/drawing"
)

// maxTagged is the number of traces above which only those that stand apart get a tag: one for each would hide the
// lines.
const maxTagged = 8

// tagPlacer finds positions for the tags of one panel.
type tagPlacer struct {
	x      timeAxis
	y      valueAxis
	placed []drawing.Point
}

// drawTags puts a tag on each trace, in that trace's share of the width, and another beside its furthest outlier from
// all the other traces.
func (p Panel) drawTags(d *drawing.Drawing, traces [][]column, x timeAxis, y valueAxis) {
	t := tagPlacer{x: x, y: y}
	others := func(i int) [][]column { return slices.Concat(traces[:i], traces[i+1:]) }
	tag := func(i int, at drawing.Point) {
		at.X = min(max(at.X, x.left+tagRadius), x.right-tagRadius)
		t.placed = append(t.placed, at)
		d.Add(p.Traces[i].tag(at)...)
	}
	for i, columns := range traces {
		if at, ok := t.besideOutlier(columns, others(i)); ok && len(traces) > 2 {
			tag(i, at)
		}
	}
	share := (x.right - x.left) / float64(len(traces))
	for i, columns := range traces {
		if at, ok := t.onTrace(columns, x.left+share*(float64(i)+0.5), others(i)); ok {
			tag(i, at)
		}
	}
}

// besideOutlier returns a position beside the peak of a trace's spike or dip, if one reaches well beyond all the other
// traces.
func (t tagPlacer) besideOutlier(columns []column, others [][]column) (best drawing.Point, ok bool) {
	furthest := tagRadius
	for i, c := range columns {
		if t.roughness(coveredColumns(columns, i)) < tagRadius {
			continue
		}
		top, bottom := math.Inf(1), math.Inf(-1)
		for _, other := range others {
			if j, found := columnAt(other, c.first.X); found {
				top, bottom = min(top, t.y.at(other[j].highest.Y)), max(bottom, t.y.at(other[j].lowest.Y))
			}
		}
		for _, peak := range []float64{t.y.at(c.highest.Y), t.y.at(c.lowest.Y)} {
			at := drawing.Point{X: c.first.X + tagRadius + 2, Y: peak}
			if beyond := max(top-peak, peak-bottom); top <= bottom && beyond > furthest && t.overlap(at) == 0 {
				best, ok = at, true
				furthest = beyond
			}
		}
	}
	return best, ok
}

// onTrace returns a position on a trace, near x, that is clear of other traces and tags and hides no spike or gap.
func (t tagPlacer) onTrace(columns []column, x float64, others [][]column) (best drawing.Point, ok bool) {
	const stride = 4 // columns
	bestScore := math.Inf(-1)
	for i := 0; i < len(columns); i += stride {
		at := drawing.Point{X: columns[i].first.X, Y: t.y.at(columns[i].first.Y)}
		clearance := 2 * tagRadius
		hidden := t.roughness(coveredColumns(columns, i))
		for _, other := range others {
			if j, found := columnAt(other, at.X); found {
				distance := math.Abs(t.y.at(other[j].first.Y) - at.Y)
				clearance = min(clearance, distance)
				if distance < tagRadius {
					hidden = max(hidden, t.roughness(coveredColumns(other, j)))
				}
			}
		}
		score := 3*clearance - math.Abs(at.X-x)/8 - 3*hidden - 50*t.overlap(at)
		if score > bestScore && (len(others) < maxTagged || clearance > tagRadius/2 && hidden < tagRadius) {
			best, ok = at, true
			bestScore = score
		}
	}
	// A tag would hide the whole of a very short trace, so it goes beside it.
	if ok && columns[len(columns)-1].last.X-columns[0].first.X < 4*tagRadius {
		best.Y -= math.Copysign(tagRadius+2, best.Y-(t.y.top+t.y.bottom)/2)
	}
	return best, ok
}

// overlap is how far a tag would reach into those already placed.
func (t tagPlacer) overlap(at drawing.Point) (total float64) {
	for _, other := range t.placed {
		total += max(0, 2*tagRadius+1-math.Hypot(other.X-at.X, other.Y-at.Y))
	}
	return total
}

// coveredColumns returns the columns that a tag on one of them would cover.
func coveredColumns(columns []column, i int) []column {
	const reach = 10
	return columns[max(0, i-reach):min(len(columns), i+reach+1)]
}

// roughness scores what a tag on the columns would hide: the height of the largest jump, plus a penalty for any gap.
func (t tagPlacer) roughness(columns []column) float64 {
	var tallest, gapPenalty float64
	for i, c := range columns {
		tallest = max(tallest, c.highest.Y-c.lowest.Y)
		if c.afterGap {
			gapPenalty = 2 * tagRadius
		} else if i > 0 {
			tallest = max(tallest, math.Abs(c.first.Y-columns[i-1].last.Y))
		}
	}
	return t.y.at(0) - t.y.at(tallest) + gapPenalty
}
