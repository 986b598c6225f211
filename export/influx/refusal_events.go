package influx

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"looplog/storage/point"
)

// quietPeriod is the least time between two events about the same fault. The count in the cursor is always exact.
const quietPeriod = time.Hour

// refusals gathers refused samples into events, by fault: the first at once, the later ones summed up.
type refusals map[string]*tally

type tally struct {
	recorded      time.Time
	count         int64
	what          string // was refused, if not samples
	device, point string // of the first
	others        bool   // other points were refused too
	from, to      time.Time
	words         string
}

func (r refusals) tally(fault string) *tally {
	if r[fault] == nil {
		r[fault] = &tally{}
	}
	return r[fault]
}

func (t *tally) add(device, name string, at time.Time) {
	if t.count++; t.count == 1 {
		t.device, t.point, t.others, t.from, t.to = device, name, false, at, at
	}
	t.others = t.others || device != t.device || name != t.point
	if at.Before(t.from) {
		t.from = at
	} else if at.After(t.to) {
		t.to = at
	}
}

// noteRefused puts refused samples on record and counts them.
func (f *Forwarder) noteRefused(ctx context.Context, refused []refusal) (count int64, err error) {
	for _, r := range refused {
		t := f.refusals.tally(fmt.Sprint(r.reply.cause, r.reply.field))
		for _, s := range r.samples {
			t.add(s.scan.Device, s.Point, s.scan.Time)
		}
		t.words, count = r.reply.Error(), count+int64(len(r.samples))
		f.setLastRefusal(t.words)
	}
	return count, f.recordRefusals(ctx, false)
}

func (f *Forwarder) setLastRefusal(words string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.status.LastRefusal = words
}

// recordRefusals writes the events that are due, or all that wait.
func (f *Forwarder) recordRefusals(ctx context.Context, all bool) error {
	if len(f.refusals) == 0 {
		return nil
	}
	for _, fault := range slices.Sorted(maps.Keys(f.refusals)) {
		t := f.refusals[fault]
		if !all && time.Since(t.recorded) < quietPeriod {
			continue
		}
		if t.count == 0 {
			delete(f.refusals, fault)
			continue
		}
		event := t.event(f.config.Name)
		err := f.store.SetState(ctx, f.stateKey("refusal"), t.words)
		if err == nil {
			err = f.store.Append(ctx, nil, []point.Event{event})
		}
		if err != nil {
			return fmt.Errorf("recording a refusal: %w", err)
		}
		f.log.Warn().Msg(event.Message)
		t.count, t.recorded = 0, time.Now()
	}
	return nil
}

func (t *tally) event(destination string) point.Event {
	e := point.Event{Time: time.Now(), Kind: point.EventDataRefused, From: t.from, To: t.to.Add(time.Millisecond)}
	what := t.what
	switch {
	case what != "":
	case t.others:
		what = fmt.Sprintf("%d samples of %s.%s and other points", t.count, t.device, t.point)
	case t.count == 1:
		e.Device, e.Point, what = t.device, t.point, fmt.Sprintf("1 sample of %s.%s", t.device, t.point)
	default:
		e.Device, e.Point, what = t.device, t.point, fmt.Sprintf("%d samples of %s.%s", t.count, t.device, t.point)
	}
	e.Message = fmt.Sprintf("%s refused %s: %s; once that is mended, `looplog resend` sends the period again", destination, what, t.words)
	return e
}
