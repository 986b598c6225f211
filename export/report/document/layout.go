package document

import (
	"fmt"

	"looplog/export/report/drawing"
)

// An A4 page, in points. The style sheet has the same sizes.
const (
	pageWidth, pageHeight = 595.28, 841.89
	left                  = (pageWidth - Width) / 2
	right                 = left + Width
	top, bottom           = 30.0, pageHeight - 48
	leading               = 1.35 // a line's height, in sizes of its type
	blockGap              = 6.0
)

var (
	bodyFont    = drawing.Font{Size: 8.5, Colour: drawing.Ink}
	smallFont   = drawing.Font{Size: 7.5, Colour: drawing.Muted}
	headingFont = drawing.Font{Size: 10.5, Bold: true, Colour: drawing.Ink}
	hairline    = drawing.Pen{Colour: drawing.Rule, Width: 0.5}
	frame       = drawing.Pen{Colour: drawing.Ink, Width: 0.75}
	toneColours = map[Tone]drawing.Colour{"": drawing.Ink, Good: 0x146c2e, Bad: 0xb3261e, Doubt: 0x8a5300}
)

func bold(f drawing.Font) drawing.Font {
	f.Bold = true
	return f
}

// layout sets a document's blocks on pages, each of which is a drawing.
type layout struct {
	measure
	doc     *Document
	pages   []drawing.Drawing
	y       float64
	start   float64 // where a page's own content begins
	heading *strip  // waiting to be set with what follows it
}

// strip is something as wide as the text that is never parted, drawn from 0, 0.
type strip = drawing.Drawing

func paginate(doc *Document, m measure) *layout {
	l := &layout{measure: m, doc: doc}
	l.turn()
	for _, b := range doc.Blocks {
		b.lay(l)
	}
	for i := range l.pages {
		l.foot(&l.pages[i], i+1)
	}
	return l
}

// Room returns roughly the height that is left on the first page after the document's blocks.
func (d *Document) Room() float64 {
	l := paginate(d, drawing.RoughWidth)
	if len(l.pages) > 1 {
		return 0
	}
	return bottom - l.y
}

// turn begins a page.
func (l *layout) turn() {
	page := drawing.Drawing{Width: pageWidth, Height: pageHeight}
	caveat := l.measure(l.doc.Caveat, bold(smallFont))
	l.write(&page, l.doc.Caveat, bold(smallFont), right, top, Width, drawing.End)
	l.start = l.write(&page, l.doc.Title, smallFont, left, top, Width-caveat-blockGap, drawing.Start) + 12
	l.pages, l.y = append(l.pages, page), l.start
}

func (l *layout) foot(page *drawing.Drawing, number int) {
	const y = bottom + 12
	wording := "Page %d of %d"
	if l.doc.Chinese {
		wording = "第 %d 页，共 %d 页"
	}
	l.write(page, l.doc.Footer, smallFont, left, y, Width, drawing.Start)
	l.write(page, fmt.Sprintf(wording, number, len(l.pages)), smallFont, right, y, Width, drawing.End)
}

// need turns the page unless the height fits, and then sets a waiting heading.
func (l *layout) need(height float64) {
	heading := l.heading
	if l.heading = nil; heading != nil {
		height += heading.Height
	}
	if l.y+height > bottom && l.y > l.start {
		l.turn()
	}
	if heading != nil {
		l.put(*heading)
	}
}

// put sets a strip at the current height.
func (l *layout) put(s strip) {
	l.pages[len(l.pages)-1].Place(s, left, l.y)
	l.y += s.Height
}

// set puts a strip where it fits, with a gap after it.
func (l *layout) set(s strip) {
	l.need(s.Height)
	l.put(s)
	l.y += blockGap
}

// write draws wrapped text below y, and returns where it ends.
func (l *layout) write(d *drawing.Drawing, text string, font drawing.Font, x, y, width float64, anchor drawing.Anchor) float64 {
	for _, line := range l.lines(text, font, width) {
		y = line.draw(d, x, y, anchor)
	}
	return y
}

type line struct {
	text string
	font drawing.Font
}

func (l *layout) lines(text string, font drawing.Font, width float64) []line {
	if text == "" {
		return nil
	}
	var lines []line
	for _, s := range l.wrap(text, font, width) {
		lines = append(lines, line{s, font})
	}
	return lines
}

func (n line) height() float64 { return n.font.Size * leading }

func (n line) draw(d *drawing.Drawing, x, y float64, anchor drawing.Anchor) float64 {
	if n.text != "" {
		d.Add(drawing.Label{At: drawing.Point{X: x, Y: y + n.font.Size*1.02}, Text: n.text, Font: n.font, Anchor: anchor})
	}
	return y + n.height()
}
