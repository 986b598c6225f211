package csv

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"looplog/export/internal/csvcell"
	"looplog/storage/point"
)

// item is one cell of a row. An absent value is an empty cell.
type item struct {
	point.Value
	style textStyle
}

// textStyle is how much care a text needs in CSV.
type textStyle uint8

const (
	styleValue  textStyle = iota // a sample's: it is quoted if it would be read as anything but that text
	styleQuoted                  // a sample's, in a column that holds other types or has a unit
	styleLabel                   // a name or a unit
	styleBare                    // known to need neither quotes nor a guard
)

func label(text string) item { return item{point.Text(text), styleLabel} }

func word(q point.Quality) item { return item{point.Text(q.String()), styleBare} }

func plain(v point.Value) item { return item{Value: v} }

// emit takes one row: its time, and its other cells, which it must not keep.
type emit func(at time.Time, cells []item) error

// rows makes the table's rows in time order.
func (t *table) rows(ctx context.Context, out emit) error {
	if len(t.columns) == 0 {
		return nil
	}
	if t.offsets {
		out = withOffset(out, t.Zone)
	}
	switch {
	case t.Every > 0:
		return t.intervalRows(ctx, out)
	case t.Layout == Long:
		return t.longRows(ctx, out)
	default:
		return t.wideRows(ctx, out)
	}
}

// withOffset adds the cell that tells apart the two hours that summer time gives the same name.
func withOffset(out emit, zone *time.Location) emit {
	var longer []item
	var cell item
	shown := 1 // no zone's
	return func(at time.Time, cells []item) error {
		if _, offset := at.In(zone).Zone(); offset != shown {
			shown, cell = offset, label(at.In(zone).Format("UTC-07:00"))
		}
		longer = append(append(longer[:0], cells...), cell)
		return out(at, longer)
	}
}

// scans calls each for every scan, with the column of each of its samples, or -1 for one that a summary leaves out.
func (t *table) scans(ctx context.Context, each func(scan *point.Scan, columns []int) error) error {
	previous := map[string][]int{} // a device's scans mostly hold the same points
	var scan point.Scan
	var err error
	for scan, err = range t.store.Scans(ctx, t.Query) {
		if err != nil {
			return err
		}
		columns := previous[scan.Device]
		if len(columns) < len(scan.Samples) {
			columns = slices.Repeat([]int{-1}, len(scan.Samples))
			previous[scan.Device] = columns
		}
		for i := range scan.Samples {
			s := &scan.Samples[i]
			if c := columns[i]; c < 0 || t.columns[c].Point != s.Point || t.columns[c].Unit != s.Unit {
				columns[i] = t.place(t.places[scan.Device][s.Point], s.Unit)
			}
			if columns[i] < 0 && t.Every == 0 || scan.Imported && !t.imported {
				return fmt.Errorf("%s.%s gained history during the export; export again", scan.Device, s.Point)
			}
		}
		if err := each(&scan, columns[:len(scan.Samples)]); err != nil {
			return err
		}
	}
	return nil
}

func (t *table) longRows(ctx context.Context, out emit) error {
	cells := make([]item, len(csvcell.LongHeadings)-1)
	if t.imported {
		cells = append(cells, item{})
	}
	return t.scans(ctx, func(scan *point.Scan, columns []int) error {
		if t.imported {
			cells[len(cells)-1] = plain(point.Bool(scan.Imported))
		}
		for i, column := range columns {
			s, c := &scan.Samples[i], &t.columns[column]
			cells[0], cells[1], cells[2], cells[3], cells[4] = c.device, c.point, item{s.Value, c.style}, c.unit, word(s.Quality)
			if err := out(scan.Time, cells); err != nil {
				return err
			}
		}
		return nil
	})
}

// wideRows gives the scans of one millisecond a row together. A cell is never filled from another time.
func (t *table) wideRows(ctx context.Context, out emit) error {
	var (
		cells    = make([]item, len(t.columns), len(t.columns)+1)
		at       time.Time
		imported devices
	)
	flush := func() error {
		if at.IsZero() {
			return nil
		}
		defer clear(cells)
		return out(at, t.markImported(cells, &imported))
	}
	err := t.scans(ctx, func(scan *point.Scan, columns []int) error {
		if !scan.Time.Equal(at) || slices.ContainsFunc(columns, func(c int) bool { return cells[c].Kind() != point.KindNone }) {
			if err := flush(); err != nil {
				return err
			}
			at = scan.Time
		}
		for i, c := range columns {
			if s := &scan.Samples[i]; s.Quality == point.Good {
				cells[c] = item{s.Value, t.columns[c].style}
			} else {
				cells[c] = word(s.Quality)
			}
		}
		if scan.Imported {
			imported.add(scan.Device)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}

// devices lists those whose cells in a wide row were imported.
type devices []string

func (d *devices) add(name string) {
	if !slices.Contains(*d, name) {
		*d = append(*d, name)
	}
}

// markImported adds the cell that names them, and empties the list.
func (t *table) markImported(cells []item, imported *devices) []item {
	if t.imported {
		cells = append(cells, label(strings.Join(*imported, ", ")))
	}
	*imported = (*imported)[:0]
	return cells
}
