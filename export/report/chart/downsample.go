// This file reduces a trace to a few points for each narrow column of the plot, and joins them into lines.

package chart

import (
	"math"
	"sort"

	"looplog/export/report/drawing"
)

// columnWidth is about the width of a line, so that downsampling makes no visible difference.
const columnWidth = 0.5

// column summarises the readings in one columnWidth of the plot. X is a coordinate; Y is still the reading's value.
type column struct {
	first, lowest, highest, last drawing.Point
	afterGap                     bool // no line joins it to the column before
}

// downsample keeps the first, lowest, highest and last reading of each column, so that one outlier in a million still
// shows.
func downsample(readings []Reading, x timeAxis) []column {
	var columns []column
	current := -1
	afterGap := true
	for _, r := range readings {
		if math.IsNaN(r.Value) || math.IsInf(r.Value, 0) || r.Milli < x.from || r.Milli > x.to {
			afterGap = true
			continue
		}
		at := drawing.Point{X: x.at(r.Milli), Y: r.Value}
		if n := int((at.X - x.left) / columnWidth); n != current {
			columns = append(columns, column{first: at, lowest: at, highest: at, afterGap: afterGap})
			current = n
		}
		c := &columns[len(columns)-1]
		c.last = at
		afterGap = false
		if at.Y < c.lowest.Y {
			c.lowest = at
		} else if at.Y > c.highest.Y {
			c.highest = at
		}
	}
	return columns
}

// joinColumns returns the lines through the columns. A reading with a gap on each side becomes a short dash.
func joinColumns(columns []column, y valueAxis) [][]drawing.Point {
	var all [][]drawing.Point
	for _, c := range columns {
		if c.afterGap {
			all = append(all, nil)
		}
		points := [...]drawing.Point{c.first, c.lowest, c.highest, c.last}
		if c.highest.X < c.lowest.X {
			points[1], points[2] = c.highest, c.lowest
		}
		for _, at := range points {
			all[len(all)-1] = appendPoint(all[len(all)-1], drawing.Point{X: at.X, Y: y.at(at.Y)})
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

// appendPoint adds a point to a line, unless it is there already; a level stretch keeps only its ends.
func appendPoint(line []drawing.Point, at drawing.Point) []drawing.Point {
	switch n := len(line); {
	case n >= 1 && line[n-1] == at:
		return line
	case n >= 2 && line[n-1].Y == at.Y && line[n-2].Y == at.Y:
		line[n-1] = at
		return line
	}
	return append(line, at)
}

// columnAt returns the index of a trace's column at x, and whether the trace has one near there.
func columnAt(columns []column, x float64) (int, bool) {
	i := sort.Search(len(columns), func(i int) bool { return columns[i].last.X >= x })
	return i, i < len(columns) && (!columns[i].afterGap || columns[i].first.X-x < tagRadius)
}
