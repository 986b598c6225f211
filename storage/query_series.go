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

// Series lists what is stored: devices by name, and each one's points in the order they first came.
// Patterns, if there are any, choose the points.
func (s *Store) Series(ctx context.Context, patterns ...string) (all []Series, err error) {
	err = s.read(ctx, func(t *tx) error {
		views, err := t.views(Query{Points: patterns})
		if err != nil {
			return err
		}
		all, err = t.series(views)
		return err
	})
	return all, err
}

func (t *tx) series(views []*view) (all []Series, err error) {
	index := map[Series]int{}
	for _, v := range views {
		listed, err := t.catalog(v)
		if err != nil {
			return nil, err
		}
		for _, l := range listed {
			key := Series{Device: v.Device, Model: v.Model, Point: l.Point, Unit: l.Unit, Imported: v.Origin == chunk.Imported}
			at, known := index[key]
			if !known {
				at, index[key] = len(all), len(all)
				key.First = chunk.Time(l.start)
				all = append(all, key)
			}
			s := &all[at]
			if !known || l.end >= s.Last.UnixMilli() {
				s.Last, s.Kind, s.Slow, s.Alarm = chunk.Time(l.end), cmp.Or(l.kind, s.Kind), l.Slow, l.Alarm
			}
			s.First = chunk.Time(min(l.start, s.First.UnixMilli()))
		}
	}
	return all, nil
}

// catalog lists a view's chosen columns, with the journal's added and without what retention has taken.
func (t *tx) catalog(v *view) (catalog, error) {
	s, err := t.stream(v.id)
	if err != nil {
		return nil, err
	}
	oldest := int64(latest)
	if _, err := t.query("SELECT since FROM chunks WHERE stream = ? AND +first < ? ORDER BY since LIMIT 1", v.id, v.packed).one(&oldest); err != nil {
		return nil, err
	}
	listed := slices.DeleteFunc(s.catalog, func(l listing) bool { return l.end < oldest })
	for i := range listed {
		listed[i].start = max(listed[i].start, oldest)
	}
	var samples []point.Sample
	var stats []chunk.Stat
	for _, e := range v.tail {
		samples, stats = e.AppendSamples(samples[:0], nil), stats[:0]
		for i, c := range e.Layout.Columns {
			stats = append(stats, chunk.Stat{Column: c, Start: e.Time, End: e.Time, Kind: samples[i].Value.Kind()})
		}
		listed.add(stats, e.number)
	}
	return slices.DeleteFunc(listed, func(l listing) bool { return !v.keep.Keeps(l.Point) }), nil
}
