// This file holds the book's queries: listing, filtering and looking up batches.

package batch

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"looplog/storage"
	"looplog/storage/point"
)

// Filter chooses batches. Each part that is set must match. Case is ignored.
type Filter struct {
	Name     string
	Fields   Fields    // one of the field's values is one of these; * stands for any text
	Search   string    // part of the id, the name or any field's value
	From, To time.Time // the batch overlaps this period
	Verdict  Verdict
	Limit    int // keep only this many of the newest
}

func (f Filter) matches(s *batchState) bool {
	if (f.Name != "" && !strings.EqualFold(f.Name, s.Name)) || !s.period().overlaps(periodOf(f.From, f.To)) {
		return false
	}
	for name, wanted := range f.Fields {
		if !slices.ContainsFunc(s.Fields.valuesAnyCase(name), func(value string) bool {
			return matchesAny(splitValues(strings.ToLower(wanted)), strings.ToLower(value))
		}) {
			return false
		}
	}
	found := func(text string) bool { return strings.Contains(strings.ToLower(text), strings.ToLower(f.Search)) }
	if f.Search == "" || found(s.ID) || found(s.Name) {
		return true
	}
	for _, value := range s.Fields {
		if found(value) {
			return true
		}
	}
	return false
}

// List returns the batches that match, oldest first. It reads samples only for those whose verdict is due.
func (b *Book) List(ctx context.Context, f Filter) ([]Batch, error) {
	imports, err := b.importEvents(ctx)
	if err != nil {
		return nil, err
	}
	var matching []*batchState
	err = b.read(ctx, func(ix *bookIndex) error {
		for _, s := range ix.batches {
			if f.matches(s) {
				matching = append(matching, s)
			}
		}
		slices.SortStableFunc(matching, func(p, q *batchState) int { return p.Start.Compare(q.Start.Time) })
		return nil
	})
	batches := []Batch{}
	for i := len(matching) - 1; err == nil && i >= 0 && (f.Limit <= 0 || len(batches) < f.Limit); i-- {
		b.mu.Lock()
		s := *matching[i]
		b.mu.Unlock()
		var batch Batch
		if batch, err = b.currentBatch(ctx, &s, imports); err == nil && (f.Verdict == "" || batch.Verdict == f.Verdict) {
			batches = append(batches, batch)
		}
	}
	slices.Reverse(batches)
	return batches, err
}

// Get returns one batch as List would.
func (b *Book) Get(ctx context.Context, id string) (Batch, error) {
	imports, err := b.importEvents(ctx)
	if err != nil {
		return Batch{}, err
	}
	s, err := b.stateOf(ctx, id)
	if err != nil {
		return Batch{}, err
	}
	return b.currentBatch(ctx, &s, imports)
}

// currentBatch returns the batch, judging it first if its verdict is due.
func (b *Book) currentBatch(ctx context.Context, s *batchState, imports []point.Event) (Batch, error) {
	if !s.verdictDue(imports) {
		return s.toBatch(), nil
	}
	r, err := b.Record(ctx, s.ID)
	if err != nil {
		return Batch{}, err
	}
	return r.Batch, nil
}

// Next returns the fields and notes that are pending for a rule's next load.
func (b *Book) Next(ctx context.Context, name string) (Fields, []Note, error) {
	next := (&batchState{}).toBatch()
	err := b.read(ctx, func(ix *bookIndex) error {
		if s := ix.pending[name]; s != nil {
			next = s.toBatch()
		}
		return nil
	})
	return next.Fields, next.Notes, err
}

// Query returns the period and the points of a batch's samples: those that its digest covers.
func (b *Book) Query(ctx context.Context, id string) (storage.Query, error) {
	s, err := b.stateOf(ctx, id)
	if err != nil {
		return storage.Query{}, err
	}
	view, err := b.viewOf(ctx, &s)
	return storage.Query{From: s.Start.Time, To: s.End.Time, Points: s.snapshot.points(), AsOf: view.asOf}, err
}

// Summary returns the batch that an entry is about as it stood after that entry, so that asking again gives
// the same answer. It reports false for an entry that is about no batch.
func (b *Book) Summary(ctx context.Context, about storage.Entry) (Batch, bool, error) {
	s, err := b.stateOf(ctx, about.Batch)
	if errors.Is(err, ErrNotFound) {
		return Batch{}, false, nil
	}
	past := batchState{snapshot: s.snapshot}
	for _, e := range s.entries {
		if e.seq <= about.Seq {
			past.apply(e, b.zone)
		}
	}
	return past.toBatch(), past.ID != "", err
}
