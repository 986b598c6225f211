package document

import (
	"math"

	"looplog/export/report/drawing"
)

const cellSide, cellTop = 4.0, 2.5

// row is a table's row, wrapped, less the lines that earlier pages took.
type row []wrapped

type wrapped struct {
	x      float64
	anchor drawing.Anchor
	lines  []line
}

func (t Table) lay(l *layout) {
	var headings strip
	if t.Headed() {
		headings = l.headings(t)
	}
	for i, cells := range t.Rows {
		r := l.row(t.place(cells), false)
		// A row moves whole to the next page, unless it is so tall that it had better be parted.
		height := min(r.height(), (bottom-l.start)/4)
		if i == 0 || l.y+height > bottom {
			l.need(headings.Height + height)
			l.put(headings)
		}
		for l.put(r.take(bottom - l.y)); !r.done(); l.put(r.take(bottom - l.y)) {
			l.turn()
			l.put(headings)
		}
	}
	l.y += blockGap
}

func (l *layout) headings(t Table) strip {
	cells := make([]Cell, len(t.Columns))
	for i, c := range t.Columns {
		cells[i].Text = c.Title
	}
	text := l.row(t.place(cells), true).whole()
	s := strip{Height: text.Height}
	s.Add(drawing.Box(0, 0, Width, s.Height, drawing.Pen{}, drawing.Shade))
	s.Add(text.Shapes...)
	s.Add(drawing.Line(0, s.Height, Width, s.Height, frame))
	return s
}

func (l *layout) row(cells []placed, heading bool) row {
	r := make(row, len(cells))
	for i, c := range cells {
		font := drawing.Font{Size: bodyFont.Size, Bold: c.Strong || c.Tone != "", Colour: toneColours[c.Tone]}
		switch {
		case heading:
			font = drawing.Font{Size: smallFont.Size, Bold: true, Colour: drawing.Ink}
		case c.Label:
			font.Colour = drawing.Muted
		}
		width := Width*float64(c.within)/100 - 2*cellSide
		r[i].x = Width*float64(c.before)/100 + cellSide
		if c.Right {
			r[i].x, r[i].anchor = r[i].x+width, drawing.End
		}
		r[i].lines = append(l.lines(c.Text, font, width), l.lines(c.Detail, smallFont, width)...)
	}
	return r
}

func (r row) height() float64 {
	tallest := 0.0
	for _, c := range r {
		height := 0.0
		for _, n := range c.lines {
			height += n.height()
		}
		tallest = max(tallest, height)
	}
	return tallest + 2*cellTop
}

// take draws and removes the lines that fit in a height.
func (r row) take(room float64) strip {
	const rounding = 0.01
	var s strip
	for i := range r {
		c, y := &r[i], cellTop
		for len(c.lines) > 0 && y+c.lines[0].height()+cellTop <= room+rounding {
			y, c.lines = c.lines[0].draw(&s, c.x, y, c.anchor), c.lines[1:]
		}
		s.Height = max(s.Height, y+cellTop)
	}
	if r.done() {
		s.Add(drawing.Line(0, s.Height, Width, s.Height, hairline))
	}
	return s
}

func (r row) whole() strip { return r.take(math.Inf(1)) }

func (r row) done() bool {
	for _, c := range r {
		if len(c.lines) > 0 {
			return false
		}
	}
	return true
}
