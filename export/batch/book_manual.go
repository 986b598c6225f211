// This file holds what users do by hand: start, stop and add batches, set fields and add notes.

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
	// stopTimeout is how long Stop waits for the batch's last scans to be stored.
	stopTimeout      = 3 * time.Second
	stopPollInterval = 50 * time.Millisecond
	// maxFuture is how far an added batch may reach past the present and the stored samples.
	maxFuture = 24 * time.Hour
)

func (a Author) validate() error {
	return cmp.Or(
		validateText("the name of who made the entry", a.Who, maxFieldName, ""),
		validateText("the reason", a.Why, maxFieldValue, ""),
	)
}

// Start opens a batch now. The batch takes the fields and notes that are pending for the next load.
func (b *Book) Start(ctx context.Context, name string, edits []Edit, by Author) (Batch, error) {
	r, err := b.findRule(ctx, name)
	if err = cmp.Or(err, by.validate()); err != nil {
		return Batch{}, err
	}
	var id string
	err = b.write(ctx, func(d *draft) (err error) {
		if open := d.openBatch(name); open != nil {
			return requestErrorf(ErrState,
				"%s already has the open batch %s; stop it first, or give it its fields with `looplog batch set`",
				name, open.ID)
		}
		if id, err = d.start(r, boundary{at: d.now.UnixMilli()}, ByHand, true, by); err != nil {
			return err
		}
		s := d.nextLoad(name)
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
	if err := by.validate(); err != nil {
		return Batch{}, err
	}
	var id string
	err := b.write(ctx, func(d *draft) error {
		s := cmp.Or(d.byID[nameOrID], d.openBatch(nameOrID))
		switch {
		case s == nil:
			return requestErrorf(ErrState, "%s has no open batch; `looplog batch list` shows the batches", nameOrID)
		case !s.Open():
			return requestErrorf(ErrState, "batch %s ended at %s and cannot be stopped again", s.ID, s.End.Format(point.TimeLayout))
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
	s, err := b.stateOf(ctx, id)
	if err != nil {
		return err
	}
	for range stopTimeout / stopPollInterval {
		if complete, err := b.samplesComplete(ctx, &s); complete || err != nil {
			return err
		}
		time.Sleep(stopPollInterval)
	}
	return nil
}

// Add enters a batch for a period that has passed, and judges it by the rule as it is now.
func (b *Book) Add(ctx context.Context, name string, from, to time.Time, edits []Edit, by Author) (Batch, error) {
	r, err := b.findRule(ctx, name)
	if err = cmp.Or(err, by.validate(), b.validatePeriod(ctx, from, to)); err != nil {
		return Batch{}, err
	}
	var id string
	err = b.write(ctx, func(d *draft) (err error) {
		if id, err = d.start(r, boundary{at: from.UnixMilli()}, ByHand, false, by); err != nil {
			return err
		}
		d.end(id, from.UnixMilli(), boundary{at: to.UnixMilli()}, ByHand, by)
		return d.set(&batchState{Batch: Batch{ID: id}}, edits, by)
	})
	if err != nil {
		return Batch{}, err
	}
	return b.Get(ctx, id)
}

func (b *Book) validatePeriod(ctx context.Context, from, to time.Time) error {
	if from.IsZero() || to.UnixMilli() <= from.UnixMilli() {
		return requestErrorf(ErrInvalid, "a batch needs a start, and an end that is after it")
	}
	horizon := to.Add(-maxFuture)
	if !horizon.After(b.now()) {
		return nil
	}
	series, err := b.store.Series(ctx)
	if err == nil && !slices.ContainsFunc(series, func(s storage.Series) bool { return s.Last.After(horizon) }) {
		return requestErrorf(ErrInvalid,
			"%s is in the future; check the date, or open a batch with `looplog batch start`",
			to.Format(time.DateTime))
	}
	return err
}

// Set changes fields. A rule's name stands for its open batch or, if it has none, its next load.
func (b *Book) Set(ctx context.Context, idOrName string, edits []Edit, by Author) error {
	return b.amend(ctx, idOrName, false, by, func(d *draft, s *batchState) error { return d.set(s, edits, by) })
}

// SetNext changes the fields of a rule's next load, whether or not a batch is open.
func (b *Book) SetNext(ctx context.Context, name string, edits []Edit, by Author) error {
	return b.amend(ctx, name, true, by, func(d *draft, s *batchState) error { return d.set(s, edits, by) })
}

// Note adds a note. A rule's name means the same as in Set.
func (b *Book) Note(ctx context.Context, idOrName, text string, by Author) error {
	text = strings.TrimSpace(text)
	if text == "" {
		return requestErrorf(ErrInvalid, "the note is empty")
	}
	if err := validateText("the note", text, maxNote, "\r\n\t"); err != nil {
		return err
	}
	return b.amend(ctx, idOrName, false, by, func(d *draft, s *batchState) error {
		e := newEntryFor(s, ActNote)
		e.Text = text
		d.append(e, by)
		return nil
	})
}

// amend writes to a batch or a next load, and judges the batch again if that changed which checks apply.
func (b *Book) amend(ctx context.Context, idOrName string, nextLoad bool, by Author, fill func(*draft, *batchState) error) error {
	_, ruleErr := b.findRule(ctx, idOrName)
	if ruleErr != nil && (nextLoad || !errors.Is(ruleErr, ErrNotFound)) {
		return ruleErr
	}
	if err := by.validate(); err != nil {
		return err
	}
	var id string
	err := b.write(ctx, func(d *draft) error {
		s := cmp.Or(d.byID[idOrName], d.openBatch(idOrName))
		if s == nil && ruleErr != nil {
			return noSuchBatch(idOrName)
		}
		if s == nil || nextLoad {
			s = d.nextLoad(idOrName)
		}
		id = s.ID
		return fill(d, s)
	})
	if err == nil && id != "" {
		_, err = b.Get(ctx, id)
	}
	return err
}
