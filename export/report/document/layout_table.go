// This file lays out tables for the PDF, across pages where needed.

package document

import (
	"math"

	"looplog/export/report/drawing"
)

const cellPadX, cellPadY = 4.0, 2.5

// wrappedRow holds the lines of a table row that are not yet drawn.
type wrappedRow []wrappedCell

type wrappedCell struct {
	x      float64
	anchor drawing.Anchor
	lines  []textLine
}

func (t Table) layOut(l *layout) {
	var headings strip
	if t.Headed() {
		headings = l.headingRow(t)
	}
	for i, cells := range t.Rows {
		r := l.wrapRow(t.placeCells(cells), false)
		// A row moves whole to the next page, unless it is so tall that it is better split.
		height := min(r.height(), (textBottom-l.contentTop)/4)
		if i == 0 || l.y+height > textBottom {
			l.ensureRoom(headings.Height + height)
			l.addStrip(headings)
		}
		l.addStrip(r.take(textBottom - l.y))
		for !r.done() {
			l.newPage()
			l.addStrip(headings)
			l.addStrip(r.take(textBottom - l.y))
		}
	}
	l.y += blockGap
}

func (l *layout) headingRow(t Table) strip {
	cells := make([]Cell, len(t.Columns))
	for i, c := range t.Columns {
		cells[i].Text = c.Title
	}
	text := l.wrapRow(t.placeCells(cells), true).takeAll()
	s := strip{Height: text.Height}
	s.Add(drawing.Box(0, 0, Width, s.Height, drawing.Pen{}, drawing.Shade))
	s.Add(text.Shapes...)
	s.Add(drawing.Line(0, s.Height, Width, s.Height, framePen))
	return s
}

func (l *layout) wrapRow(cells []placedCell, heading bool) wrappedRow {
	r := make(wrappedRow, len(cells))
	for i, c := range cells {
		font := drawing.Font{Size: bodyFont.Size, Bold: c.Strong || c.Tone != "", Colour: toneColours[c.Tone]}
		switch {
		case heading:
			font = drawing.Font{Size: smallFont.Size, Bold: true, Colour: drawing.Ink}
		case c.Label:
			font.Colour = drawing.Muted
		}
		width := Width*float64(c.width)/100 - 2*cellPadX
		r[i].x = Width*float64(c.offset)/100 + cellPadX
		if c.Right {
			r[i].x += width
			r[i].anchor = drawing.End
		}
		r[i].lines = append(l.wrapLines(c.Text, font, width), l.wrapLines(c.Detail, smallFont, width)...)
	}
	return r
}

func (r wrappedRow) height() float64 {
	tallest := 0.0
	for _, c := range r {
		height := 0.0
		for _, line := range c.lines {
			height += line.height()
		}
		tallest = max(tallest, height)
	}
	return tallest + 2*cellPadY
}

// take draws and removes the lines that fit in a height.
func (r wrappedRow) take(room float64) strip {
	const rounding = 0.01
	var s strip
	for i := range r {
		c := &r[i]
		y := cellPadY
		for len(c.lines) > 0 && y+c.lines[0].height()+cellPadY <= room+rounding {
			y = c.lines[0].draw(&s, c.x, y, c.anchor)
			c.lines = c.lines[1:]
		}
		s.Height = max(s.Height, y+cellPadY)
	}
	if r.done() {
		s.Add(drawing.Line(0, s.Height, Width, s.Height, hairlinePen))
	}
	return s
}

func (r wrappedRow) takeAll() strip { return r.take(math.Inf(1)) }

func (r wrappedRow) done() bool {
	for _, c := range r {
		if len(c.lines) > 0 {
			return false
		}
	}
	return true
}
