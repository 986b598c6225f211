package csvimport

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"looplog/export/internal/csvcell"
)

var errUndecoded = errors.New("holds bytes that the file's encoding lacks; name the right one with --encoding, such as gbk, shift-jis or windows-1252")

// sheet walks the rows of a file's table. An import does so twice: to survey it, and to take its samples.
type sheet struct {
	*shape
	options ImportOptions
	records *records
	parser  stampParser
	fields  []*field            // in the order they first came
	byKey   map[string][]*field // by the cells of a row that choose them
	key     []byte

	stampText []byte // of the previous row, which in the long layout is mostly the same
	stamp     stamp
	skipped   tally // rows that are not samples
	short     tally // rows that lack cells
}

// tally counts something that the user should hear of, and keeps the first example.
type tally struct {
	count int64
	line  int
	text  string
}

func (t *tally) add(line int, text []byte) {
	if t.count++; t.count == 1 {
		t.line, t.text = line, fmt.Sprintf("%.40s", text)
	}
}

func (s *sheet) cell(column int) cell {
	if column < 0 || column >= len(s.records.cells) {
		return cell{}
	}
	return s.records.cells[column]
}

// walk calls each for every row of samples, with the fields that its cells belong to. It names the line in an error.
func (s *sheet) walk(ctx context.Context, text io.Reader, each func(at stamp, fields []*field) error) error {
	s.records, s.skipped, s.short = newRecords(text, s.separator), tally{}, tally{}
	for n := 0; ; n++ {
		if n%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := s.records.next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if s.records.line < s.firstLine {
			continue
		}
		if err := s.row(each); err != nil {
			return fmt.Errorf("line %d: %w", s.records.line, err)
		}
	}
}

func (s *sheet) row(each func(stamp, []*field) error) error {
	if err := s.readStamp(); err != nil {
		return s.passOver(err)
	}
	cells := s.records.cells
	for i := s.width; i < len(cells); i++ {
		if text := cells[i].text(); len(text) > 0 {
			return fmt.Errorf("%.40q is in column %d, and the headings end at column %d; give it a heading, "+
				"or put quotes around a cell that holds the separator", text, i+1, s.width)
		}
	}
	if len(cells) < s.width {
		if !s.options.Lenient {
			return fmt.Errorf("the row has %d cells and the headings have %d, so it may be cut short; "+
				"mend or remove it, or take the missing cells as empty with --lenient", len(cells), s.width)
		}
		s.short.add(s.records.line, nil)
	}
	fields, err := s.rowFields()
	if err != nil {
		return err
	}
	return each(s.stamp, fields)
}

func (s *sheet) readStamp() error {
	day, clock, offset := s.cell(s.date).text(), s.cell(s.clock).text(), s.cell(s.columns[roleOffset]).text()
	s.key = append(append(append(append(append(s.key[:0], day...), ' '), clock...), ' '), offset...)
	if bytes.Equal(s.key, s.stampText) {
		return nil
	}
	at, ok := s.parser.parse(day, s.numeric)
	if ok && s.clock >= 0 {
		var t stamp
		t, ok = s.parser.parse(clock, s.numeric)
		ok, at.clock, at.offset, at.hasOffset = ok && t.hasClock, t.clock, t.offset, t.hasOffset
	}
	if given := s.options.Date; ok && !at.hasDate && !given.IsZero() {
		if len(s.stampText) > 0 && max(at.clock-s.stamp.clock, s.stamp.clock-at.clock) > csvcell.DayMilliseconds/2 {
			return errors.New("the time of day jumps by more than 12 hours, so the file may run past midnight; split it there, or give it a column of dates")
		}
		at.date, at.hasDate = date{parts: [3]int{given.Year(), int(given.Month()), given.Day()}, order: YearFirst}, true
	}
	if !at.hasOffset && s.zone.hasOffset {
		at.offset, at.hasOffset = s.zone.offset, true
	}
	if !ok || !at.hasDate || len(offset) > 0 && !s.parser.parseOffset(offset, &at) {
		return fmt.Errorf(`%.60q is not a time such as "2026-03-01 08:00:00"; mend the row, or skip such rows with --lenient`, bytes.TrimSpace(s.key))
	}
	s.stamp, s.stampText = at, append(s.stampText[:0], s.key...)
	return nil
}

// passOver returns why a row has no time, unless it is a kind of row that has none: headings repeated where
// files were joined, a total, or a comment.
func (s *sheet) passOver(why error) error {
	texts := s.records.texts()
	first := texts[slices.IndexFunc(texts, func(text string) bool { return text != "" })]
	switch alone := (row{cells: texts}).filled() == 1; {
	case slices.ContainsFunc(s.titles, func(title []string) bool { return slices.Equal(title, texts) }):
	case isSummary(first), isSummary(textAt(texts, s.date)), s.options.Lenient,
		alone && slices.ContainsFunc([]string{"#", "//", "```", "--", "=="}, func(mark string) bool { return strings.HasPrefix(first, mark) }):
		s.skipped.add(s.records.line, []byte(first))
	default:
		return why
	}
	return nil
}

// rowFields returns the fields of the current row, and makes them if they are new.
func (s *sheet) rowFields() ([]*field, error) {
	s.key = s.key[:0]
	for _, r := range [...]role{roleDevice, rolePoint, roleUnit} {
		s.key = append(append(s.key, s.cell(s.columns[r]).text()...), 0)
	}
	if fields, ok := s.byKey[string(s.key)]; ok {
		return fields, nil
	}
	if undecoded(s.key) {
		return nil, fmt.Errorf("a name %w", errUndecoded)
	}
	textOf := func(r role) string {
		text, _ := csvcell.PlainText(string(s.cell(s.columns[r]).text()))
		return text
	}
	var fields []*field
	switch {
	case !s.long():
		for _, column := range s.points {
			heading, _ := csvcell.PlainText(s.headings[column])
			f := s.newField(column, textOf(roleDevice), heading, bareUnit(textAt(s.units, column)))
			if f.name == "" {
				f.name = "column" + strconv.Itoa(column+1)
			}
			fields = append(fields, f)
		}
	case textOf(rolePoint) == "":
		return nil, errors.New("the row names no point")
	default:
		_, unit := splitUnit(s.headings[s.columns[roleValue]])
		if s.columns[roleUnit] >= 0 {
			unit = textOf(roleUnit)
		}
		fields = append(fields, s.newField(s.columns[roleValue], textOf(roleDevice), textOf(rolePoint), unit))
	}
	if s.fields, s.byKey[string(s.key)] = append(s.fields, fields...), fields; len(s.fields) > maxPoints {
		return nil, fmt.Errorf("the file has more than the limit of %d points; split it", maxPoints)
	}
	return fields, nil
}

func (s *sheet) newField(column int, device, heading, unit string) *field {
	f := &field{column: column, heading: heading, device: device, name: heading, unit: unit}
	if s.own && s.long() {
		return f
	}
	if name, unit := splitUnit(heading); name != "" && (!s.own || strings.HasSuffix(heading, "]")) && (f.unit == "" || unit == f.unit || unit != "" && !s.long()) {
		f.name, f.unit = name, unit
	}
	if !s.own {
		f.name = pointName(f.name)
	}
	return f
}
