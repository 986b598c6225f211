// This file lays a document out on A4 pages for the PDF: page breaks, headers, footers and lines of text.

package document

import (
	"fmt"

	"looplog/export/report/drawing"
)

// An A4 page, in points. The style sheet has the same sizes.
const (
	pageWidth, pageHeight = 595.28, 841.89
	textLeft              = (pageWidth - Width) / 2
	textRight             = textLeft + Width
	textTop, textBottom   = 30.0, pageHeight - 48
	lineSpacing           = 1.35 // a line's height, as a multiple of the font size
	blockGap              = 6.0
)

var (
	bodyFont    = drawing.Font{Size: 8.5, Colour: drawing.Ink}
	smallFont   = drawing.Font{Size: 7.5, Colour: drawing.Muted}
	headingFont = drawing.Font{Size: 10.5, Bold: true, Colour: drawing.Ink}
	hairlinePen = drawing.Pen{Colour: drawing.Rule, Width: 0.5}
	framePen    = drawing.Pen{Colour: drawing.Ink, Width: 0.75}
	toneColours = map[Tone]drawing.Colour{"": drawing.Ink, Good: 0x146c2e, Bad: 0xb3261e, Doubt: 0x8a5300}
)

func bold(f drawing.Font) drawing.Font {
	f.Bold = true
	return f
}

// layout places a document's blocks on pages, each of which is a drawing.
type layout struct {
	measureFunc
	doc            *Document
	pages          []drawing.Drawing
	y              float64 // where the next strip goes on the last page
	contentTop     float64 // where a page's content begins, below its header
	pendingHeading *strip  // held back, to go on the same page as what follows it
}

// strip is a drawing as wide as the text, with its origin at 0, 0. It is never split across pages.
type strip = drawing.Drawing

func paginate(doc *Document, m measureFunc) *layout {
	l := &layout{measureFunc: m, doc: doc}
	l.newPage()
	for _, b := range doc.Blocks {
		b.layOut(l)
	}
	for i := range l.pages {
		l.drawFooter(&l.pages[i], i+1)
	}
	return l
}

// Room returns roughly the height that is left on the first page after the document's blocks.
func (d *Document) Room() float64 {
	l := paginate(d, drawing.RoughWidth)
	if len(l.pages) > 1 {
		return 0
	}
	return textBottom - l.y
}

// newPage begins a page and draws its header.
func (l *layout) newPage() {
	page := drawing.Drawing{Width: pageWidth, Height: pageHeight}
	caveatWidth := l.measureFunc(l.doc.Caveat, bold(smallFont))
	l.drawText(&page, l.doc.Caveat, bold(smallFont), textRight, textTop, Width, drawing.End)
	l.contentTop = l.drawText(&page, l.doc.Title, smallFont, textLeft, textTop, Width-caveatWidth-blockGap, drawing.Start) + 12
	l.pages = append(l.pages, page)
	l.y = l.contentTop
}

func (l *layout) drawFooter(page *drawing.Drawing, number int) {
	const y = textBottom + 12
	format := "Page %d of %d"
	if l.doc.Chinese {
		format = "第 %d 页，共 %d 页"
	}
	l.drawText(page, l.doc.Footer, smallFont, textLeft, y, Width, drawing.Start)
	l.drawText(page, fmt.Sprintf(format, number, len(l.pages)), smallFont, textRight, y, Width, drawing.End)
}

// ensureRoom begins a new page unless the height fits, and then adds any pending heading.
func (l *layout) ensureRoom(height float64) {
	heading := l.pendingHeading
	l.pendingHeading = nil
	if heading != nil {
		height += heading.Height
	}
	if l.y+height > textBottom && l.y > l.contentTop {
		l.newPage()
	}
	if heading != nil {
		l.addStrip(*heading)
	}
}

// addStrip adds a strip at the current position, whether or not it fits.
func (l *layout) addStrip(s strip) {
	l.pages[len(l.pages)-1].Place(s, textLeft, l.y)
	l.y += s.Height
}

// addBlock adds a strip on this page or, if it does not fit, the next, with a gap after it.
func (l *layout) addBlock(s strip) {
	l.ensureRoom(s.Height)
	l.addStrip(s)
	l.y += blockGap
}

// drawText draws wrapped text below y, and returns where it ends.
func (l *layout) drawText(
	d *drawing.Drawing, text string, font drawing.Font, x, y, width float64, anchor drawing.Anchor,
) float64 {
	for _, line := range l.wrapLines(text, font, width) {
		y = line.draw(d, x, y, anchor)
	}
	return y
}

type textLine struct {
	text string
	font drawing.Font
}

func (l *layout) wrapLines(text string, font drawing.Font, width float64) []textLine {
	if text == "" {
		return nil
	}
	var lines []textLine
	for _, s := range l.wrap(text, font, width) {
		lines = append(lines, textLine{s, font})
	}
	return lines
}

func (t textLine) height() float64 { return t.font.Size * lineSpacing }

func (t textLine) draw(d *drawing.Drawing, x, y float64, anchor drawing.Anchor) float64 {
	if t.text != "" {
		d.Add(drawing.Label{At: drawing.Point{X: x, Y: y + t.font.Size*1.02}, Text: t.text, Font: t.font, Anchor: anchor})
	}
	return y + t.height()
}
