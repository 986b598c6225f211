// This file writes a drawing as inline SVG for the HTML report.

package document

import (
	"fmt"
	"html"
	"html/template"
	"strings"

	"looplog/export/report/drawing"
)

// svg returns a drawing as an inline SVG element. It uses no style attribute, which the content security policy would
// refuse.
func svg(d drawing.Drawing, description string) template.HTML {
	var b strings.Builder
	role := `aria-hidden="true"`
	if description != "" {
		role = `role="img" aria-label="` + html.EscapeString(sanitize(description)) + `"`
	}
	fmt.Fprintf(&b, `<svg viewBox="0 0 %.2f %.2f" width="%.2[1]fpt" %[3]s stroke-linejoin="round">`, d.Width, d.Height, role)
	for _, shape := range d.Shapes {
		switch s := shape.(type) {
		case drawing.Path:
			fmt.Fprintf(&b, `<path d="%s"%s/>`, pathData(s), paintAttributes(s.Pen, s.Fill))
		case drawing.Disc:
			fmt.Fprintf(&b, `<circle cx="%.2f" cy="%.2f" r="%g"%s/>`, s.At.X, s.At.Y, s.Radius, paintAttributes(s.Pen, s.Fill))
		case drawing.Label:
			fmt.Fprintf(&b, `<text x="%.2f" y="%.2f"%s>%s</text>`, s.At.X, s.At.Y, textAttributes(s), html.EscapeString(sanitize(s.Text)))
		}
	}
	b.WriteString("</svg>")
	return template.HTML(b.String())
}

func pathData(p drawing.Path) []byte {
	var data []byte
	for _, line := range p.Lines {
		operator := byte('M')
		for _, at := range line {
			data = appendLength(append(appendLength(append(data, operator), at.X), ','), at.Y)
			operator = ' '
		}
		if p.Closed {
			data = append(data, 'Z')
		}
	}
	return data
}

func paintAttributes(pen drawing.Pen, fill drawing.Colour) string {
	attributes := ` fill="none"`
	if fill != 0 {
		attributes = fmt.Sprintf(` fill="#%06x"`, fill)
	}
	if pen.Colour != 0 {
		attributes += fmt.Sprintf(` stroke="#%06x" stroke-width="%g"`, pen.Colour, pen.Width)
	}
	if len(pen.Dash) > 0 {
		attributes += ` stroke-dasharray="` + strings.Trim(fmt.Sprint(pen.Dash), "[]") + `"`
	}
	return attributes
}

func textAttributes(l drawing.Label) string {
	attributes := fmt.Sprintf(` font-size="%g" fill="#%06x"`, l.Font.Size, l.Font.Colour)
	if l.Font.Bold {
		attributes += ` font-weight="bold"`
	}
	switch l.Anchor {
	case drawing.Middle:
		attributes += ` text-anchor="middle"`
	case drawing.End:
		attributes += ` text-anchor="end"`
	}
	return attributes
}
