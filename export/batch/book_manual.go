package batch

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"looplog/storage"
	"looplog/storage/point"
)

const (
	// stopWait is how long Stop waits for the scans that were under way, looking again after each stopPoll.
	stopWait = 3 * time.Second
	stopPoll = 50 * time.Millisecond
	// futureLimit is how far an added batch may reach past the present and the stored samples.
	futureLimit = 24 * time.Hour
)

func (a Author) check() error {
	return cmp.Or(checkText("the name of who made the entry", a.Who, maxFieldName, ""), checkText("the reason", a.Why, maxFieldValue, ""))
}

// Start opens a batch now. It takes the fields and notes that were waiting for the next load.
func (b *Book) Start(ctx context.Context, name string, edits []Edit, by Author) (Batch, error) {
	r, err := b.rule(ctx, name)
	if err = cmp.Or(err, by.check()); err != nil {
		return Batch{}, err
	}
	var id string
	err = b.write(ctx, func(d *draft) (err error) {
		if open := d.open(name); open != nil {
			return refuse(ErrState, "%s already has the open batch %s; stop it first, or give it its fields with `looplog batch set`", name, open.ID)
		}
		if id, err = d.start(r, boundary{at: d.now.UnixMilli()}, ByHand, true, by); err != nil {
			return err
		}
		s := d.next(name)
		s.ID = id
		return d.set(s, edits, by)
	})
	if err != nil {
		return Batch{}, err
	}
	return b.Get(ctx, id)
}

// Stop ends a batch now, and judges it. A rule's name stands for its open batch.
func (b *Book) Stop(ctx context.Context, nameOrID string, edits []Edit, by Author) (Batch, error) {
	if err := by.check(); err != nil {
		return Batch{}, err
	}
	var id string
	err := b.write(ctx, func(d *draft) error {
		s := cmp.Or(d.byID[nameOrID], d.open(nameOrID))
		switch {
		case s == nil:
			return refuse(ErrState, "%s has no open batch; `looplog batch list` shows the batches", nameOrID)
		case !s.Open():
			return refuse(ErrState, "batch %s ended at %s and cannot be stopped again", s.ID, s.End.Format(point.TimeLayout))
		}
		id = s.ID
		err := d.set(s, edits, by)
		d.end(id, s.Start.UnixMilli(), boundary{at: d.now.UnixMilli()}, ByHand, by)
		return err
	})
	if err == nil {
		err = b.awaitSamples(ctx, id)
	}
	if err != nil {
		return Batch{}, err
	}
	return b.Get(ctx, id)
}

// awaitSamples gives the service a moment to store the last scans of a batch that has just ended,
// so that a report made at once has the final digest.
func (b *Book) awaitSamples(ctx context.Context, id string) error {
	s, err := b.sheet(ctx, id)
	if err != nil {
		return err
	}
	for range stopWait / stopPoll {
		if complete, err := b.complete(ctx, &s); complete || err != nil {
			return err
		}
		time.Sleep(stopPoll)
	}
	return nil
}

// Add enters a batch for a period that has passed, and judges it by the rule as it is now.
func (b *Book) Add(ctx context.Context, name string, from, to time.Time, edits []Edit, by Author) (Batch, error) {
	r, err := b.rule(ctx, name)
	if err = cmp.Or(err, by.check(), b.checkPeriod(ctx, from, to)); err != nil {
		return Batch{}, err
	}
	var id string
	err = b.write(ctx, func(d *draft) (err error) {
		if id, err = d.start(r, boundary{at: from.UnixMilli()}, ByHand, false, by); err != nil {
			return err
		}
		d.end(id, from.UnixMilli(), boundary{at: to.UnixMilli()}, ByHand, by)
		return d.set(&sheet{Batch: Batch{ID: id}}, edits, by)
	})
	if err != nil {
		return Batch{}, err
	}
	return b.Get(ctx, id)
}

func (b *Book) checkPeriod(ctx context.Context, from, to time.Time) error {
	if from.IsZero() || to.UnixMilli() <= from.UnixMilli() {
		return refuse(ErrInvalid, "a batch needs a start, and an end that is after it")
	}
	horizon := to.Add(-futureLimit)
	if !horizon.After(b.now()) {
		return nil
	}
	series, err := b.store.Series(ctx)
	if err == nil && !slices.ContainsFunc(series, func(s storage.Series) bool { return s.Last.After(horizon) }) {
		return refuse(ErrInvalid, "%s is in the future; check the date, or open a batch with `looplog batch start`", to.Format(time.DateTime))
	}
	return err
}

// Set changes fields. A rule's name stands for its open batch or, if it has none, its next load.
func (b *Book) Set(ctx context.Context, idOrName string, edits []Edit, by Author) error {
	return b.amend(ctx, idOrName, false, by, func(d *draft, s *sheet) error { return d.set(s, edits, by) })
}

// SetNext changes the fields of a rule's next load, whether or not a batch is open.
func (b *Book) SetNext(ctx context.Context, name string, edits []Edit, by Author) error {
	return b.amend(ctx, name, true, by, func(d *draft, s *sheet) error { return d.set(s, edits, by) })
}

// Note adds a note. A rule's name stands for what it does in Set.
func (b *Book) Note(ctx context.Context, idOrName, text string, by Author) error {
	if text = strings.TrimSpace(text); text == "" {
		return refuse(ErrInvalid, "the note is empty")
	}
	if err := checkText("the note", text, maxNote, "\r\n\t"); err != nil {
		return err
	}
	return b.amend(ctx, idOrName, false, by, func(d *draft, s *sheet) error {
		e := about(s, ActNote)
		e.Text = text
		d.append(e, by)
		return nil
	})
}

// amend writes to a batch or a next load, and judges the batch again if that changed which checks apply.
func (b *Book) amend(ctx context.Context, idOrName string, next bool, by Author, compose func(*draft, *sheet) error) error {
	_, noRule := b.rule(ctx, idOrName)
	if noRule != nil && (next || !errors.Is(noRule, ErrNotFound)) {
		return noRule
	}
	if err := by.check(); err != nil {
		return err
	}
	var id string
	err := b.write(ctx, func(d *draft) error {
		s := cmp.Or(d.byID[idOrName], d.open(idOrName))
		if s == nil && noRule != nil {
			return noSuchBatch(idOrName)
		}
		if s == nil || next {
			s = d.next(idOrName)
		}
		id = s.ID
		return compose(d, s)
	})
	if err == nil && id != "" {
		_, err = b.Get(ctx, id)
	}
	return err
}
