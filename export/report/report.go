// Package report writes a batch's record as HTML, PDF or JSON, and files it in a folder when the batch ends.
package report

import "fmt"

// Format is a kind of report file, and the ending of its name.
type Format string

// The formats.
const (
	HTML Format = "html"
	PDF  Format = "pdf"
	JSON Format = "json"
)

var contentTypes = map[Format]string{HTML: "text/html; charset=utf-8", PDF: "application/pdf", JSON: "application/json"}

// ParseFormat reads a format's name.
func ParseFormat(name string) (Format, error) {
	if _, ok := contentTypes[Format(name)]; !ok {
		return "", fmt.Errorf("%q is not a report format; use html, pdf or json", name)
	}
	return Format(name), nil
}

// ContentType returns the format's media type.
func (f Format) ContentType() string { return contentTypes[f] }
