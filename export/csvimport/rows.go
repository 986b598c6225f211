// This file reads the rows of the table: each row's time, and the fields that its cells belong to.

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

var errUndecoded = errors.New("holds bytes that the file's encoding lacks; " +
	"name the right one with --encoding, such as gbk, shift-jis or windows-1252")

// tableReader reads the rows of a file's table. An import does so twice: to survey it, and to take its samples.
type tableReader struct {
	*tableFormat
	options ImportOptions
	records *recordReader
	parser  timeParser
	fields  []*field            // in order of first appearance
	byKey   map[string][]*field // by a row's device, point and unit cells
	key     []byte              // a reused buffer

	lastTimeText []byte // of the previous row, which in the long layout is mostly the same
	rowTime      timestamp
	skippedRows  tally // rows that are not samples
	shortRows    tally // rows that lack cells
}

// tally counts cells or rows of one kind, and keeps the first as an example for a message.
type tally struct {
	count int64
	line  int
	text  string
}

func (t *tally) add(line int, text []byte) {
	t.count++
	if t.count == 1 {
		t.line, t.text = line, fmt.Sprintf("%.40s", text)
	}
}

func (t *tableReader) cell(column int) cell {
	if column < 0 || column >= len(t.records.cells) {
		return cell{}
	}
	return t.records.cells[column]
}

// eachRow calls visit for every row of samples, with the fields that its cells belong to. An error names the line.
func (t *tableReader) eachRow(ctx context.Context, text io.Reader, visit func(at timestamp, fields []*field) error) error {
	t.records = newRecordReader(text, t.separator)
	t.skippedRows = tally{}
	t.shortRows = tally{}
	for n := 0; ; n++ {
		if n%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := t.records.next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if t.records.line < t.firstLine {
			continue
		}
		if err := t.readRow(visit); err != nil {
			return fmt.Errorf("line %d: %w", t.records.line, err)
		}
	}
}

func (t *tableReader) readRow(visit func(timestamp, []*field) error) error {
	if err := t.readRowTime(); err != nil {
		return t.skipOrFail(err)
	}
	cells := t.records.cells
	for i := t.width; i < len(cells); i++ {
		if text := cells[i].text(); len(text) > 0 {
			return fmt.Errorf("%.40q is in column %d, and the headings end at column %d; give it a heading, "+
				"or put quotes around a cell that holds the separator", text, i+1, t.width)
		}
	}
	if len(cells) < t.width {
		if !t.options.Lenient {
			return fmt.Errorf("the row has %d cells and the headings have %d, so it may be cut short; "+
				"mend or remove it, or take the missing cells as empty with --lenient", len(cells), t.width)
		}
		t.shortRows.add(t.records.line, nil)
	}
	fields, err := t.rowFields()
	if err != nil {
		return err
	}
	return visit(t.rowTime, fields)
}

// readRowTime parses the current row's time into rowTime.
func (t *tableReader) readRowTime() error {
	day := t.cell(t.dateColumn).text()
	clock := t.cell(t.clockColumn).text()
	offset := t.cell(t.roleColumns[roleOffset]).text()
	t.key = append(t.key[:0], day...)
	t.key = append(append(t.key, ' '), clock...)
	t.key = append(append(t.key, ' '), offset...)
	if bytes.Equal(t.key, t.lastTimeText) {
		return nil
	}
	at, ok := t.parser.parse(day, t.numericTime)
	if ok && t.clockColumn >= 0 {
		var clockTime timestamp
		clockTime, ok = t.parser.parse(clock, t.numericTime)
		ok = ok && clockTime.hasTimeOfDay
		at.timeOfDay = clockTime.timeOfDay
		at.offset = clockTime.offset
		at.hasOffset = clockTime.hasOffset
	}
	if given := t.options.Date; ok && !at.hasDate && !given.IsZero() {
		if len(t.lastTimeText) > 0 &&
			max(at.timeOfDay-t.rowTime.timeOfDay, t.rowTime.timeOfDay-at.timeOfDay) > csvcell.DayMilliseconds/2 {
			return errors.New("the time of day jumps by more than 12 hours, so the file may run past midnight; " +
				"split it there, or give it a column of dates")
		}
		at.date, at.hasDate = date{parts: [3]int{given.Year(), int(given.Month()), given.Day()}, order: YearFirst}, true
	}
	if !at.hasOffset && t.headingOffset.hasOffset {
		at.offset, at.hasOffset = t.headingOffset.offset, true
	}
	if !ok || !at.hasDate || len(offset) > 0 && !t.parser.parseOffset(offset, &at) {
		return fmt.Errorf(`%.60q is not a time such as "2026-03-01 08:00:00"; mend the row, or skip such rows with --lenient`,
			bytes.TrimSpace(t.key))
	}
	t.rowTime = at
	t.lastTimeText = append(t.lastTimeText[:0], t.key...)
	return nil
}

// skipOrFail handles a row that has no time. It skips headings repeated where files were joined, a total, a comment,
// and with Lenient any row. For other rows it returns timeErr.
func (t *tableReader) skipOrFail(timeErr error) error {
	texts := t.records.texts()
	first := texts[slices.IndexFunc(texts, func(text string) bool { return text != "" })]
	singleCell := previewRow{cells: texts}.filledCells() == 1
	startsWith := func(mark string) bool { return strings.HasPrefix(first, mark) }
	switch {
	case slices.ContainsFunc(t.titleRows, func(title []string) bool { return slices.Equal(title, texts) }):
	case isSummary(first), isSummary(textAt(texts, t.dateColumn)), t.options.Lenient,
		singleCell && slices.ContainsFunc([]string{"#", "//", "```", "--", "=="}, startsWith):
		t.skippedRows.add(t.records.line, []byte(first))
	default:
		return timeErr
	}
	return nil
}

// rowFields returns the fields of the current row, and makes them if they are new.
func (t *tableReader) rowFields() ([]*field, error) {
	t.key = t.key[:0]
	for _, r := range [...]role{roleDevice, rolePoint, roleUnit} {
		t.key = append(append(t.key, t.cell(t.roleColumns[r]).text()...), 0)
	}
	if fields, ok := t.byKey[string(t.key)]; ok {
		return fields, nil
	}
	if hasUndecoded(t.key) {
		return nil, fmt.Errorf("a name %w", errUndecoded)
	}
	textOf := func(r role) string {
		return csvcell.PlainText(string(t.cell(t.roleColumns[r]).text()))
	}
	var fields []*field
	switch {
	case !t.isLong():
		for _, column := range t.pointColumns {
			heading := csvcell.PlainText(t.headings[column])
			f := t.newField(column, textOf(roleDevice), heading, unitOfCell(textAt(t.units, column)))
			if f.name == "" {
				f.name = "column" + strconv.Itoa(column+1)
			}
			fields = append(fields, f)
		}
	case textOf(rolePoint) == "":
		return nil, errors.New("the row names no point")
	default:
		_, unit := splitUnit(t.headings[t.roleColumns[roleValue]])
		if t.roleColumns[roleUnit] >= 0 {
			unit = textOf(roleUnit)
		}
		fields = append(fields, t.newField(t.roleColumns[roleValue], textOf(roleDevice), textOf(rolePoint), unit))
	}
	t.fields = append(t.fields, fields...)
	t.byKey[string(t.key)] = fields
	if len(t.fields) > maxPoints {
		return nil, fmt.Errorf("the file has more than the limit of %d points; split it", maxPoints)
	}
	return fields, nil
}

func (t *tableReader) newField(column int, device, heading, unit string) *field {
	f := &field{column: column, heading: heading, device: device, name: heading, unit: unit}
	if t.isOwnExport && t.isLong() {
		return f
	}
	name, headingUnit := splitUnit(heading)
	if name != "" && (!t.isOwnExport || strings.HasSuffix(heading, "]")) &&
		(f.unit == "" || headingUnit == f.unit || headingUnit != "" && !t.isLong()) {
		f.name, f.unit = name, headingUnit
	}
	if !t.isOwnExport {
		f.name = pointName(f.name)
	}
	return f
}
