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
	"looplog/storage/point"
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
	store      *storage.Store
	zone       *time.Location
	now        func() time.Time
	configured chan struct{} // wakes the tracker

	mu           sync.Mutex
	rules        []Rule
	calibrations []Calibration
	ledger       *ledger
}

// NewBook returns the book of a store, which it reads when first asked.
func NewBook(store *storage.Store, o Options) *Book {
	b := &Book{store: store, zone: cmp.Or(o.Zone, time.Local), now: o.Now, configured: make(chan struct{}, 1)}
	if b.now == nil {
		b.now = time.Now
	}
	b.rules, b.calibrations, b.ledger = o.Rules, o.Calibrations, newLedger(b.zone)
	return b
}

// Configure replaces the rules and calibrations for batches to come. Those in the book keep theirs.
func (b *Book) Configure(rules []Rule, calibrations []Calibration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.rules, b.calibrations = rules, calibrations
	select {
	case b.configured <- struct{}{}:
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

// rule finds a rule. A stored device that has none stands for one with all its points and no checks.
func (b *Book) rule(ctx context.Context, name string) (Rule, error) {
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
		return Rule{}, refuse(ErrNotFound, "no [[batch]] is named %q; the configuration has %s", name, strings.Join(names, ", "))
	}
	return Rule{}, refuse(ErrNotFound, "no [[batch]] is named %q; add one to the configuration", name)
}

// read calls look, under the lock, with the ledger brought up to date.
func (b *Book) read(ctx context.Context, look func(*ledger) error) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.refresh(ctx); err != nil {
		return err
	}
	return look(b.ledger)
}

func (b *Book) refresh(ctx context.Context) error {
	entries, err := b.store.Entries(ctx, b.ledger.seq)
	if err != nil {
		return fmt.Errorf("read the batches: %w", err)
	}
	fresh := b.ledger.seq == 0
	for _, e := range entries {
		b.ledger.add(e)
	}
	if b.ledger.repeated && !fresh {
		b.ledger = newLedger(b.zone)
		return b.refresh(ctx)
	}
	b.ledger.repeated = false
	return nil
}

// write appends, all or none, the entries that compose drafts. If another process wrote first,
// compose is called again on the newer ledger.
func (b *Book) write(ctx context.Context, compose func(*draft) error) error {
	for {
		err := b.read(ctx, func(l *ledger) error {
			if last, err := b.store.LastEntry(ctx); err != nil {
				return err
			} else if last < l.seq { // the database has been set aside, and the new one needs the terms too
				clear(l.terms)
			}
			d := &draft{ledger: l, calibrations: b.calibrations, now: b.now(), taken: map[string]bool{}}
			if err := compose(d); err != nil || len(d.entries) == 0 {
				return err
			}
			return d.commit(ctx, b.store)
		})
		if !errors.Is(err, storage.ErrConflict) {
			return err
		}
	}
}

// sheet returns a snapshot of a batch.
func (b *Book) sheet(ctx context.Context, id string) (s sheet, err error) {
	err = b.read(ctx, func(l *ledger) error {
		if l.byID[id] == nil {
			return noSuchBatch(id)
		}
		s = *l.byID[id]
		return nil
	})
	return s, err
}

func noSuchBatch(id string) error {
	return refuse(ErrNotFound, "there is no batch %q; `looplog batch list` shows the ids", id)
}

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

// periodOf takes a zero time for no bound.
func periodOf(from, to time.Time) period {
	p := period{always, forever}
	if !from.IsZero() {
		p.from = from.UnixMilli()
	}
	if !to.IsZero() {
		p.to = to.UnixMilli()
	}
	return p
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
