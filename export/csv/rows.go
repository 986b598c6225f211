// This file turns scans into the rows of the wide and the long layout.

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

// cell is one cell of a row. An absent value is an empty cell.
type cell struct {
	point.Value
	style textStyle
}

// textStyle says when a text is quoted in CSV.
type textStyle uint8

const (
	styleValue  textStyle = iota // a sample's text: quoted if it would be read as anything but that text
	styleQuoted                  // a sample's text in a column that holds other types or has a unit: always quoted
	styleLabel                   // a name or a unit: quoted only if CSV needs it
	styleBare                    // known to need neither quotes nor an apostrophe
)

func labelCell(text string) cell { return cell{point.Text(text), styleLabel} }

func qualityCell(q point.Quality) cell { return cell{point.Text(q.String()), styleBare} }

func valueCell(v point.Value) cell { return cell{Value: v} }

// rowFunc receives one row: its time, and its other cells, which it must not keep.
type rowFunc func(at time.Time, cells []cell) error

// eachRow calls emit for each of the table's rows, in time order.
func (t *table) eachRow(ctx context.Context, emit rowFunc) error {
	if len(t.columns) == 0 {
		return nil
	}
	if t.needsOffset {
		emit = withOffset(emit, t.Zone)
	}
	switch {
	case t.Every > 0:
		return t.intervalRows(ctx, emit)
	case t.Layout == Long:
		return t.longRows(ctx, emit)
	default:
		return t.wideRows(ctx, emit)
	}
}

// withOffset adds the UTC offset to each row, which tells apart the two passes of the hour that summer time repeats.
func withOffset(emit rowFunc, zone *time.Location) rowFunc {
	var extended []cell
	var offsetCell cell
	lastOffset := 1 // no zone has this offset
	return func(at time.Time, cells []cell) error {
		if _, offset := at.In(zone).Zone(); offset != lastOffset {
			lastOffset = offset
			offsetCell = labelCell(at.In(zone).Format("UTC-07:00"))
		}
		extended = append(append(extended[:0], cells...), offsetCell)
		return emit(at, extended)
	}
}

// eachScan calls visit for every scan, with the column of each of its samples, or -1 for one that a summary leaves out.
func (t *table) eachScan(ctx context.Context, visit func(scan *point.Scan, columns []int) error) error {
	columnsByDevice := map[string][]int{} // a device's scans mostly hold the same points
	var scan point.Scan
	var err error
	for scan, err = range t.store.Scans(ctx, t.Query) {
		if err != nil {
			return err
		}
		columns := columnsByDevice[scan.Device]
		if len(columns) < len(scan.Samples) {
			columns = slices.Repeat([]int{-1}, len(scan.Samples))
			columnsByDevice[scan.Device] = columns
		}
		for i := range scan.Samples {
			s := &scan.Samples[i]
			if c := columns[i]; c < 0 || t.columns[c].Point != s.Point || t.columns[c].Unit != s.Unit {
				columns[i] = t.findColumn(t.columnIndexes[scan.Device][s.Point], s.Unit)
			}
			if columns[i] < 0 && t.Every == 0 || scan.Imported && !t.hasImported {
				return fmt.Errorf("%s.%s gained history during the export; export again", scan.Device, s.Point)
			}
		}
		if err := visit(&scan, columns[:len(scan.Samples)]); err != nil {
			return err
		}
	}
	return nil
}

func (t *table) longRows(ctx context.Context, emit rowFunc) error {
	cells := make([]cell, len(csvcell.LongHeadings)-1)
	if t.hasImported {
		cells = append(cells, cell{})
	}
	return t.eachScan(ctx, func(scan *point.Scan, columns []int) error {
		if t.hasImported {
			cells[len(cells)-1] = valueCell(point.Bool(scan.Imported))
		}
		for i, column := range columns {
			s, c := &scan.Samples[i], &t.columns[column]
			cells[0] = c.device
			cells[1] = c.point
			cells[2] = cell{s.Value, c.style}
			cells[3] = c.unit
			cells[4] = qualityCell(s.Quality)
			if err := emit(scan.Time, cells); err != nil {
				return err
			}
		}
		return nil
	})
}

// wideRows puts the scans of one millisecond in one row. A cell is never filled from another time.
func (t *table) wideRows(ctx context.Context, emit rowFunc) error {
	var (
		cells    = make([]cell, len(t.columns), len(t.columns)+1)
		at       time.Time
		imported deviceList
	)
	flush := func() error {
		if at.IsZero() {
			return nil
		}
		defer clear(cells)
		return emit(at, t.appendImported(cells, &imported))
	}
	err := t.eachScan(ctx, func(scan *point.Scan, columns []int) error {
		if !scan.Time.Equal(at) || slices.ContainsFunc(columns, func(c int) bool { return cells[c].Kind() != point.KindNone }) {
			if err := flush(); err != nil {
				return err
			}
			at = scan.Time
		}
		for i, c := range columns {
			if s := &scan.Samples[i]; s.Quality == point.Good {
				cells[c] = cell{s.Value, t.columns[c].style}
			} else {
				cells[c] = qualityCell(s.Quality)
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

// deviceList holds the devices whose cells in a wide row were imported.
type deviceList []string

func (d *deviceList) add(name string) {
	if !slices.Contains(*d, name) {
		*d = append(*d, name)
	}
}

// appendImported adds the cell that names the imported devices, if the table has that column, and empties the list.
func (t *table) appendImported(cells []cell, imported *deviceList) []cell {
	if t.hasImported {
		cells = append(cells, labelCell(strings.Join(*imported, ", ")))
	}
	*imported = (*imported)[:0]
	return cells
}
