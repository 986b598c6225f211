// Package report writes a batch's record as HTML, PDF or JSON, and files it in a folder when the batch ends.
package report

import (
	"encoding/json"
	"fmt"
	"io"

	"looplog/export/batch"
	"looplog/export/report/document"
	"looplog/export/report/typeface"
)

// ErrNoFont is wrapped by the error for a PDF whose text no font can show. The message says what to install.
var ErrNoFont = typeface.ErrNoFont

// Format is a kind of report file, and its file extension.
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

// ContentSecurityPolicy returns the header value that lets an HTML report render and allows nothing else.
func ContentSecurityPolicy() string { return document.Policy() }

// Write writes a record in a format. The same record and options give the same bytes.
// If a font is missing, nothing is written.
func Write(w io.Writer, record *batch.Record, format Format, options Options) error {
	switch format {
	case HTML:
		return compose(record, options).WriteHTML(w)
	case PDF:
		return compose(record, options).WritePDF(w, typeface.Sources{File: options.Font, Folders: typeface.SystemFolders()})
	case JSON:
		return writeJSON(w, record, options)
	}
	_, err := ParseFormat(string(format))
	return err
}

func writeJSON(w io.Writer, record *batch.Record, options Options) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(struct {
		*batch.Record
		Site    string `json:"site"`
		Version string `json:"version"`
	}{record, options.Site, options.Version})
	if err != nil {
		return fmt.Errorf("writing the JSON: %w", err)
	}
	return nil
}
