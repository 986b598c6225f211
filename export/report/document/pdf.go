// This file writes a document as PDF, by painting the shapes of its laid-out pages.

package document

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf16"

	"codeberg.org/go-pdf/fpdf"

	"looplog/export/report/drawing"
	"looplog/export/report/typeface"
)

const fontFamily = "report"

// WritePDF writes the document on A4 pages. It fails before writing anything if a font is missing.
func (d *Document) WritePDF(w io.Writer, fonts typeface.Sources) error {
	// A first layout, in which text has no width, finds the characters that the fonts must hold.
	draft := paginate(d, func(string, drawing.Font) float64 { return 0 })
	face, err := typeface.New(textOf(draft.pages), fonts)
	if err != nil {
		return err
	}
	pages := paginate(d, func(text string, font drawing.Font) float64 {
		return face.Width(face.Printable(text), font.Bold) * font.Size
	}).pages
	p := painter{pdf: d.newPDF(face), face: face}
	for _, page := range pages {
		p.drawPage(page)
	}
	if err := p.pdf.Output(w); err != nil {
		return fmt.Errorf("writing the PDF: %w", err)
	}
	return nil
}

func textOf(pages []drawing.Drawing) string {
	var b strings.Builder
	for _, page := range pages {
		for _, s := range page.Shapes {
			if label, ok := s.(drawing.Label); ok {
				b.WriteString(sanitize(label.Text))
			}
		}
	}
	return b.String()
}

func (d *Document) newPDF(face *typeface.Face) *fpdf.Fpdf {
	pdf := fpdf.New("P", "pt", "A4", "")
	pdf.SetAutoPageBreak(false, 0)
	pdf.SetCatalogSort(true) // with the dates, makes the same record give the same bytes
	pdf.SetCreationDate(d.Date.UTC())
	pdf.SetModificationDate(d.Date.UTC())
	pdf.SetTitle("\xfe\xff"+utf16BE(sanitize(d.Title)), false)
	pdf.SetCreator("looplog", false)
	pdf.SetLang(d.language())
	pdf.SetLineJoinStyle("round")
	pdf.AddUTF8FontFromBytes(fontFamily, "", face.TrueType(false))
	pdf.AddUTF8FontFromBytes(fontFamily, "B", face.TrueType(true))
	return pdf
}

// utf16BE returns a text in UTF-16. The library's own conversion garbles characters beyond the basic plane.
func utf16BE(text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = append(data, byte(unit>>8), byte(unit))
	}
	return string(data)
}

// painter draws shapes, and remembers what is set so that a long table does not set it for every cell.
type painter struct {
	pdf    *fpdf.Fpdf
	face   *typeface.Face
	font   drawing.Font
	dashed bool
}

func (p *painter) drawPage(page drawing.Drawing) {
	p.pdf.AddPage()
	for _, shape := range page.Shapes {
		switch s := shape.(type) {
		case drawing.Path:
			p.drawPath(s)
		case drawing.Disc:
			p.pdf.Circle(s.At.X, s.At.Y, s.Radius, p.setStyle(s.Pen, s.Fill))
		case drawing.Label:
			p.drawLabel(s)
		}
	}
}

// setStyle sets a pen and a fill, and returns the library's name for painting with them.
func (p *painter) setStyle(pen drawing.Pen, fill drawing.Colour) (style string) {
	if fill != 0 {
		p.pdf.SetFillColor(fill.RGB())
		style = "F"
	}
	if pen.Colour == 0 {
		return style
	}
	p.pdf.SetDrawColor(pen.Colour.RGB())
	p.pdf.SetLineWidth(pen.Width)
	if p.dashed || len(pen.Dash) > 0 {
		p.pdf.SetDashPattern(pen.Dash, 0)
		p.dashed = len(pen.Dash) > 0
	}
	return style + "D"
}

func (p *painter) drawPath(s drawing.Path) {
	if len(s.Lines) == 0 {
		return
	}
	style := p.setStyle(s.Pen, s.Fill)
	var data []byte
	for _, line := range s.Lines {
		operator := " m\n"
		for _, at := range line {
			data = append(appendLength(append(appendLength(data, at.X), ' '), pageHeight-at.Y), operator...)
			operator = " l\n"
		}
		if s.Closed {
			data = append(data, "h\n"...)
		}
	}
	p.pdf.RawWriteStr(string(data))
	p.pdf.DrawPath(style)
}

// appendLength writes a length to a hundredth of a point, for SVG and PDF alike.
func appendLength(data []byte, length float64) []byte {
	return strconv.AppendFloat(data, length, 'f', 2, 64)
}

func (p *painter) drawLabel(s drawing.Label) {
	text := p.face.Printable(sanitize(s.Text))
	font := s.Font
	font.Bold = font.Bold && p.face.HasBold(text)
	if font != p.font {
		p.pdf.SetFont(fontFamily, map[bool]string{true: "B"}[font.Bold], font.Size)
		p.font = font
	}
	p.pdf.SetTextColor(font.Colour.RGB())
	if s.Font.Bold && !font.Bold { // a fallback font has no bold form, so its outlines are thickened
		const fillAndStroke, fillOnly = 2, 0
		p.setStyle(drawing.Pen{Colour: font.Colour, Width: font.Size / 32}, 0)
		p.pdf.SetTextRenderingMode(fillAndStroke)
		defer p.pdf.SetTextRenderingMode(fillOnly)
	}
	encoded := p.face.Encode(text)
	if encoded != text { // so that copying and searching get the real characters
		p.pdf.RawWriteStr(fmt.Sprintf("/Span <</ActualText <feff%x>>> BDC", utf16BE(text)))
		defer p.pdf.RawWriteStr("EMC")
	}
	p.pdf.Text(s.At.X-float64(s.Anchor)*p.face.Width(text, font.Bold)*font.Size, s.At.Y, encoded)
}
