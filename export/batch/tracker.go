package batch

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/rs/zerolog"

	"looplog/internal/retry"
	"looplog/storage"
	"looplog/storage/point"
)

const (
	// trackEvery is how often the tracker reads new samples, however fast they come.
	trackEvery = time.Second
	// reviewEvery is how often it saves its place and looks for verdicts that an import has made due.
	reviewEvery = time.Minute
	// newsWithin is how far from the present it looks for events between reviews.
	newsWithin = 30 * time.Second

	positionKey = "batch.position."
	importsKey  = "batch.imports" // how many imports the rules have been run over
)

// Tracker begins and ends batches as their rules' conditions show in the store, and enters their verdicts.
type Tracker struct {
	book *Book
	log  zerolog.Logger

	watches  map[string]*watch
	open     map[string]string // by rule, the open batch that it has last held against the samples
	clock    clockPath
	news     []point.Event // the latest imports and clock events that it has acted on
	reviewed time.Time
	settled  int64 // the last entry at which no verdict was due
	failure  retry.Failure
}

// watch is the tracker's place in one rule.
type watch struct {
	*detector
	handled span // the open span that the book knows of
	saved   int64
}

// NewTracker returns the tracker of a book. One runs, in the service.
func NewTracker(book *Book, log zerolog.Logger) *Tracker {
	return &Tracker{book: book, log: log, watches: map[string]*watch{}, open: map[string]string{}}
}

// Run tracks until ctx ends. After a restart it goes on from where it was; a new rule starts at the present.
// It runs the rules over each import once.
// While the book has no rules it does nothing.
func (t *Tracker) Run(ctx context.Context) {
	for {
		var tick <-chan time.Time
		if rules := t.book.currentRules(); len(rules) > 0 {
			t.report(ctx, t.step(ctx, rules))
			tick = time.After(trackEvery)
		}
		select {
		case <-ctx.Done():
			return
		case <-tick:
		case <-t.book.configured:
		}
	}
}

// report logs a failure once, however long it lasts.
func (t *Tracker) report(ctx context.Context, err error) {
	if err == nil {
		t.failure.Clear()
		return
	}
	if ctx.Err() != nil {
		return
	}
	if t.failure.Set(err.Error()) != err.Error() {
		t.log.Error().Err(err).Msg("batches are not being tracked; they will be made up from the stored samples")
	}
}

func (t *Tracker) step(ctx context.Context, rules []Rule) error {
	now := t.book.now()
	news, err := t.book.store.Events(ctx, storage.EventQuery{
		From: now.Add(-newsWithin), To: now.Add(newsWithin), Kinds: append([]point.EventKind{point.EventImport}, clockKinds...),
	})
	if err != nil {
		return err
	}
	review := now.Sub(t.reviewed).Abs() >= reviewEvery || slices.ContainsFunc(news, func(e point.Event) bool { return !slices.Contains(t.news, e) })
	var failed error
	if review {
		failed = cmp.Or(t.reviewClock(ctx), t.reviewImports(ctx, rules))
	}
	t.news, failed = news, cmp.Or(failed, t.reviewOpen(ctx, rules))
	watches := map[string]*watch{}
	for _, r := range rules {
		if r.When == "" {
			continue
		}
		if w, err := t.follow(ctx, r, now.UnixMilli(), review); err != nil {
			failed = err // the watch is dropped, and made again from the saved place
		} else {
			watches[r.Name] = w
		}
	}
	if t.watches = watches; review {
		t.reviewed = now
	}
	return cmp.Or(failed, t.settle(ctx, review))
}

// reviewClock begins every watch anew if the clock has passed through some time twice.
func (t *Tracker) reviewClock(ctx context.Context) error {
	clock, err := t.book.clockPath(ctx)
	if err == nil && !slices.Equal(clock.faults, t.clock.faults) {
		t.clock = clock
		clear(t.watches)
	}
	return err
}

// reviewImports runs the rules over what has been imported since it last did.
func (t *Tracker) reviewImports(ctx context.Context, rules []Rule) error {
	imports, err := t.book.imports(ctx)
	if err != nil {
		return err
	}
	text, err := t.book.store.State(ctx, importsKey)
	done, _ := strconv.Atoi(text) // none yet reads as zero
	if err != nil || done >= len(imports) {
		return err
	}
	for _, e := range imports[max(done, 0):] {
		for _, r := range rules {
			when, err := parseCondition(r.When)
			if device, _ := point.Split(when.point); err != nil || (e.Device != "" && e.Device != device) {
				continue
			}
			delete(t.watches, r.Name)
			if _, err := t.book.rebuild(ctx, r, period{e.From.UnixMilli(), e.To.UnixMilli() + 1}, whyImport); err != nil {
				return err
			}
		}
	}
	return t.book.store.SetState(ctx, importsKey, strconv.Itoa(len(imports)))
}

// reviewOpen holds each open batch against the samples once. Salvage can bring one whose load ended long ago,
// which would otherwise swallow the next.
func (t *Tracker) reviewOpen(ctx context.Context, rules []Rule) error {
	fresh := map[string]Batch{}
	err := t.book.read(ctx, func(l *ledger) error {
		for _, r := range rules {
			if s := l.open(r.Name); s != nil && s.ID != t.open[r.Name] && s.StartedBy == ByRule && s.terms.Rule.When == r.When && s.terms.Rule.Debounce == r.Debounce {
				fresh[r.Name] = s.Batch
			}
		}
		return nil
	})
	for _, r := range rules {
		if b, ok := fresh[r.Name]; ok && err == nil {
			if _, err = t.book.rebuild(ctx, r, period{b.Start.UnixMilli(), b.Start.UnixMilli() + 1}, ""); err == nil {
				t.open[r.Name] = b.ID
			}
		}
	}
	return err
}

// follow reads a rule's new samples and enters what they show.
func (t *Tracker) follow(ctx context.Context, r Rule, now int64, review bool) (*watch, error) {
	w, err := t.watch(ctx, r, now)
	if err == nil {
		err = w.read(ctx, t.book.store, now+1)
	}
	if err != nil {
		return nil, err
	}
	spans := w.take()
	changed := slices.ContainsFunc(spans, func(s span) bool { return !s.open || !w.entered || s.start != w.handled.start })
	if changed || review {
		if err := t.enter(ctx, w, spans); err != nil {
			return nil, err
		}
		w.handled, w.entered = w.running()
	}
	if (changed || review) && w.position > w.saved {
		w.saved, err = w.position, t.save(ctx, r.Name, w.position)
	}
	return w, err
}

// watch returns the rule's watch, made anew if the rule's way of finding batches changed or the clock was set back.
func (t *Tracker) watch(ctx context.Context, r Rule, now int64) (*watch, error) {
	w := t.watches[r.Name]
	if w != nil && w.position <= now+1 && w.rule.When == r.When && w.rule.Debounce == r.Debounce {
		w.rule = r
		return w, nil
	}
	text, err := t.book.store.State(ctx, positionKey+r.Name)
	if err != nil {
		return nil, fmt.Errorf("read the place of the rule %s: %w", r.Name, err)
	}
	position, err := strconv.ParseInt(text, 10, 64)
	if err != nil || position > now {
		if position, err = t.restart(ctx, r.Name, now); err != nil {
			return nil, err
		}
	}
	d, err := t.book.detectorAt(ctx, r, t.clock, position)
	if err != nil {
		return nil, err
	}
	d.endOfImport()
	d.ended = nil // those before the place are for Rebuild
	return &watch{detector: d, saved: position}, t.takeUp(ctx, d, position, now)
}

// restart gives a rule a place: just after the start of its open batch, or else the present.
func (t *Tracker) restart(ctx context.Context, name string, now int64) (position int64, err error) {
	position = now
	err = t.book.read(ctx, func(l *ledger) error {
		if s := l.open(name); s != nil {
			position = min(now, s.Start.UnixMilli()+1)
		}
		return nil
	})
	return position, cmp.Or(err, t.save(ctx, name, position))
}

// takeUp deals with a batch that the rule has open. Left open for ever, it would swallow every later load.
func (t *Tracker) takeUp(ctx context.Context, w *detector, position, now int64) error {
	return t.book.write(ctx, func(d *draft) error {
		s := d.open(w.rule.Name)
		if s == nil || s.StartedBy != ByRule {
			return nil
		}
		start := s.Start.UnixMilli()
		if start <= now {
			if start < position {
				w.resume(start)
			}
			return nil
		}
		// The clock is now before the start, so the batch can hold no further sample.
		seen := start
		last, err := t.book.store.Last(ctx, storage.Query{From: s.Start.Time, To: s.Start.AddDate(1, 0, 0), Points: []string{w.when.point}})
		for _, scan := range last {
			seen = scan.Time.UnixMilli()
		}
		d.end(s.ID, start, boundary{at: seen + 1, uncertain: true, earliest: seen}, ByRule, Author{Why: whySetBack})
		return err
	})
}

func (t *Tracker) save(ctx context.Context, name string, position int64) error {
	if err := t.book.store.SetState(ctx, positionKey+name, strconv.FormatInt(position, 10)); err != nil {
		return fmt.Errorf("save the place of the rule %s: %w", name, err)
	}
	return nil
}

func (t *Tracker) enter(ctx context.Context, w *watch, spans []span) error {
	var entered []*entry
	err := t.book.write(ctx, func(d *draft) error {
		_, err := d.derive(w.rule, spans, Author{})
		entered = d.entries
		return err
	})
	for _, e := range entered {
		if err == nil && e.Action != actTerms {
			t.log.Info().Str("batch", e.batch).Bool("uncertain", e.Uncertain).Msg("batch " + string(e.Action) + "ed")
		}
	}
	return err
}

// settle enters the verdicts that are due. It looks for them only when the book has grown, some are waiting,
// or it is time for a review.
func (t *Tracker) settle(ctx context.Context, review bool) error {
	var seq int64
	if err := t.book.read(ctx, func(l *ledger) error { seq = l.seq; return nil }); err != nil || (seq == t.settled && !review) {
		return err
	}
	waiting, err := t.book.settle(ctx, func(b Batch) {
		t.log.Info().Str("batch", b.ID).Str("verdict", string(b.Verdict)).Msg("batch judged")
	})
	if waiting == 0 && err == nil {
		t.settled = seq
	}
	return err
}
