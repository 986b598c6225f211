// This file splits delimited text into records and cells.

package csvimport

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"looplog/export/internal/csvcell"
)

// The limits of an import. A file beyond one is refused without being read to its end.
const (
	maxLineBytes = 1 << 20
	maxColumns   = 16384
	maxPoints    = 100_000
	maxTextBytes = 4096
)

// cell is one value of a record, without its quotes.
type cell struct {
	raw    []byte
	quoted bool
}

// text returns the cell without the spaces and padding around it.
func (c cell) text() []byte { return csvcell.Trim(c.raw) }

// recordReader reads delimited text. Unlike encoding/csv it makes no strings, takes a lone CR for a line end,
// bounds a record's size, and tells which cells were quoted.
type recordReader struct {
	source    io.Reader
	separator byte
	buffer    []byte
	unread    []byte // the part of buffer that is not yet read
	atEOF     bool   // the source has no more
	nextLine  int

	// The current record, which is valid until next is called again.
	cells []cell
	line  int
	crlf  bool // it ends in CR LF
}

func newRecordReader(source io.Reader, separator byte) *recordReader {
	return &recordReader{source: source, separator: separator, buffer: make([]byte, 64<<10), nextLine: 1}
}

// next moves to the next record that is not blank, or returns io.EOF.
func (r *recordReader) next() error {
	for {
		if len(r.unread) == 0 && r.atEOF {
			return io.EOF
		}
		r.line = r.nextLine
		size, lines, err := r.splitRecord(r.unread)
		if err == nil && max(size, len(r.unread)*boolToInt(size == 0)) > maxLineBytes {
			err = errors.New("is longer than the limit of 1 MiB, or opens a quote that is never closed")
		}
		if err != nil {
			return fmt.Errorf("line %d %w", r.line, err)
		}
		if size == 0 {
			if err := r.fill(); err != nil {
				return err
			}
			continue
		}
		r.unread = r.unread[size:]
		r.nextLine += lines
		for i, c := range r.cells {
			if c.quoted && bytes.IndexByte(c.raw, '"') >= 0 {
				r.cells[i].raw = bytes.ReplaceAll(c.raw, []byte(`""`), []byte(`"`))
			}
		}
		for _, c := range r.cells {
			if len(c.text()) > 0 {
				return nil
			}
		}
	}
}

func boolToInt(b bool) int {
	if b {
		return 1
	}
	return 0
}

// fill reads more of the source after the unread bytes, and grows the buffer for a long record.
func (r *recordReader) fill() error {
	if len(r.unread) > len(r.buffer)/2 {
		r.buffer = make([]byte, 2*len(r.buffer))
	}
	kept := copy(r.buffer, r.unread)
	n, err := io.ReadFull(r.source, r.buffer[kept:])
	r.unread = r.buffer[:kept+n]
	r.atEOF = errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	if r.atEOF {
		return nil
	}
	return err
}

// splitRecord finds the cells of the record that data begins with. Its size is 0 if more data is needed.
func (r *recordReader) splitRecord(data []byte) (size, lines int, err error) {
	r.cells = r.cells[:0]
	lines = 1
	for i := 0; ; i++ {
		if len(r.cells) == maxColumns {
			return 0, 0, fmt.Errorf("has more than the limit of %d columns; split the file, or give it a row for each sample", maxColumns)
		}
		start := i
		for i < len(data) && data[i] == ' ' {
			i++
		}
		var c cell
		if i < len(data) && data[i] == '"' {
			end := closingQuote(data[i+1:])
			if end < 0 && r.atEOF {
				return 0, 0, errors.New("opens a quote that is never closed; the file may be cut short")
			} else if end < 0 {
				return 0, 0, nil
			}
			c = cell{data[i+1 : i+1+end], true}
			i = i + end + 2
			lines += bytes.Count(c.raw, []byte{'\n'})
		}
		afterQuote := i
		for i < len(data) && data[i] != r.separator && data[i] != '\n' && data[i] != '\r' {
			i++
		}
		if !c.quoted || i > afterQuote && len(bytes.TrimSpace(data[afterQuote:i])) > 0 { // as in `"Big" oven`
			c = cell{raw: data[start:i]}
		}
		r.cells = append(r.cells, c)
		switch {
		case i < len(data) && data[i] == r.separator:
		case i+1 >= len(data) && !r.atEOF: // a line feed may follow
			return 0, 0, nil
		default:
			r.crlf = i+1 < len(data) && data[i] == '\r' && data[i+1] == '\n'
			return min(i+1+boolToInt(r.crlf), len(data)), lines, nil
		}
	}
}

// closingQuote returns the index of the first quote that is not doubled, or -1.
func closingQuote(data []byte) int {
	for i := 0; ; i += 2 {
		n := bytes.IndexByte(data[i:], '"')
		if n < 0 {
			return -1
		}
		i += n
		if i+1 == len(data) || data[i+1] != '"' {
			return i
		}
	}
}

// texts returns a copy of the current record's cells, without the empty ones at its end.
func (r *recordReader) texts() []string {
	var texts []string
	length := 0
	for i, c := range r.cells {
		texts = append(texts, string(c.text()))
		if texts[i] != "" {
			length = i + 1
		}
	}
	return texts[:length]
}

// hasUndecoded reports whether a text holds bytes that its encoding lacks.
func hasUndecoded(text []byte) bool { return bytes.ContainsRune(text, utf8.RuneError) }
