// This file holds Export, and chooses an export's columns and headings.

package csv

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"looplog/export/internal/csvcell"
	"looplog/storage"
	"looplog/storage/point"
)

// Format is the kind of file to write.
type Format string

// The formats.
const (
	CSV  Format = "csv"
	XLSX Format = "xlsx"
)

// ErrTooLarge marks an export that does not fit on a workbook's sheet.
var ErrTooLarge = errors.New("too much for one sheet")

// Options says what to export and how. The zero value is everything, as wide CSV in UTC.
type Options struct {
	Query  storage.Query
	Layout Layout
	Format Format
	Every  time.Duration // if set, the minimum, mean and maximum of each interval instead of the samples
	Excel  bool          // CSV with a byte-order mark, and times that Excel reads as times
	Zone   *time.Location
}

// Export writes history to w. CSV is streamed, in memory that does not grow with the period.
func Export(ctx context.Context, store *storage.Store, w io.Writer, o Options) error {
	series, err := store.Series(ctx)
	if err != nil {
		return err
	}
	t := newTable(store, series, o)
	if o.Format == XLSX {
		return t.writeWorkbook(ctx, w)
	}
	return t.writeCSV(ctx, w)
}

// table holds one export's columns, and produces its rows.
type table struct {
	Options
	store         *storage.Store
	columns       []column
	columnIndexes map[string]map[string][]int // by device and point: its columns, one a unit
	firstTime     time.Time                   // the earliest sample of any column
	hasImported   bool                        // some of the data is imported
	needsOffset   bool                        // the times are written without an offset, and the zone's offset changes
}

// column is one point in one unit, so that a change of unit is never hidden under one heading.
type column struct {
	storage.Series
	numeric             bool
	style               textStyle // of its samples
	device, point, unit cell
}

func newTable(store *storage.Store, all []storage.Series, o Options) *table {
	o.Zone = cmp.Or(o.Zone, time.UTC)
	o.Query.Borrow = true
	t := &table{Options: o, store: store, columnIndexes: map[string]map[string][]int{}}
	var last time.Time
	for _, s := range all {
		if !t.includes(s) {
			continue
		}
		t.addColumn(s)
		t.hasImported = t.hasImported || s.Imported
		if t.firstTime.IsZero() || s.First.Before(t.firstTime) {
			t.firstTime = s.First
		}
		last = later(last, s.Last)
	}
	// What is logged during the export is left out, since it might need a column that is not there.
	if end := last.Add(time.Millisecond); o.Query.To.IsZero() || end.Before(o.Query.To) {
		t.Query.To = end
	}
	if o.Excel || o.Format == XLSX {
		_, change := later(t.firstTime, o.Query.From).Add(-time.Hour).In(o.Zone).ZoneBounds()
		t.needsOffset = len(t.columns) > 0 && !change.IsZero() && change.Before(t.Query.To.Add(time.Hour))
	}
	return t
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// includes reports whether a series belongs in the export.
func (t *table) includes(s storage.Series) bool {
	q := t.Query
	if s.Last.Before(q.From) || !q.To.IsZero() && !s.First.Before(q.To) || t.Every > 0 && s.Kind == point.KindText {
		return false
	}
	return matchesAny(q.Points, s)
}

// matchesAny reports whether a series matches one of the patterns, or there are none.
func matchesAny(patterns []string, s storage.Series) bool {
	name := s.Name()
	return len(patterns) == 0 || slices.ContainsFunc(patterns, func(p string) bool { return point.Match(p, name) })
}

func (t *table) addColumn(s storage.Series) {
	if t.columnIndexes[s.Device] == nil {
		t.columnIndexes[s.Device] = map[string][]int{}
	}
	i := t.findColumn(t.columnIndexes[s.Device][s.Point], s.Unit)
	if i < 0 {
		i = len(t.columns)
		t.columns = append(t.columns, column{
			Series: s,
			device: precheckedLabel(s.Device),
			point:  precheckedLabel(s.Point),
			unit:   precheckedLabel(s.Unit),
		})
		t.columnIndexes[s.Device][s.Point] = append(t.columnIndexes[s.Device][s.Point], i)
	}
	c := &t.columns[i]
	c.numeric = c.numeric || s.Kind == point.KindNumber
	c.Imported = c.Imported || s.Imported
	if s.Kind != point.KindText || s.Unit != "" {
		c.style = styleQuoted
	}
}

// precheckedLabel returns a label cell that is written many times, so it checks only once whether it needs quotes.
func precheckedLabel(text string) cell {
	if string(appendText(nil, text, false)) == text {
		return cell{point.Text(text), styleBare}
	}
	return labelCell(text)
}

// findColumn returns which of a point's columns has the unit, or -1.
func (t *table) findColumn(candidates []int, unit string) int {
	for _, i := range candidates {
		if t.columns[i].Unit == unit {
			return i
		}
	}
	return -1
}

// heading is "oven1.pv [°C]", or with a statistic "oven1.pv mean [°C]".
func (c column) heading(statistic string) string {
	text := c.Name()
	if statistic != "" {
		text += " " + statistic
	}
	if c.Unit != "" || strings.HasSuffix(text, "]") { // or else the name's end would be read as its unit
		text += " [" + c.Unit + "]"
	}
	return text
}

func (t *table) headings() []string {
	headings := []string{"time"}
	switch {
	case t.Layout == Long && t.Every > 0:
		headings = append(headings, "device", "point", "min", "mean", "max", "unit", "quality", "count", "bad")
	case t.Layout == Long:
		headings = slices.Clone(csvcell.LongHeadings)
	case t.Every > 0:
		for _, c := range t.columns {
			headings = append(headings, c.heading("min"), c.heading("mean"), c.heading("max"))
		}
	default:
		for _, c := range t.columns {
			headings = append(headings, c.heading(""))
		}
	}
	if t.hasImported {
		headings = append(headings, csvcell.ImportedHeading)
	}
	if t.needsOffset {
		headings = append(headings, csvcell.OffsetHeading)
	}
	return headings
}
