// This file finds the periods during which alarm points were on.

package storage

import (
	"cmp"
	"context"
	"slices"
	"time"

	"looplog/storage/point"
)

// Alarm is a time during which an alarm point was true. A bad sample or a silent device does not end it.
type Alarm struct {
	Device, Point string
	Start, End    time.Time // End is zero if it was still on at the end of the query
	Earlier       bool      // it was on already at the query's From, which is given as Start
}

// Alarms returns the alarms of the chosen points that were on at any time of the period, by start.
func (s *Store) Alarms(ctx context.Context, q Query) ([]Alarm, error) {
	series, err := s.Series(ctx, q.Points...)
	byDevice := map[string][]string{}
	for _, one := range series {
		if one.Alarm {
			byDevice[one.Device] = append(byDevice[one.Device], one.Name())
		}
	}
	var alarms []Alarm
	for _, names := range byDevice {
		if err == nil {
			alarms, err = s.appendAlarms(ctx, alarms, Query{From: q.From, To: q.To, Points: names, AsOf: q.AsOf})
		}
	}
	slices.SortFunc(alarms, func(a, b Alarm) int {
		return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(a.Device, b.Device), cmp.Compare(a.Point, b.Point))
	})
	return alarms, err
}

// appendAlarms adds the alarms of one device.
func (s *Store) appendAlarms(ctx context.Context, alarms []Alarm, q Query) ([]Alarm, error) {
	on := map[string]int{}
	apply := func(scan point.Scan, earlier bool) {
		for _, sample := range scan.Samples {
			switch at, wasOn := on[sample.Point]; {
			case sample.Value.Kind() != point.KindBool || sample.Value.True() == wasOn:
			case wasOn:
				alarms[at].End = scan.Time
				delete(on, sample.Point)
			default:
				on[sample.Point] = len(alarms)
				alarms = append(alarms, Alarm{Device: scan.Device, Point: sample.Point, Start: scan.Time, Earlier: earlier})
			}
		}
	}
	if !q.From.IsZero() {
		before, err := s.Last(ctx, Query{To: q.From, Points: q.Points, AsOf: q.AsOf})
		if err != nil {
			return nil, err
		}
		for _, scan := range before {
			scan.Time = q.From.UTC()
			apply(scan, true)
		}
	}
	for scan, err := range s.Changes(ctx, q) {
		if err != nil {
			return nil, err
		}
		apply(scan, false)
	}
	return slices.DeleteFunc(alarms, func(a Alarm) bool { return a.Earlier && a.End.Equal(a.Start) }), nil
}
