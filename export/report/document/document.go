// Package document holds a report's content, already translated and formatted, and renders it as HTML or PDF.
// Neither rendering adds any content but the page number, so they cannot disagree.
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
	layOut(l *layout)
	templateName() string // which part of page.html renders the block
}

// Tone colours a verdict. It never carries the meaning alone.
type Tone string

// The tones.
const (
	Good  Tone = "good"
	Bad   Tone = "bad"
	Doubt Tone = "doubt"
)

// Masthead is the title block that opens the document, with the verdict in a box (the stamp) beside the title.
type Masthead struct {
	Kicker, Title, Subtitle string // the kicker is the small line above the title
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
	Percent int  // of the table's width
	Right   bool // aligned right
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
	Description string // alternative text, for screen readers
	Drawing     drawing.Drawing
	Legend      []Key
}

// Key is one entry of a legend.
type Key struct {
	Swatch drawing.Drawing
	Text   string
}

// Signing is the signature block: what is being signed, and a line for each signer. It is never split across pages.
type Signing struct {
	Title   string
	Facts   Table
	Columns []string // headings; the first is over the roles
	Roles   []string
	Remark  string
}

func (Masthead) templateName() string  { return "masthead" }
func (Notice) templateName() string    { return "notice" }
func (Heading) templateName() string   { return "heading" }
func (Paragraph) templateName() string { return "paragraph" }
func (Table) templateName() string     { return "table" }
func (Figure) templateName() string    { return "figure" }
func (Signing) templateName() string   { return "signing" }

// Headed reports whether the table has a heading row.
func (t Table) Headed() bool {
	for _, c := range t.Columns {
		if c.Title != "" {
			return true
		}
	}
	return false
}

// placedCell is a cell with its position in the table.
type placedCell struct {
	Cell
	Right         bool
	offset, width int // percent of the table's width
}

func (t Table) placeCells(row []Cell) []placedCell {
	cells := make([]placedCell, len(row))
	var column, offset int
	for i, c := range row {
		cells[i] = placedCell{Cell: c, Right: t.Columns[column].Right, offset: offset}
		for range c.Span + 1 {
			cells[i].width += t.Columns[column].Percent
			column++
		}
		offset += cells[i].width
	}
	return cells
}

// sanitize keeps a user's line breaks, and replaces control characters and bidirectional marks, which could reverse the
// text after them, with their code points.
func sanitize(text string) string {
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
