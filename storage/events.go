// This file stores events as links of the chain, and queries them.

package storage

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

// EventQuery chooses events. Its zero value chooses all.
type EventQuery struct {
	From, To time.Time
	Kinds    []point.EventKind
	Device   string
	Limit    int   // keeps only the newest
	Written  bool  // order them as they were stored, which differs from their times after the clock is set back
	AsOf     int64 // if set, only those stored before the entry of this number
}

// eventBody is the part of an event that has no column of its own.
type eventBody struct {
	Point   string `json:"point,omitempty"`
	Message string `json:"message"`
	Old     string `json:"old,omitempty"`
	New     string `json:"new,omitempty"`

	SalvagedFrom string `json:"salvaged_from,omitempty"`
}

func eventLink(e point.Event) link {
	body, _ := json.Marshal(eventBody{e.Point, e.Message, e.Old, e.New, e.SalvagedFrom}) // strings always marshal
	ms := e.Time.UnixMilli()
	return link{
		kind:   linkEvent,
		key:    ms,
		time:   ms,
		topic:  string(e.Kind),
		device: e.Device,
		since:  e.From.UnixMilli(),
		until:  e.To.UnixMilli(),
		body:   body,
	}
}

func (l link) event() point.Event {
	var body eventBody
	if json.Unmarshal(l.body, &body) != nil {
		body.Message = string(l.body)
	}
	return point.Event{
		Time:         chunk.Time(l.time),
		Kind:         point.EventKind(l.topic),
		Device:       l.device,
		From:         chunk.Time(l.since),
		To:           chunk.Time(l.until),
		Point:        body.Point,
		Message:      body.Message,
		Old:          body.Old,
		New:          body.New,
		SalvagedFrom: body.SalvagedFrom,
	}
}

func (t *tx) appendEvents(events ...point.Event) error {
	for _, e := range events {
		if err := t.appendLink(eventLink(e)); err != nil {
			return err
		}
		t.notify = true
	}
	return nil
}

// Events returns the chosen events, oldest first.
func (s *Store) Events(ctx context.Context, q EventQuery) ([]point.Event, error) {
	from, to := boundsMillis(q.From, q.To)
	order := "key DESC, seq DESC"
	if q.Written {
		order = "+seq DESC"
	}
	where := "kind = ?1"
	args := []any{linkEvent, from, to, q.Device}
	if len(q.Kinds) > 0 { // by the index of topics, so that a rare kind is found without reading the others
		kinds, _ := json.Marshal(q.Kinds) // strings always marshal
		where = "+kind = ?1 AND topic IN (SELECT value FROM json_each(?5))"
		args = append(args, string(kinds))
	}
	var events []point.Event
	err := s.read(ctx, func(t *tx) error {
		before, err := t.linkOfEntry(q.AsOf)
		if err != nil {
			return err
		}
		clause := where + " AND key >= ?2 AND key < ?3 AND (?4 = '' OR device = ?4) ORDER BY " + order
		return t.queryLinks(clause, args...)(func(l link) error {
			if l.seq > before {
				return nil
			}
			events = append(events, l.event())
			if len(events) == q.Limit {
				return errStopRows
			}
			return nil
		})
	})
	slices.Reverse(events)
	return events, err
}
