// This file holds Book: its configuration, and how it reads entries from the store and appends to them.

package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"looplog/storage"
)

// Options is the configuration of a Book.
type Options struct {
	Rules        []Rule
	Calibrations []Calibration
	Zone         *time.Location   // of ids, dates and the times that the book returns; default: the machine's
	Now          func() time.Time // default: the clock
}

// Book reads and adds to the batches in a store. Any number of goroutines and processes may use one store.
type Book struct {
	store        *storage.Store
	zone         *time.Location
	now          func() time.Time
	reconfigured chan struct{} // wakes the tracker

	mu           sync.Mutex
	rules        []Rule
	calibrations []Calibration
	index        *bookIndex
}

// NewBook returns the book of a store. It reads no entry until the first call that needs one.
func NewBook(store *storage.Store, o Options) *Book {
	b := &Book{store: store, zone: cmp.Or(o.Zone, time.Local), now: o.Now, reconfigured: make(chan struct{}, 1)}
	if b.now == nil {
		b.now = time.Now
	}
	b.rules = o.Rules
	b.calibrations = o.Calibrations
	b.index = newBookIndex(b.zone)
	return b
}

// Configure replaces the rules and calibrations for future batches. Existing batches keep their own.
func (b *Book) Configure(rules []Rule, calibrations []Calibration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.rules, b.calibrations = rules, calibrations
	select {
	case b.reconfigured <- struct{}{}:
	default:
	}
}

func (b *Book) currentRules() []Rule {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.rules
}

// Names returns the names of the rules.
func (b *Book) Names() []string {
	names := []string{}
	for _, r := range b.currentRules() {
		names = append(names, r.Name)
	}
	return names
}

// findRule returns the rule with a name. A stored device with no rule gets one with all its points and no checks.
func (b *Book) findRule(ctx context.Context, name string) (Rule, error) {
	for _, r := range b.currentRules() {
		if r.Name == name {
			return r, nil
		}
	}
	series, err := b.store.Series(ctx)
	if err != nil {
		return Rule{}, err
	}
	if slices.ContainsFunc(series, func(s storage.Series) bool { return s.Device == name }) {
		return Rule{Name: name}, nil
	}
	if names := b.Names(); len(names) > 0 {
		return Rule{}, requestErrorf(ErrNotFound, "no [[batch]] is named %q; the configuration has %s", name, strings.Join(names, ", "))
	}
	return Rule{}, requestErrorf(ErrNotFound, "no [[batch]] is named %q; add one to the configuration", name)
}

// read brings the index up to date and calls use with b.mu held.
func (b *Book) read(ctx context.Context, use func(*bookIndex) error) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.refresh(ctx); err != nil {
		return err
	}
	return use(b.index)
}

// refresh adds the store's new entries to the index. The caller holds b.mu.
func (b *Book) refresh(ctx context.Context) error {
	entries, err := b.store.Entries(ctx, b.index.lastSeq)
	if err != nil {
		return fmt.Errorf("read the batches: %w", err)
	}
	firstRead := b.index.lastSeq == 0
	for _, e := range entries {
		b.index.add(e)
	}
	if b.index.needsReload && !firstRead {
		b.index = newBookIndex(b.zone)
		return b.refresh(ctx)
	}
	b.index.needsReload = false
	return nil
}

// write appends, all or none, the entries that fill puts in a draft. fill runs with b.mu held. If another process wrote
// first, it is called again on the newer index.
func (b *Book) write(ctx context.Context, fill func(*draft) error) error {
	for {
		err := b.read(ctx, func(ix *bookIndex) error {
			if last, err := b.store.LastEntry(ctx); err != nil {
				return err
			} else if last < ix.lastSeq { // the database was set aside, and the new one needs the snapshots too
				clear(ix.snapshots)
			}
			d := &draft{bookIndex: ix, calibrations: b.calibrations, now: b.now(), reserved: map[string]bool{}}
			if err := fill(d); err != nil || len(d.entries) == 0 {
				return err
			}
			return d.commit(ctx, b.store)
		})
		if !errors.Is(err, storage.ErrConflict) {
			return err
		}
	}
}

// stateOf returns a copy of a batch's state, which is safe to use without b.mu.
func (b *Book) stateOf(ctx context.Context, id string) (s batchState, err error) {
	err = b.read(ctx, func(ix *bookIndex) error {
		if ix.byID[id] == nil {
			return noSuchBatch(id)
		}
		s = *ix.byID[id]
		return nil
	})
	return s, err
}
