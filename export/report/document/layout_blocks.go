package document

import (
	"slices"

	"looplog/export/report/drawing"
)

func (m Masthead) lay(l *layout) {
	const stampWidth, stampHeight = 150.0, 46.0
	const textWidth, middle = Width - stampWidth - 12, Width - stampWidth/2
	var s strip
	y := l.write(&s, m.Kicker, drawing.Font{Size: 9, Bold: true, Colour: drawing.Muted}, 0, 0, textWidth, drawing.Start)
	y = l.write(&s, m.Title, drawing.Font{Size: 17, Bold: true, Colour: drawing.Ink}, 0, y, textWidth, drawing.Start)
	y = l.write(&s, m.Subtitle, bodyFont, 0, y, textWidth, drawing.Start)

	// A fail is white on dark and a doubt has a broken frame, so that a photocopy tells them apart at a glance.
	colour := toneColours[m.Tone]
	pen, fill, ink := drawing.Pen{Colour: colour, Width: 1.5}, drawing.Paper, colour
	switch m.Tone {
	case Bad:
		fill, ink = colour, drawing.Paper
	case Doubt:
		pen.Dash = []float64{4, 3}
	}
	s.Add(drawing.Box(Width-stampWidth, 0, Width, stampHeight, pen, fill))
	below := l.write(&s, m.StampLabel, drawing.Font{Size: smallFont.Size, Colour: ink}, middle, 7, stampWidth, drawing.Middle)
	l.write(&s, m.Stamp, drawing.Font{Size: 15, Bold: true, Colour: ink}, middle, below, stampWidth, drawing.Middle)

	s.Height = max(y, stampHeight) + 8
	s.Add(drawing.Line(0, s.Height, Width, s.Height, drawing.Pen{Colour: drawing.Ink, Width: 1.5}))
	l.set(s)
}

func (n Notice) lay(l *layout) {
	var text, s strip
	s.Height = l.write(&text, n.Text, bold(bodyFont), 7, 4, Width-14, drawing.Start) + 4
	s.Add(drawing.Box(0, 0, Width, s.Height, drawing.Pen{Colour: toneColours[Doubt], Width: 0.75}, 0xfff7e0))
	s.Add(text.Shapes...)
	l.set(s)
}

func (h Heading) lay(l *layout) {
	var s strip
	s.Height = l.write(&s, h.Text, headingFont, 0, 6, Width, drawing.Start) + 3
	l.heading = &s
}

func (p Paragraph) lay(l *layout) {
	for _, line := range l.lines(p.Text, smallFont, Width) {
		var s strip
		s.Height = line.draw(&s, 0, 0, drawing.Start)
		l.need(s.Height)
		l.put(s)
	}
	l.y += blockGap
}

func (f Figure) lay(l *layout) {
	rows := l.legend(f)
	height := f.Drawing.Height
	for _, row := range rows {
		height += row.Height
	}
	l.need(min(height, (bottom-l.start)*3/4))
	l.put(f.Drawing)
	for _, row := range rows {
		l.need(row.Height)
		l.put(row)
	}
	l.y += blockGap
}

const afterSwatch, afterKey = 3.0, 6.0

var legendFont = drawing.Font{Size: smallFont.Size, Colour: drawing.Ink}

// Columns returns how many of the legend's keys stand side by side.
func (f Figure) Columns() int {
	const fewest, most = 2, 5
	widest := 1.0
	for _, k := range f.Legend {
		widest = max(widest, k.Swatch.Width+afterSwatch+drawing.RoughWidth(k.Text, legendFont))
	}
	return min(max(int(Width/widest), fewest), most)
}

func (l *layout) legend(f Figure) []strip {
	var rows []strip
	width := Width / float64(f.Columns())
	for keys := range slices.Chunk(f.Legend, f.Columns()) {
		var row strip
		for i, k := range keys {
			x, indent := width*float64(i), k.Swatch.Width+afterSwatch
			row.Place(k.Swatch, x, 2)
			row.Height = max(row.Height, l.write(&row, k.Text, legendFont, x+indent, 2, width-indent-afterKey, drawing.Start))
		}
		rows = append(rows, row)
	}
	return rows
}

func (g Signing) lay(l *layout) {
	const rowHeight = 30.0
	Heading{g.Title}.lay(l)
	var s strip
	for _, row := range g.Facts.Rows {
		stack(&s, l.row(g.Facts.place(row), false).whole())
	}
	blanks := Table{}
	for _, title := range g.Columns {
		blanks.Columns = append(blanks.Columns, Column{Title: title, Percent: 100 / len(g.Columns)})
	}
	stack(&s, l.headings(blanks))
	from := s.Height
	for _, role := range g.Roles {
		l.write(&s, role, bodyFont, cellSide, s.Height+(rowHeight-bodyFont.Size*leading)/2, Width, drawing.Start)
		s.Height += rowHeight
		s.Add(drawing.Line(0, s.Height, Width, s.Height, frame))
	}
	for i := 1; i < len(g.Columns); i++ {
		x := Width * float64(i) / float64(len(g.Columns))
		s.Add(drawing.Line(x, from, x, s.Height, hairline))
	}
	s.Add(drawing.Box(0, 0, Width, s.Height, frame, 0))
	s.Height = l.write(&s, g.Remark, smallFont, 0, s.Height+blockGap, Width, drawing.Start)
	l.set(s)
}

func stack(s *strip, below strip) {
	s.Place(below, 0, s.Height)
	s.Height += below.Height
}
