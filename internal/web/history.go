package web

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	"looplog/storage"
	"looplog/storage/point"
)

const (
	usualRows = 1000
	maxRows   = 10000
)

// storedPoint is a point that has history. Its model, unit and kind are the latest.
type storedPoint struct {
	Name     string `json:"name"`
	Device   string `json:"device"`
	Model    string `json:"model"`
	Unit     string `json:"unit"`
	Kind     string `json:"kind"`
	Slow     bool   `json:"slow"`
	Alarm    bool   `json:"alarm"`
	Imported bool   `json:"imported"` // in whole or in part
	First    stamp  `json:"first"`
	Last     stamp  `json:"last"`
}

// storedPoints folds the store's series, of which a point has one for each model, unit and origin.
// No pattern means all.
func (s *Server) storedPoints(ctx context.Context, patterns ...string) ([]storedPoint, error) {
	all, err := s.deps.Store.Series(ctx, patterns...)
	points, index := make([]storedPoint, 0, len(all)), make(map[string]int, len(all))
	for _, series := range all {
		name := series.Name()
		i, seen := index[name]
		if !seen {
			i, index[name] = len(points), len(points)
			points = append(points, storedPoint{Name: name, Device: series.Device, Kind: series.Kind.String(), First: s.stamp(series.First)})
		}
		p := &points[i]
		p.Imported = p.Imported || series.Imported
		if series.First.Before(time.Time(p.First)) {
			p.First = s.stamp(series.First)
		}
		if series.Last.After(time.Time(p.Last)) {
			p.Model, p.Unit, p.Slow, p.Alarm, p.Last = series.Model, series.Unit, series.Slow, series.Alarm, s.stamp(series.Last)
			if series.Kind != point.KindNone {
				p.Kind = series.Kind.String()
			}
		}
	}
	return points, err
}

func (s *Server) unknownPoint(ctx context.Context, name string) error {
	all, err := s.storedPoints(ctx)
	if err != nil {
		return err
	}
	names := make([]string, len(all))
	for i, p := range all {
		names[i] = p.Name
	}
	advice := "the stored points are listed at /api/v1/points"
	if closest := point.Closest(name, names); closest != "" {
		advice = fmt.Sprintf("did you mean %q?", closest)
	}
	return refuse(http.StatusNotFound, "unknown_point", "no sample of %q is stored; %s", name, advice)
}

type pointList struct {
	Points []storedPoint `json:"points"`
}

func (s *Server) points(r *http.Request) (pointList, error) {
	points, err := s.storedPoints(r.Context())
	return pointList{points}, err
}

// newest returns the last limit items of a list that is oldest first, newest first, and whether that left any out.
func newest[T any](items []T, limit int) ([]T, bool) {
	kept := append([]T{}, items[max(0, len(items)-limit):]...)
	slices.Reverse(kept)
	return kept, len(items) > limit
}

type event struct {
	point.Event
	Time stamp `json:"time"`
	From stamp `json:"from,omitzero"`
	To   stamp `json:"to,omitzero"`
}

type eventList struct {
	Events    []event `json:"events"`
	Truncated bool    `json:"truncated"`
}

func (s *Server) events(r *http.Request) (eventList, error) {
	query, list := r.URL.Query(), eventList{Events: []event{}}
	from, to, limit, err := s.listing(query)
	if err != nil {
		return list, err
	}
	q := storage.EventQuery{From: from, To: to, Device: query.Get("device"), Limit: limit + 1}
	for _, kind := range given(query, "kind") {
		q.Kinds = append(q.Kinds, point.EventKind(kind))
	}
	events, err := s.deps.Store.Events(r.Context(), q)
	events, list.Truncated = newest(events, limit)
	for _, e := range events {
		list.Events = append(list.Events, event{e, s.stamp(e.Time), s.stamp(e.From), s.stamp(e.To)})
	}
	return list, err
}

type alarm struct {
	Device  string `json:"device"`
	Point   string `json:"point"`
	Start   stamp  `json:"start"`
	End     stamp  `json:"end"`     // null if still on at the end of the period
	Earlier bool   `json:"earlier"` // already on at its start
}

type alarmList struct {
	Alarms    []alarm `json:"alarms"`
	Truncated bool    `json:"truncated"`
}

func (s *Server) alarms(r *http.Request) (alarmList, error) {
	query, list := r.URL.Query(), alarmList{Alarms: []alarm{}}
	from, to, limit, err := s.listing(query)
	if err != nil {
		return list, err
	}
	alarms, err := s.deps.Store.Alarms(r.Context(), storage.Query{From: from, To: to, Points: given(query, "point")})
	slices.SortStableFunc(alarms, func(a, b storage.Alarm) int { return a.Start.Compare(b.Start) })
	alarms, list.Truncated = newest(alarms, limit)
	for _, a := range alarms {
		list.Alarms = append(list.Alarms, alarm{a.Device, a.Point, s.stamp(a.Start), s.stamp(a.End), a.Earlier})
	}
	return list, err
}
