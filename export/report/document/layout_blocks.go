// This file lays out each kind of block but the table, for the PDF.

package document

import (
	"slices"

	"looplog/export/report/drawing"
)

func (m Masthead) layOut(l *layout) {
	const stampWidth, stampHeight = 150.0, 46.0
	const textWidth = Width - stampWidth - 12
	const middle = Width - stampWidth/2
	var s strip
	y := l.drawText(&s, m.Kicker, drawing.Font{Size: 9, Bold: true, Colour: drawing.Muted}, 0, 0, textWidth, drawing.Start)
	y = l.drawText(&s, m.Title, drawing.Font{Size: 17, Bold: true, Colour: drawing.Ink}, 0, y, textWidth, drawing.Start)
	y = l.drawText(&s, m.Subtitle, bodyFont, 0, y, textWidth, drawing.Start)

	// Bad is white on dark and Doubt has a dashed frame, so that they can be told apart on a photocopy.
	colour := toneColours[m.Tone]
	pen := drawing.Pen{Colour: colour, Width: 1.5}
	fill, ink := drawing.Paper, colour
	switch m.Tone {
	case Bad:
		fill, ink = colour, drawing.Paper
	case Doubt:
		pen.Dash = []float64{4, 3}
	}
	s.Add(drawing.Box(Width-stampWidth, 0, Width, stampHeight, pen, fill))
	below := l.drawText(&s, m.StampLabel, drawing.Font{Size: smallFont.Size, Colour: ink}, middle, 7, stampWidth, drawing.Middle)
	l.drawText(&s, m.Stamp, drawing.Font{Size: 15, Bold: true, Colour: ink}, middle, below, stampWidth, drawing.Middle)

	s.Height = max(y, stampHeight) + 8
	s.Add(drawing.Line(0, s.Height, Width, s.Height, drawing.Pen{Colour: drawing.Ink, Width: 1.5}))
	l.addBlock(s)
}

func (n Notice) layOut(l *layout) {
	var text, s strip
	s.Height = l.drawText(&text, n.Text, bold(bodyFont), 7, 4, Width-14, drawing.Start) + 4
	s.Add(drawing.Box(0, 0, Width, s.Height, drawing.Pen{Colour: toneColours[Doubt], Width: 0.75}, 0xfff7e0))
	s.Add(text.Shapes...)
	l.addBlock(s)
}

func (h Heading) layOut(l *layout) {
	var s strip
	s.Height = l.drawText(&s, h.Text, headingFont, 0, 6, Width, drawing.Start) + 3
	l.pendingHeading = &s
}

func (p Paragraph) layOut(l *layout) {
	for _, line := range l.wrapLines(p.Text, smallFont, Width) {
		var s strip
		s.Height = line.draw(&s, 0, 0, drawing.Start)
		l.ensureRoom(s.Height)
		l.addStrip(s)
	}
	l.y += blockGap
}

func (f Figure) layOut(l *layout) {
	rows := l.legendRows(f)
	height := f.Drawing.Height
	for _, row := range rows {
		height += row.Height
	}
	l.ensureRoom(min(height, (textBottom-l.contentTop)*3/4))
	l.addStrip(f.Drawing)
	for _, row := range rows {
		l.ensureRoom(row.Height)
		l.addStrip(row)
	}
	l.y += blockGap
}

const swatchGap, keyGap = 3.0, 6.0

var legendFont = drawing.Font{Size: smallFont.Size, Colour: drawing.Ink}

// Columns returns how many of the legend's keys stand side by side.
func (f Figure) Columns() int {
	const minColumns, maxColumns = 2, 5
	widest := 1.0
	for _, k := range f.Legend {
		widest = max(widest, k.Swatch.Width+swatchGap+drawing.RoughWidth(k.Text, legendFont))
	}
	return min(max(int(Width/widest), minColumns), maxColumns)
}

func (l *layout) legendRows(f Figure) []strip {
	var rows []strip
	width := Width / float64(f.Columns())
	for keys := range slices.Chunk(f.Legend, f.Columns()) {
		var row strip
		for i, k := range keys {
			x := width * float64(i)
			indent := k.Swatch.Width + swatchGap
			row.Place(k.Swatch, x, 2)
			row.Height = max(row.Height, l.drawText(&row, k.Text, legendFont, x+indent, 2, width-indent-keyGap, drawing.Start))
		}
		rows = append(rows, row)
	}
	return rows
}

func (g Signing) layOut(l *layout) {
	const rowHeight = 30.0
	Heading{g.Title}.layOut(l)
	var s strip
	for _, row := range g.Facts.Rows {
		appendBelow(&s, l.wrapRow(g.Facts.placeCells(row), false).takeAll())
	}
	blanks := Table{}
	for _, title := range g.Columns {
		blanks.Columns = append(blanks.Columns, Column{Title: title, Percent: 100 / len(g.Columns)})
	}
	appendBelow(&s, l.headingRow(blanks))
	from := s.Height
	for _, role := range g.Roles {
		l.drawText(&s, role, bodyFont, cellPadX, s.Height+(rowHeight-bodyFont.Size*lineSpacing)/2, Width, drawing.Start)
		s.Height += rowHeight
		s.Add(drawing.Line(0, s.Height, Width, s.Height, framePen))
	}
	for i := 1; i < len(g.Columns); i++ {
		x := Width * float64(i) / float64(len(g.Columns))
		s.Add(drawing.Line(x, from, x, s.Height, hairlinePen))
	}
	s.Add(drawing.Box(0, 0, Width, s.Height, framePen, 0))
	s.Height = l.drawText(&s, g.Remark, smallFont, 0, s.Height+blockGap, Width, drawing.Start)
	l.addBlock(s)
}

func appendBelow(s *strip, below strip) {
	s.Place(below, 0, s.Height)
	s.Height += below.Height
}
