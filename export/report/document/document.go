// Package document is a report's content, already worded and formatted, and its two renderings: HTML and PDF.
// Neither rendering adds a word or a figure but the page number, so they cannot disagree.
package document

import (
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"looplog/export/report/drawing"
	"looplog/export/report/typeface"
)

// Width is the width of the text on an A4 page, in points.
const Width = 510.0

// Document is a whole report. Any of its texts may be a user's, of any length and with any characters.
type Document struct {
	Chinese bool
	Title   string    // also heads every page
	Caveat  string    // heads every page too, if set
	Footer  string    // at the foot of every page
	Date    time.Time // of the PDF file
	Blocks  []Block
}

// Block is a part of a document that takes its whole width.
type Block interface {
	lay(l *layout)
	template() string
}

// Tone colours a verdict. It never carries the meaning alone.
type Tone string

// The tones.
const (
	Good  Tone = "good"
	Bad   Tone = "bad"
	Doubt Tone = "doubt"
)

// Masthead opens the document, with the verdict stamped beside the title.
type Masthead struct {
	Kicker, Title, Subtitle string
	StampLabel, Stamp       string
	Tone                    Tone
}

// Notice is a framed warning.
type Notice struct{ Text string }

// Heading begins a section, and stays on the page of what follows it.
type Heading struct{ Text string }

// Paragraph is a remark in small type.
type Paragraph struct{ Text string }

// Table repeats its headings on every page. With no column titles it has no heading row.
type Table struct {
	Columns []Column
	Rows    [][]Cell
}

// Column is one of a table's columns.
type Column struct {
	Title   string
	Percent int // of the table's width
	Right   bool
}

// Cell is one of a row's cells.
type Cell struct {
	Text   string
	Detail string // smaller, beneath the text
	Label  bool   // it names the cell beside it
	Strong bool
	Tone   Tone
	Span   int // columns beyond its own that it takes
}

// Figure is a drawing as wide as the text, with its legend.
type Figure struct {
	Description string // for those who cannot see it
	Drawing     drawing.Drawing
	Legend      []Key
}

// Key explains one mark in a figure.
type Key struct {
	Swatch drawing.Drawing
	Text   string
}

// Signing is a frame, never parted, that holds what is being signed and a line for each signer to fill in.
type Signing struct {
	Title   string
	Facts   Table
	Columns []string // headings; the first is over the roles
	Roles   []string
	Remark  string
}

func (Masthead) template() string  { return "masthead" }
func (Notice) template() string    { return "notice" }
func (Heading) template() string   { return "heading" }
func (Paragraph) template() string { return "paragraph" }
func (Table) template() string     { return "table" }
func (Figure) template() string    { return "figure" }
func (Signing) template() string   { return "signing" }

// Headed reports whether the table has a heading row.
func (t Table) Headed() bool {
	for _, c := range t.Columns {
		if c.Title != "" {
			return true
		}
	}
	return false
}

// placed is a cell with its place in the table.
type placed struct {
	Cell
	Right          bool
	before, within int // percent of the table's width
}

func (t Table) place(row []Cell) []placed {
	cells, column, before := make([]placed, len(row)), 0, 0
	for i, c := range row {
		cells[i] = placed{Cell: c, Right: t.Columns[column].Right, before: before}
		for range c.Span + 1 {
			cells[i].within += t.Columns[column].Percent
			column++
		}
		before += cells[i].within
	}
	return cells
}

// clean keeps a user's line breaks, and spells out the characters that would act instead of show:
// controls, and the marks that reverse the text after them.
func clean(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return text
	}
	var b strings.Builder
	for _, r := range norm.NFC.String(strings.ReplaceAll(text, "\r\n", "\n")) {
		switch {
		case r == '\n' || r == '\u2028' || r == '\u2029':
			b.WriteByte('\n')
		case r == '\t':
			b.WriteByte(' ')
		case unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r):
			b.WriteString(typeface.Spell(r))
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}
