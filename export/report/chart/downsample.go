package chart

import (
	"math"
	"sort"

	"looplog/export/report/drawing"
)

// columnWidth is about the width of a line, so that thinning changes nothing that could be seen.
const columnWidth = 0.5

// column stands for the readings in a sliver of the width. X is a place, and Y still a value.
type column struct {
	first, least, most, last drawing.Point
	detached                 bool // no line joins it to the column before
}

// thin keeps the first, least, most and last reading of each column, so that one stray reading in a million still shows.
func thin(readings []Reading, x timeAxis) []column {
	var columns []column
	current, broken := -1, true
	for _, r := range readings {
		if math.IsNaN(r.Value) || math.IsInf(r.Value, 0) || r.Milli < x.from || r.Milli > x.to {
			broken = true
			continue
		}
		at := drawing.Point{X: x.at(r.Milli), Y: r.Value}
		if n := int((at.X - x.left) / columnWidth); n != current {
			columns, current = append(columns, column{first: at, least: at, most: at, detached: broken}), n
		}
		c := &columns[len(columns)-1]
		if c.last, broken = at, false; at.Y < c.least.Y {
			c.least = at
		} else if at.Y > c.most.Y {
			c.most = at
		}
	}
	return columns
}

// lines joins columns. A reading with a gap on each side becomes a short dash.
func lines(columns []column, y valueAxis) [][]drawing.Point {
	var all [][]drawing.Point
	for _, c := range columns {
		if c.detached {
			all = append(all, nil)
		}
		points := [...]drawing.Point{c.first, c.least, c.most, c.last}
		if c.most.X < c.least.X {
			points[1], points[2] = c.most, c.least
		}
		for _, at := range points {
			all[len(all)-1] = extend(all[len(all)-1], drawing.Point{X: at.X, Y: y.at(at.Y)})
		}
	}
	for i, line := range all {
		if first, last := line[0], line[len(line)-1]; last.X-first.X < columnWidth {
			all[i] = append([]drawing.Point{{X: first.X - columnWidth, Y: first.Y}}, line...)
			all[i] = append(all[i], drawing.Point{X: last.X + columnWidth, Y: last.Y})
		}
	}
	return all
}

// extend adds a point to a line, unless it is there already; a level stretch keeps only its ends.
func extend(line []drawing.Point, at drawing.Point) []drawing.Point {
	switch n := len(line); {
	case n >= 1 && line[n-1] == at:
		return line
	case n >= 2 && line[n-1].Y == at.Y && line[n-2].Y == at.Y:
		line[n-1] = at
		return line
	}
	return append(line, at)
}

// indexAt finds a trace's column at a place, if it has one near.
func indexAt(columns []column, x float64) (int, bool) {
	i := sort.Search(len(columns), func(i int) bool { return columns[i].last.X >= x })
	return i, i < len(columns) && (!columns[i].detached || columns[i].first.X-x < tagRadius)
}
