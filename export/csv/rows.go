package csv

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"looplog/storage/point"
)

// emit takes one row: its time, and its other cells, which it must not keep. An absent value is an empty cell.
type emit func(at time.Time, cells []point.Value) error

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
	var longer []point.Value
	return func(at time.Time, cells []point.Value) error {
		longer = append(append(longer[:0], cells...), point.Text(at.In(zone).Format("UTC-07:00")))
		return out(at, longer)
	}
}

// samples calls each for every sample, with its column.
func (t *table) samples(ctx context.Context, each func(scan *point.Scan, s *point.Sample, column int) error) error {
	for scan, err := range t.store.Scans(ctx, t.Query) {
		if err != nil {
			return err
		}
		places := t.places[scan.Device]
		for i := range scan.Samples {
			s := &scan.Samples[i]
			column := t.place(places[s.Point], s.Unit)
			if t.Every > 0 && (s.Value.Kind() == point.KindText || column < 0 && s.Quality != point.Good) {
				continue
			}
			if column < 0 || scan.Imported && !t.imported {
				return fmt.Errorf("%s.%s gained history during the export; export again", scan.Device, s.Point)
			}
			if err := each(&scan, s, column); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *table) longRows(ctx context.Context, out emit) error {
	var cells []point.Value
	return t.samples(ctx, func(scan *point.Scan, s *point.Sample, _ int) error {
		cells = append(cells[:0], point.Text(scan.Device), point.Text(s.Point), s.Value, point.Text(s.Unit), point.Text(s.Quality.String()))
		if t.imported {
			cells = append(cells, point.Bool(scan.Imported))
		}
		return out(scan.Time, cells)
	})
}

// wideRows gives the scans of one millisecond a row together. A cell is never filled from another time.
func (t *table) wideRows(ctx context.Context, out emit) error {
	var (
		cells    = make([]point.Value, len(t.columns), len(t.columns)+1)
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
	err := t.samples(ctx, func(scan *point.Scan, s *point.Sample, column int) error {
		if !scan.Time.Equal(at) || cells[column].Kind() != point.KindNone {
			if err := flush(); err != nil {
				return err
			}
			at = scan.Time
		}
		if cells[column] = s.Value; s.Quality != point.Good {
			cells[column] = point.Text(s.Quality.String())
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
func (t *table) markImported(cells []point.Value, imported *devices) []point.Value {
	if t.imported {
		cells = append(cells, point.Text(strings.Join(*imported, ", ")))
	}
	*imported = (*imported)[:0]
	return cells
}
