// This file serves the lists of events and alarms.

package web

import (
	"net/http"
	"slices"

	"looplog/export/batch"
	"looplog/storage"
	"looplog/storage/point"
)

// event is a stored event with its times in the format of the other responses.
type event struct {
	point.Event
	Time batch.Time `json:"time"`
	From batch.Time `json:"from,omitzero"`
	To   batch.Time `json:"to,omitzero"`
}

type eventList struct {
	Events    []event `json:"events"`
	Truncated bool    `json:"truncated"`
}

func (s *Server) listEvents(r *http.Request) (eventList, error) {
	query := r.URL.Query()
	list := eventList{Events: []event{}}
	from, to, limit, err := s.listParams(query)
	if err != nil {
		return list, err
	}
	q := storage.EventQuery{From: from, To: to, Device: query.Get("device"), Limit: limit + 1}
	for _, kind := range paramValues(query, "kind") {
		q.Kinds = append(q.Kinds, point.EventKind(kind))
	}
	events, err := s.deps.Store.Events(r.Context(), q)
	events, list.Truncated = newestFirst(events, limit)
	for _, e := range events {
		list.Events = append(list.Events, event{e, s.localTime(e.Time), s.localTime(e.From), s.localTime(e.To)})
	}
	return list, err
}

type alarm struct {
	Device  string     `json:"device"`
	Point   string     `json:"point"`
	Start   batch.Time `json:"start"`
	End     batch.Time `json:"end"`     // null if still on at the end of the period
	Earlier bool       `json:"earlier"` // already on at its start
}

type alarmList struct {
	Alarms    []alarm `json:"alarms"`
	Truncated bool    `json:"truncated"`
}

func (s *Server) listAlarms(r *http.Request) (alarmList, error) {
	query := r.URL.Query()
	list := alarmList{Alarms: []alarm{}}
	from, to, limit, err := s.listParams(query)
	if err != nil {
		return list, err
	}
	alarms, err := s.deps.Store.Alarms(r.Context(), storage.Query{From: from, To: to, Points: paramValues(query, "point")})
	slices.SortStableFunc(alarms, func(a, b storage.Alarm) int { return a.Start.Compare(b.Start) })
	alarms, list.Truncated = newestFirst(alarms, limit)
	for _, a := range alarms {
		list.Alarms = append(list.Alarms, alarm{a.Device, a.Point, s.localTime(a.Start), s.localTime(a.End), a.Earlier})
	}
	return list, err
}
