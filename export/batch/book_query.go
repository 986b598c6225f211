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

// Filter chooses batches. Each part that is set must fit. Letters match in either case.
type Filter struct {
	Name     string
	Fields   Fields    // one of the field's values is one of these; * stands for any text
	Search   string    // part of the id, or of any field's value
	From, To time.Time // the batch overlaps this period
	Verdict  Verdict
	Limit    int // keep only so many of the newest
}

func (f Filter) fits(s *sheet) bool {
	if (f.Name != "" && !strings.EqualFold(f.Name, s.Name)) || !s.period().overlaps(periodOf(f.From, f.To)) {
		return false
	}
	for name, wanted := range f.Fields {
		if !slices.ContainsFunc(s.Fields.folded(name), func(value string) bool {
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

// List returns the batches that fit, oldest first. It reads samples only for those whose verdict is due.
func (b *Book) List(ctx context.Context, f Filter) ([]Batch, error) {
	imports, err := b.imports(ctx)
	if err != nil {
		return nil, err
	}
	var fitting []*sheet
	err = b.read(ctx, func(l *ledger) error {
		for _, s := range l.sheets {
			if f.fits(s) {
				fitting = append(fitting, s)
			}
		}
		slices.SortStableFunc(fitting, func(p, q *sheet) int { return p.Start.Compare(q.Start.Time) })
		return nil
	})
	batches := []Batch{}
	for i := len(fitting) - 1; err == nil && i >= 0 && (f.Limit <= 0 || len(batches) < f.Limit); i-- {
		b.mu.Lock()
		s := *fitting[i]
		b.mu.Unlock()
		var batch Batch
		if batch, err = b.current(ctx, &s, imports); err == nil && (f.Verdict == "" || batch.Verdict == f.Verdict) {
			batches = append(batches, batch)
		}
	}
	slices.Reverse(batches)
	return batches, err
}

// Get returns one batch as List would.
func (b *Book) Get(ctx context.Context, id string) (Batch, error) {
	imports, err := b.imports(ctx)
	if err != nil {
		return Batch{}, err
	}
	s, err := b.sheet(ctx, id)
	if err != nil {
		return Batch{}, err
	}
	return b.current(ctx, &s, imports)
}

func (b *Book) current(ctx context.Context, s *sheet, imports []point.Event) (Batch, error) {
	if !s.due(imports) {
		return s.public(), nil
	}
	r, err := b.Record(ctx, s.ID)
	if err != nil {
		return Batch{}, err
	}
	return r.Batch, nil
}

// Next returns the fields and notes that wait for a rule's next load.
func (b *Book) Next(ctx context.Context, name string) (Fields, []Note, error) {
	next := (&sheet{}).public()
	err := b.read(ctx, func(l *ledger) error {
		if s := l.waiting[name]; s != nil {
			next = s.public()
		}
		return nil
	})
	return next.Fields, next.Notes, err
}

// Query returns the period and the points of a batch's samples: those that its digest covers.
func (b *Book) Query(ctx context.Context, id string) (storage.Query, error) {
	s, err := b.sheet(ctx, id)
	if err != nil {
		return storage.Query{}, err
	}
	from, err := b.vantageOf(ctx, &s)
	return storage.Query{From: s.Start.Time, To: s.End.Time, Points: s.terms.points(), AsOf: from.asOf}, err
}

// Summary returns the batch that an entry is about as it stood after that entry, so that asking again gives
// the same answer. It reports false for an entry that is about no batch.
func (b *Book) Summary(ctx context.Context, about storage.Entry) (Batch, bool, error) {
	s, err := b.sheet(ctx, about.Batch)
	if errors.Is(err, ErrNotFound) {
		return Batch{}, false, nil
	}
	then := sheet{terms: s.terms}
	for _, e := range s.entries {
		if e.seq <= about.Seq {
			then.apply(e, b.zone)
		}
	}
	return then.public(), then.ID != "", err
}
