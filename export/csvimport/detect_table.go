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

// maxTitleRows is how many rows are looked through for the table's start.
const maxTitleRows = 500

// shape is how a file arranges its table.
type shape struct {
	separator byte
	titles    [][]string // every row above the first sample, headings included
	firstLine int        // of samples
	headings  []string
	units     []string // from a row of their own
	width     int      // cells that a whole row has

	date, clock int        // the columns that hold the time; clock is -1 if date has it all
	numeric     bool       // the time may be a plain number
	zone        stamp      // the offset that its heading gives, if any
	columns     [roles]int // of each role, or -1
	points      []int      // the other columns
	own         bool       // export wrote it, so its quotes and names can be taken at their word
	named       bool       // the time's heading says what it is
	run         int        // rows of samples seen
}

func (s *shape) long() bool { return s.columns[rolePoint] >= 0 }

// row is one of the first records of a file.
type row struct {
	line  int
	cells []string
	plain bool // it ends in CR LF, and its first cell has no quotes
}

func (r row) cell(i int) string { return textAt(r.cells, i) }

func textAt(texts []string, i int) string {
	if i < 0 || i >= len(texts) {
		return ""
	}
	return texts[i]
}

func (r row) filled() (n int) {
	for _, text := range r.cells {
		n += rank(text != "")
	}
	return n
}

// hasReadings reports whether a row looks like samples, whatever is wrong with its time.
func (r row) hasReadings(timeColumn int) bool {
	return strings.IndexAny(r.cell(timeColumn), "0123456789") == 0 || slices.ContainsFunc(r.cells, func(text string) bool {
		kind := csvcell.Classify([]byte(text)).Kind
		return kind == csvcell.KindNumber || kind == csvcell.KindBool || kind == csvcell.KindQuality
	})
}

// findShape tries each separator on the start of a file, and returns the likeliest table.
func findShape(start []byte, whole bool, o ImportOptions) (*shape, error) {
	var best *shape
	var bestRows []row
	var failure error
	for _, separator := range []byte(",;\t|") {
		rows, err := firstRows(start, whole, separator)
		failure = cmp.Or(failure, err)
		f := finder{rows: rows, headerLine: o.HeaderLine, dated: !o.Date.IsZero()}
		if s := f.table(); s != nil && (best == nil || cmp.Or(rank(s.named)-rank(best.named), len(s.headings)-len(best.headings)) > 0) {
			best, s.separator = s, separator
		}
		if len(rows) > 0 && (bestRows == nil || len(rows[len(rows)-1].cells) > len(bestRows[len(bestRows)-1].cells)) {
			bestRows = rows
		}
	}
	if best != nil {
		return best, best.assignRoles()
	}
	return nil, cmp.Or(failure, whyNoTable(bestRows))
}

func firstRows(start []byte, whole bool, separator byte) (rows []row, err error) {
	const maxCells = 200_000
	r := newRecords(bytes.NewReader(start), separator)
	for cells := 0; len(rows) < maxTitleRows && cells < maxCells; cells += len(r.cells) {
		if err := r.next(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return rows, err
		}
		if whole || len(r.rest) > 0 || !r.ended {
			rows = append(rows, row{r.line, r.texts(), r.crlf && !r.cells[0].quoted})
		}
	}
	return rows, nil
}

func whyNoTable(rows []row) error {
	const example = `times should look like "2026-03-01 08:00:00"`
	if len(rows) == 0 {
		return errors.New("the file is empty")
	}
	var parser stampParser
	for i, r := range rows {
		column := slices.IndexFunc(r.cells, func(text string) bool { return roleOf(text) == roleTime })
		switch {
		case column < 0 || r.filled() < 2:
		case i == len(rows)-1:
			return errors.New("the file has headings, but no rows of samples")
		default:
			text := rows[i+1].cell(column)
			if s, ok := parser.parse([]byte(text), false); ok && !s.hasDate {
				return fmt.Errorf("line %d: %q has no date; if the file is of one day, give it with --date. "+
					"If Excel saved the file, import the original: Excel saves only what a cell shows", rows[i+1].line, text)
			}
			return fmt.Errorf("line %d: %.40q is not a time; %s", rows[i+1].line, text, example)
		}
	}
	if s, _ := parser.parse([]byte(rows[0].cell(0)), false); s.hasDate && rows[0].filled() > 1 {
		return errors.New(`the file has no headings; add a first line that names the columns, such as "time,pv,sp"`)
	}
	return fmt.Errorf("no table was found in the first %d rows: it needs headings, a column of times, and commas, semicolons or tabs between the columns; %s",
		maxTitleRows, example)
}

// finder looks for the table among a file's first rows.
type finder struct {
	rows       []row
	headerLine int  // if the user gave it
	dated      bool // the user gave the date
	parser     stampParser
}

func (f *finder) stamp(text string, numeric bool) stamp {
	if s, ok := f.parser.parse([]byte(text), numeric); ok {
		return s
	}
	return stamp{}
}

// table prefers the first table whose time has a heading that says so, and else the one with the most rows:
// details of an export, such as "Start,2026-03-01", look like a small table too.
func (f *finder) table() (best *shape) {
	for first := 1; first < len(f.rows); first++ {
		s := f.tableAt(first)
		if s == nil {
			continue
		}
		for first+s.run < len(f.rows) && f.isSample(f.rows[first+s.run], s) {
			s.run++
		}
		first += s.run
		// A later run in the same column is the same table after a faulty row, which must not be passed over.
		if best == nil || !best.named && (s.named || s.date != best.date && s.run > best.run) {
			best = s
		}
	}
	return best
}

func (f *finder) isSample(r row, s *shape) bool {
	t := f.stamp(r.cell(s.date), s.numeric)
	return t.hasDate || f.dated && t.hasClock
}

// tableAt returns the table whose first samples are in the given row, if there is one.
func (f *finder) tableAt(first int) *shape {
	r := f.rows[first]
	if r.filled() < 2 && !slices.ContainsFunc(f.rows[first-1].cells, func(text string) bool { return roleOf(text) == roleTime }) {
		return nil
	}
	var best *shape
	for column, text := range r.cells {
		t := f.stamp(text, true)
		if !t.hasDate && (!f.dated || !t.hasClock) {
			continue
		}
		header, named := f.header(first, column)
		plain := f.stamp(text, false)
		if header < 0 || !named && !plain.hasDate && !plain.hasClock {
			continue
		}
		s := &shape{firstLine: r.line, date: column, clock: -1, named: named, numeric: named}
		f.readHeadings(s, header, first)
		if best == nil || s.named && !best.named || s.named == best.named && t.hasDate && !f.stamp(r.cell(best.date), true).hasDate {
			best = s
		}
		if best.named && t.hasDate {
			break
		}
	}
	if best != nil {
		f.findClock(best, r)
		for _, title := range f.rows[:first] {
			if title.line < best.firstLine {
				best.titles = append(best.titles, title.cells)
			}
		}
		_, zoned := time.Parse(point.TimeLayout, r.cell(0))
		_, local := time.Parse(csvcell.ExcelLayout, r.cell(0))
		best.own = first == 1 && f.rows[0].plain && r.plain && f.rows[0].cell(0) == "time" && (zoned == nil || local == nil)
	}
	return best
}

// header returns the row above first that heads a column of times, and whether it names the column as such.
func (f *finder) header(first, column int) (header int, named bool) {
	const reach = 8
	header = -1
	for i := first - 1; i >= max(first-reach, 0); i-- {
		r := f.rows[i]
		isTime := roleOf(r.cell(column)) == roleTime
		switch {
		case f.headerLine > 0:
			if r.line == f.headerLine {
				return i, true
			}
		case f.stamp(r.cell(column), false).hasDate:
			return header, false
		case r.filled() < 2:
		case isTime:
			return i, true
		case header < 0 && !isUnitRow(r, column) && !r.hasReadings(column):
			header = i
		}
	}
	return header, false
}

// isUnitRow reports whether a row under or over the headings gives the columns' units.
func isUnitRow(r row, timeColumn int) bool {
	if r.hasReadings(timeColumn) {
		return false
	}
	units, others, dashes := 0, 0, 0
	for i, text := range r.cells {
		name, _ := splitUnit(text)
		switch {
		case i <= timeColumn+1 && roleOf(text) == roleUnit && r.filled() > 1:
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

// readHeadings joins the rows that head the table. One that holds readings is left to be read as samples.
func (f *finder) readHeadings(s *shape, header, first int) {
	s.headings = slices.Clone(f.rows[header].cells)
	upper := row{}
	if header > 0 {
		upper = f.rows[header-1]
	}
	for _, r := range f.rows[header+1 : first] {
		switch {
		case isUnitRow(r, s.date):
			s.units = r.cells
		case r.hasReadings(s.date):
			s.firstLine = min(s.firstLine, r.line)
		case r.cell(s.date) == "" && r.filled() > 0: // names under their groups
			upper, s.headings = row{cells: s.headings}, slices.Clone(r.cells)
		}
	}
	for i := header - 1; i >= 0 && len(f.rows[i].cells) > 2 && len(f.rows[i].cells) >= len(f.rows[first].cells); i-- {
		if r := f.rows[i]; s.units == nil && roleOf(r.cell(0)) == roleUnit { // recorders list each channel's tag and unit
			s.units = r.cells
		} else if roleOf(r.cell(0)) == rolePoint || keyword(r.cell(0)) == "ch" {
			upper = r
		}
	}
	group, count := "", map[string]int{}
	for _, heading := range s.headings {
		count[heading]++
	}
	for i := range max(len(s.headings), min(len(upper.cells), len(f.rows[first].cells))) {
		if i == len(s.headings) {
			s.headings = append(s.headings, "")
		}
		if group = cmp.Or(upper.cell(i), group); s.headings[i] == "" && upper.filled() > 1 {
			s.headings[i] = upper.cell(i)
		} else if count[s.headings[i]] > 1 && upper.filled() > 1 && s.headings[i] != "" {
			s.headings[i] = group + " " + s.headings[i]
		}
	}
	for len(s.headings) > 0 && s.headings[len(s.headings)-1] == "" {
		s.headings = s.headings[:len(s.headings)-1]
	}
}

// findClock looks for a time of day in a column of its own: one headed as a time, or else next to a bare date.
func (f *finder) findClock(s *shape, r row) {
	day := f.stamp(r.cell(s.date), s.numeric)
	if !day.hasDate || day.clock != 0 {
		return
	}
	for i, text := range r.cells {
		named := roleOf(textAt(s.headings, i)) == roleTime
		t := f.stamp(text, named)
		if i != s.date && (t.hasClock && named || t.hasClock && !t.hasDate && !day.hasClock && s.clock < 0 && (i == s.date+1 || i == s.date-1)) {
			if s.clock = i; named {
				return
			}
		} else if i != s.date && named && !day.hasClock && s.clock < 0 {
			s.clock = i // the rows will say what is wrong with it
		}
	}
}

func (s *shape) assignRoles() error {
	s.width = max(len(s.headings), s.date+1, s.clock+1)
	for r := range s.columns {
		s.columns[r] = -1
	}
	var keywords []string
	found := make([]role, len(s.headings))
	for i, heading := range s.headings {
		if undecoded([]byte(heading + textAt(s.units, i))) {
			return fmt.Errorf("the heading %q %w", heading, errUndecoded)
		}
		if i == s.date || i == s.clock {
			readHeadingOffset(heading, &s.zone)
			continue
		}
		if keywords = append(keywords, keyword(heading)); !strings.Contains(strings.TrimSuffix(heading, "."), ".") {
			found[i] = roleOf(heading)
		}
	}
	long := slices.Contains(found, rolePoint) && slices.Contains(found, roleValue)
	if !long && slices.Contains(found, rolePoint) && slices.Contains(keywords, "mean") {
		return errors.New("the file holds the summaries of `export --every`, not samples; export it again without --every")
	}
	if !long && slices.Contains(found, roleQuality) && slices.Contains(found, roleUnit) {
		return errors.New(`the file has columns for unit and quality, so it needs one headed "point" and one headed "value" too`)
	}
	for i, r := range found {
		switch {
		case i == s.date || i == s.clock || r == roleIgnored:
		case s.columns[r] < 0 && (r == roleOffset || r == roleDevice || long && r >= rolePoint):
			s.columns[r] = i
		default:
			s.points = append(s.points, i)
			s.own = s.own && strings.Contains(s.headings[i], ".")
		}
	}
	s.own = s.own && s.separator == ',' && (!long || slices.Equal(s.headings[:min(len(s.headings), len(csvcell.LongHeadings))], csvcell.LongHeadings))
	return nil
}

// readHeadingOffset reads the offset in "Time (UTC)" or "Time, GMT+08:00".
func readHeadingOffset(heading string, zone *stamp) {
	heading = strings.ToUpper(strings.TrimRight(heading, ")]） "))
	var s stamp
	if i := max(strings.Index(heading, "UTC"), strings.Index(heading, "GMT")); i >= 0 && new(stampParser).parseOffset([]byte(heading[i:]), &s) {
		*zone = s
	}
}
