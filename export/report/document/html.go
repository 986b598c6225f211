// This file writes a document as HTML, using page.html and style.css.

package document

import (
	"crypto/sha256"
	_ "embed" // the page and its style
	"encoding/base64"
	"fmt"
	"html"
	"html/template"
	"io"
	"strings"
	"sync"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed style.css
	styleSheet string
)

var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Funcs(template.FuncMap{
		"sanitize": sanitize, "svg": svg, "tableRows": tableRows, "kind": Block.templateName,
		"language": (*Document).language, "policy": Policy,
		"style": func() template.CSS { return template.CSS(styleSheet) },
	}).Parse(pageSource))
})

// Policy returns a content security policy that allows the page its own style and nothing else.
func Policy() string {
	hash := sha256.Sum256([]byte(styleSheet))
	return "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) +
		"'; base-uri 'none'; form-action 'none'"
}

// WriteHTML writes the document as one page that needs no other file and runs no script.
func (d *Document) WriteHTML(w io.Writer) error {
	if err := pageTemplate().Execute(w, d); err != nil {
		return fmt.Errorf("writing the HTML: %w", err)
	}
	return nil
}

func (d *Document) language() string {
	if d.Chinese {
		return "zh-CN"
	}
	return "en"
}

// tableRows returns a table's body. A template would take seconds over the longest tables.
func tableRows(t Table) template.HTML {
	var b strings.Builder
	for _, row := range t.Rows {
		b.WriteString("<tr>")
		for _, c := range t.placeCells(row) {
			b.WriteString("<td" + c.attributes() + ">" + html.EscapeString(sanitize(c.Text)))
			if c.Detail != "" {
				b.WriteString(" <small>" + html.EscapeString(sanitize(c.Detail)) + "</small>")
			}
			b.WriteString("</td>")
		}
		b.WriteString("</tr>\n")
	}
	return template.HTML(b.String())
}

func (c placedCell) attributes() string {
	class := string(c.Tone)
	if c.Label {
		class += " label"
	}
	if c.Strong {
		class += " strong"
	}
	if c.Right {
		class += " right"
	}
	attributes := ""
	if class != "" {
		attributes = ` class="` + strings.TrimSpace(class) + `"`
	}
	if c.Span > 0 {
		attributes += fmt.Sprintf(` colspan="%d"`, c.Span+1)
	}
	return attributes
}
