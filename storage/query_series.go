// This file lists the series that the store holds: each point with its model, unit, and first and last time.

package storage

import (
	"cmp"
	"context"
	"slices"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

// Series is the samples of one point that share a model, a unit, and whether they were imported.
type Series struct {
	Device, Model, Point, Unit string
	Kind                       point.Kind // of its newest good sample; KindNone if it never had one
	Slow, Alarm, Imported      bool
	First, Last                time.Time
}

// Name returns the point's full name.
func (s Series) Name() string { return s.Device + "." + s.Point }

// Series lists what is stored: devices by name, and each one's points in order of first appearance. Patterns, if there
// are any, choose the points.
func (s *Store) Series(ctx context.Context, patterns ...string) (all []Series, err error) {
	err = s.read(ctx, func(t *tx) error {
		views, err := t.streamViews(Query{Points: patterns})
		if err != nil {
			return err
		}
		all, err = t.series(views)
		return err
	})
	return all, err
}

func (t *tx) series(views []*streamView) (all []Series, err error) {
	index := map[Series]int{}
	for _, v := range views {
		columns, err := t.viewCatalog(v)
		if err != nil {
			return nil, err
		}
		for _, col := range columns {
			key := Series{Device: v.Device, Model: v.Model, Point: col.Point, Unit: col.Unit, Imported: v.Origin == chunk.Imported}
			at, known := index[key]
			if !known {
				at = len(all)
				index[key] = len(all)
				key.First = chunk.Time(col.start)
				all = append(all, key)
			}
			s := &all[at]
			if !known || col.end >= s.Last.UnixMilli() {
				s.Last = chunk.Time(col.end)
				s.Kind = cmp.Or(col.kind, s.Kind)
				s.Slow = col.Slow
				s.Alarm = col.Alarm
			}
			s.First = chunk.Time(min(col.start, s.First.UnixMilli()))
		}
	}
	return all, nil
}

// viewCatalog lists a view's chosen columns, including the journal's and without those that retention has deleted.
func (t *tx) viewCatalog(v *streamView) (catalog, error) {
	s, err := t.loadStream(v.id)
	if err != nil {
		return nil, err
	}
	oldest := int64(maxTime)
	const query = "SELECT since FROM chunks WHERE stream = ? AND +first < ? ORDER BY since LIMIT 1"
	if _, err := t.query(query, v.id, v.packed).one(&oldest); err != nil {
		return nil, err
	}
	columns := slices.DeleteFunc(s.catalog, func(col catalogColumn) bool { return col.end < oldest })
	for i := range columns {
		columns[i].start = max(columns[i].start, oldest)
	}
	var samples []point.Sample
	var stats []chunk.Stat
	for _, scan := range v.unpacked {
		samples = scan.AppendSamples(samples[:0], nil)
		stats = stats[:0]
		for i, c := range scan.Layout.Columns {
			stats = append(stats, chunk.Stat{Column: c, Start: scan.Time, End: scan.Time, Kind: samples[i].Value.Kind()})
		}
		columns.add(stats, scan.number)
	}
	return slices.DeleteFunc(columns, func(col catalogColumn) bool { return !v.filter.Keeps(col.Point) }), nil
}
