// This file detects the table at the start of a file: its separator, headings, units and time columns.

package csvimport

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"looplog/export/internal/csvcell"
	"looplog/storage/point"
)

// maxTitleRows is how many rows are searched for the table's start.
const maxTitleRows = 500

// tableFormat is how a file arranges its table.
type tableFormat struct {
	separator byte
	titleRows [][]string // every row above the first sample, headings included
	firstLine int        // of samples
	headings  []string
	units     []string // from a row of their own
	width     int      // cells that a whole row has

	dateColumn, clockColumn int           // clockColumn has the time of day, or is -1 if dateColumn has both
	numericTime             bool          // the time may be a plain number
	headingOffset           timestamp     // the UTC offset in the time's heading, if any
	roleColumns             [numRoles]int // the column of each role, or -1
	pointColumns            []int         // the other columns
	isOwnExport             bool          // package csv wrote it, so its quotes and names are exact
	hasTimeHeading          bool          // the time column has a heading such as "Time"
	sampleRows              int           // rows of samples seen
}

func (f *tableFormat) isLong() bool { return f.roleColumns[rolePoint] >= 0 }

// previewRow is one of the first records of a file.
type previewRow struct {
	line          int
	cells         []string
	looksExported bool // it ends in CR LF, and its first cell has no quotes
}

func (r previewRow) cell(i int) string { return textAt(r.cells, i) }

func textAt(texts []string, i int) string {
	if i < 0 || i >= len(texts) {
		return ""
	}
	return texts[i]
}

func (r previewRow) filledCells() (n int) {
	for _, text := range r.cells {
		n += boolToInt(text != "")
	}
	return n
}

// hasReadings reports whether a row looks like samples, whatever is wrong with its time.
func (r previewRow) hasReadings(timeColumn int) bool {
	return strings.IndexAny(r.cell(timeColumn), "0123456789") == 0 || slices.ContainsFunc(r.cells, func(text string) bool {
		kind := csvcell.Classify([]byte(text)).Kind
		return kind == csvcell.KindNumber || kind == csvcell.KindBool || kind == csvcell.KindQuality
	})
}

// detectTable tries each separator on the start of a file, and returns the likeliest table.
func detectTable(start []byte, isWholeFile bool, o ImportOptions) (*tableFormat, error) {
	var best *tableFormat
	var bestRows []previewRow
	var firstErr error
	for _, separator := range []byte(",;\t|") {
		rows, err := previewRows(start, isWholeFile, separator)
		firstErr = cmp.Or(firstErr, err)
		detector := tableDetector{rows: rows, headerLine: o.HeaderLine, dateGiven: !o.Date.IsZero()}
		format := detector.bestTable()
		if format != nil && (best == nil ||
			cmp.Or(boolToInt(format.hasTimeHeading)-boolToInt(best.hasTimeHeading), len(format.headings)-len(best.headings)) > 0) {
			best = format
			best.separator = separator
		}
		if len(rows) > 0 && (bestRows == nil || len(rows[len(rows)-1].cells) > len(bestRows[len(bestRows)-1].cells)) {
			bestRows = rows
		}
	}
	if best != nil {
		return best, best.assignRoles()
	}
	return nil, cmp.Or(firstErr, noTableError(bestRows))
}

// previewRows splits the start of a file into rows. It drops a last row that may be cut short.
func previewRows(start []byte, isWholeFile bool, separator byte) (rows []previewRow, err error) {
	const maxCells = 200_000
	r := newRecordReader(bytes.NewReader(start), separator)
	for cells := 0; len(rows) < maxTitleRows && cells < maxCells; cells += len(r.cells) {
		if err := r.next(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return rows, err
		}
		if isWholeFile || len(r.unread) > 0 || !r.atEOF {
			rows = append(rows, previewRow{r.line, r.texts(), r.crlf && !r.cells[0].quoted})
		}
	}
	return rows, nil
}

// noTableError explains why no table was found in the rows.
func noTableError(rows []previewRow) error {
	const example = `times should look like "2026-03-01 08:00:00"`
	if len(rows) == 0 {
		return errors.New("the file is empty")
	}
	var parser timeParser
	for i, r := range rows {
		column := slices.IndexFunc(r.cells, func(text string) bool { return roleOf(text) == roleTime })
		switch {
		case column < 0 || r.filledCells() < 2:
		case i == len(rows)-1:
			return errors.New("the file has headings, but no rows of samples")
		default:
			text := rows[i+1].cell(column)
			if ts, ok := parser.parse([]byte(text), false); ok && !ts.hasDate {
				return fmt.Errorf("line %d: %q has no date; if the file is of one day, give it with --date. "+
					"If Excel saved the file, import the original: Excel saves only what a cell shows", rows[i+1].line, text)
			}
			return fmt.Errorf("line %d: %.40q is not a time; %s", rows[i+1].line, text, example)
		}
	}
	if ts, _ := parser.parse([]byte(rows[0].cell(0)), false); ts.hasDate && rows[0].filledCells() > 1 {
		return errors.New(`the file has no headings; add a first line that names the columns, such as "time,pv,sp"`)
	}
	return fmt.Errorf("no table was found in the first %d rows: "+
		"it needs headings, a column of times, and commas, semicolons or tabs between the columns; %s",
		maxTitleRows, example)
}

// tableDetector looks for the table among a file's first rows.
type tableDetector struct {
	rows       []previewRow
	headerLine int  // if the user gave it
	dateGiven  bool // the user gave the date
	parser     timeParser
}

// parseTime returns the zero timestamp if the text is not a time.
func (d *tableDetector) parseTime(text string, numeric bool) timestamp {
	if ts, ok := d.parser.parse([]byte(text), numeric); ok {
		return ts
	}
	return timestamp{}
}

// bestTable returns the first table with a heading such as "Time", or else the one with the most rows.
// There may be several, because title rows such as "Start,2026-03-01" look like a small table too.
func (d *tableDetector) bestTable() (best *tableFormat) {
	for first := 1; first < len(d.rows); first++ {
		format := d.tableAt(first)
		if format == nil {
			continue
		}
		for first+format.sampleRows < len(d.rows) && d.isSampleRow(d.rows[first+format.sampleRows], format) {
			format.sampleRows++
		}
		first += format.sampleRows
		// Later rows with the same time column are the same table after a bad row, which must not be skipped.
		if best == nil || !best.hasTimeHeading &&
			(format.hasTimeHeading || format.dateColumn != best.dateColumn && format.sampleRows > best.sampleRows) {
			best = format
		}
	}
	return best
}

func (d *tableDetector) isSampleRow(r previewRow, format *tableFormat) bool {
	t := d.parseTime(r.cell(format.dateColumn), format.numericTime)
	return t.hasDate || d.dateGiven && t.hasTimeOfDay
}

// tableAt returns the table whose first samples are in the given row, if there is one.
func (d *tableDetector) tableAt(first int) *tableFormat {
	r := d.rows[first]
	if r.filledCells() < 2 &&
		!slices.ContainsFunc(d.rows[first-1].cells, func(text string) bool { return roleOf(text) == roleTime }) {
		return nil
	}
	var best *tableFormat
	for column, text := range r.cells {
		t := d.parseTime(text, true)
		if !t.hasDate && (!d.dateGiven || !t.hasTimeOfDay) {
			continue
		}
		header, named := d.findHeader(first, column)
		asText := d.parseTime(text, false)
		if header < 0 || !named && !asText.hasDate && !asText.hasTimeOfDay {
			continue
		}
		format := &tableFormat{firstLine: r.line, dateColumn: column, clockColumn: -1, hasTimeHeading: named, numericTime: named}
		d.readHeadings(format, header, first)
		if best == nil || format.hasTimeHeading && !best.hasTimeHeading ||
			format.hasTimeHeading == best.hasTimeHeading && t.hasDate && !d.parseTime(r.cell(best.dateColumn), true).hasDate {
			best = format
		}
		if best.hasTimeHeading && t.hasDate {
			break
		}
	}
	if best != nil {
		d.findClockColumn(best, r)
		for _, title := range d.rows[:first] {
			if title.line < best.firstLine {
				best.titleRows = append(best.titleRows, title.cells)
			}
		}
		_, zonedErr := time.Parse(point.TimeLayout, r.cell(0))
		_, localErr := time.Parse(csvcell.ExcelLayout, r.cell(0))
		best.isOwnExport = first == 1 && d.rows[0].looksExported && r.looksExported &&
			d.rows[0].cell(0) == "time" && (zonedErr == nil || localErr == nil)
	}
	return best
}

// findHeader returns the index of the header row above the row first, or -1.
// The result named reports whether the column has a heading such as "Time", or the user gave the header's line.
func (d *tableDetector) findHeader(first, column int) (header int, named bool) {
	const maxRowsAbove = 8
	header = -1
	for i := first - 1; i >= max(first-maxRowsAbove, 0); i-- {
		r := d.rows[i]
		isTime := roleOf(r.cell(column)) == roleTime
		switch {
		case d.headerLine > 0:
			if r.line == d.headerLine {
				return i, true
			}
		case d.parseTime(r.cell(column), false).hasDate:
			return header, false
		case r.filledCells() < 2:
		case isTime:
			return i, true
		case header < 0 && !isUnitRow(r, column) && !r.hasReadings(column):
			header = i
		}
	}
	return header, false
}

// isUnitRow reports whether a row under or over the headings gives the columns' units.
func isUnitRow(r previewRow, timeColumn int) bool {
	if r.hasReadings(timeColumn) {
		return false
	}
	var units, others, dashes int
	for i, text := range r.cells {
		name, _ := splitUnit(text)
		switch {
		case i <= timeColumn+1 && roleOf(text) == roleUnit && r.filledCells() > 1:
			return true
		case text == "" || i == timeColumn:
		case text == "-":
			dashes++
		case name == "" || csvcell.IsUnit(text) && (len(text) > 1 || strings.Contains("%CFKV", text)):
			units++
		default:
			others++
		}
	}
	return units+dashes > 0 && (units+dashes >= others || r.cell(timeColumn) == "" && 3*(units+dashes) >= others)
}

// readHeadings sets the headings and units from the header row and the rows around it.
// A row below the header that holds readings becomes the first row of samples.
func (d *tableDetector) readHeadings(format *tableFormat, header, first int) {
	format.headings = slices.Clone(d.rows[header].cells)
	upper := previewRow{}
	if header > 0 {
		upper = d.rows[header-1]
	}
	for _, r := range d.rows[header+1 : first] {
		switch {
		case isUnitRow(r, format.dateColumn):
			format.units = r.cells
		case r.hasReadings(format.dateColumn):
			format.firstLine = min(format.firstLine, r.line)
		case r.cell(format.dateColumn) == "" && r.filledCells() > 0: // names under their groups
			upper = previewRow{cells: format.headings}
			format.headings = slices.Clone(r.cells)
		}
	}
	for i := header - 1; i >= 0 && len(d.rows[i].cells) > 2 && len(d.rows[i].cells) >= len(d.rows[first].cells); i-- {
		if r := d.rows[i]; format.units == nil && roleOf(r.cell(0)) == roleUnit { // recorders list each channel's tag and unit
			format.units = r.cells
		} else if roleOf(r.cell(0)) == rolePoint || headingKey(r.cell(0)) == "ch" {
			upper = r
		}
	}
	group := ""
	count := map[string]int{}
	for _, heading := range format.headings {
		count[heading]++
	}
	for i := range max(len(format.headings), min(len(upper.cells), len(d.rows[first].cells))) {
		if i == len(format.headings) {
			format.headings = append(format.headings, "")
		}
		group = cmp.Or(upper.cell(i), group)
		if format.headings[i] == "" && upper.filledCells() > 1 {
			format.headings[i] = upper.cell(i)
		} else if count[format.headings[i]] > 1 && upper.filledCells() > 1 && format.headings[i] != "" {
			format.headings[i] = group + " " + format.headings[i]
		}
	}
	for len(format.headings) > 0 && format.headings[len(format.headings)-1] == "" {
		format.headings = format.headings[:len(format.headings)-1]
	}
}

// findClockColumn looks for a time of day in a column of its own: one headed as a time, or else next to a bare date.
func (d *tableDetector) findClockColumn(format *tableFormat, r previewRow) {
	day := d.parseTime(r.cell(format.dateColumn), format.numericTime)
	if !day.hasDate || day.timeOfDay != 0 {
		return
	}
	for i, text := range r.cells {
		named := roleOf(textAt(format.headings, i)) == roleTime
		t := d.parseTime(text, named)
		if i != format.dateColumn && (t.hasTimeOfDay && named ||
			t.hasTimeOfDay && !t.hasDate && !day.hasTimeOfDay && format.clockColumn < 0 &&
				(i == format.dateColumn+1 || i == format.dateColumn-1)) {
			format.clockColumn = i
			if named {
				return
			}
		} else if i != format.dateColumn && named && !day.hasTimeOfDay && format.clockColumn < 0 {
			format.clockColumn = i // reading the rows reports what is wrong with it
		}
	}
}

// assignRoles decides from the headings what each column holds.
func (f *tableFormat) assignRoles() error {
	f.width = max(len(f.headings), f.dateColumn+1, f.clockColumn+1)
	for r := range f.roleColumns {
		f.roleColumns[r] = -1
	}
	var keys []string
	found := make([]role, len(f.headings))
	for i, heading := range f.headings {
		if hasUndecoded([]byte(heading + textAt(f.units, i))) {
			return fmt.Errorf("the heading %q %w", heading, errUndecoded)
		}
		if i == f.dateColumn || i == f.clockColumn {
			readHeadingOffset(heading, &f.headingOffset)
			continue
		}
		keys = append(keys, headingKey(heading))
		if !strings.Contains(strings.TrimSuffix(heading, "."), ".") {
			found[i] = roleOf(heading)
		}
	}
	long := slices.Contains(found, rolePoint) && slices.Contains(found, roleValue)
	if !long && slices.Contains(found, rolePoint) && slices.Contains(keys, "mean") {
		return errors.New("the file holds the summaries of `export --every`, not samples; export it again without --every")
	}
	if !long && slices.Contains(found, roleQuality) && slices.Contains(found, roleUnit) {
		return errors.New(`the file has columns for unit and quality, so it needs one headed "point" and one headed "value" too`)
	}
	for i, r := range found {
		switch {
		case i == f.dateColumn || i == f.clockColumn || r == roleIgnored:
		case f.roleColumns[r] < 0 && (r == roleOffset || r == roleDevice || long && r >= rolePoint):
			f.roleColumns[r] = i
		default:
			f.pointColumns = append(f.pointColumns, i)
			f.isOwnExport = f.isOwnExport && strings.Contains(f.headings[i], ".")
		}
	}
	f.isOwnExport = f.isOwnExport && f.separator == ',' &&
		(!long || slices.Equal(f.headings[:min(len(f.headings), len(csvcell.LongHeadings))], csvcell.LongHeadings))
	return nil
}

// readHeadingOffset reads the offset in "Time (UTC)" or "Time, GMT+08:00".
func readHeadingOffset(heading string, zone *timestamp) {
	heading = strings.ToUpper(strings.TrimRight(heading, ")]） "))
	var ts timestamp
	i := max(strings.Index(heading, "UTC"), strings.Index(heading, "GMT"))
	if i >= 0 && new(timeParser).parseOffset([]byte(heading[i:]), &ts) {
		*zone = ts
	}
}
