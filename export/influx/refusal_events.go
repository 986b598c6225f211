// This file records refused samples as events in the store.

package influx

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"looplog/storage/point"
)

// minEventInterval is the minimum time between two events with the same reason. The cursor's count is always exact.
const minEventInterval = time.Hour

// refusalTallies gathers refused samples into events, by reason: the first at once, the later ones summed up.
type refusalTallies map[string]*tally

// tally sums up the refusals with one reason since its last event.
type tally struct {
	recordedAt     time.Time
	count          int64
	subject        string // what was refused, if not samples
	device, point  string // of the first sample
	hasOtherPoints bool   // other points were refused too
	from, to       time.Time
	message        string
}

func (r refusalTallies) tallyFor(reason string) *tally {
	if r[reason] == nil {
		r[reason] = &tally{}
	}
	return r[reason]
}

func (t *tally) add(device, name string, at time.Time) {
	t.count++
	if t.count == 1 {
		t.device, t.point = device, name
		t.hasOtherPoints = false
		t.from, t.to = at, at
	}
	t.hasOtherPoints = t.hasOtherPoints || device != t.device || name != t.point
	if at.Before(t.from) {
		t.from = at
	} else if at.After(t.to) {
		t.to = at
	}
}

// noteRefused puts refused samples on record and counts them.
func (f *Forwarder) noteRefused(ctx context.Context, refused []refusal) (count int64, err error) {
	for _, r := range refused {
		t := f.refusals.tallyFor(fmt.Sprint(r.reply.cause, r.reply.field))
		for _, s := range r.samples {
			t.add(s.scan.Device, s.Point, s.scan.Time)
		}
		t.message = r.reply.Error()
		count += int64(len(r.samples))
		f.setLastRefusal(t.message)
	}
	return count, f.recordRefusals(ctx, false)
}

func (f *Forwarder) setLastRefusal(message string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.status.LastRefusal = message
}

// recordRefusals writes the events that are due, or with all, every pending one.
func (f *Forwarder) recordRefusals(ctx context.Context, all bool) error {
	if len(f.refusals) == 0 {
		return nil
	}
	for _, reason := range slices.Sorted(maps.Keys(f.refusals)) {
		t := f.refusals[reason]
		if !all && time.Since(t.recordedAt) < minEventInterval {
			continue
		}
		if t.count == 0 {
			delete(f.refusals, reason)
			continue
		}
		event := t.event(f.config.Name)
		err := f.store.SetState(ctx, f.stateKey("refusal"), t.message)
		if err == nil {
			err = f.store.Append(ctx, nil, []point.Event{event})
		}
		if err != nil {
			return fmt.Errorf("recording a refusal: %w", err)
		}
		f.log.Warn().Msg(event.Message)
		t.count = 0
		t.recordedAt = time.Now()
	}
	return nil
}

func (t *tally) event(destination string) point.Event {
	e := point.Event{Time: time.Now(), Kind: point.EventDataRefused, From: t.from, To: t.to.Add(time.Millisecond)}
	what := t.subject
	switch {
	case what != "":
	case t.hasOtherPoints:
		what = fmt.Sprintf("%d samples of %s.%s and other points", t.count, t.device, t.point)
	case t.count == 1:
		e.Device, e.Point = t.device, t.point
		what = fmt.Sprintf("1 sample of %s.%s", t.device, t.point)
	default:
		e.Device, e.Point = t.device, t.point
		what = fmt.Sprintf("%d samples of %s.%s", t.count, t.device, t.point)
	}
	e.Message = fmt.Sprintf("%s refused %s: %s; once that is mended, `looplog resend` sends the period again",
		destination, what, t.message)
	return e
}
