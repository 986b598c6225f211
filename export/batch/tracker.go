package batch

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/rs/zerolog"
)

const (
	// trackEvery is how often the tracker reads new samples, however fast they come.
	trackEvery = time.Second
	// reviewEvery is how often it saves its place and looks for verdicts that an import has made due.
	reviewEvery = time.Minute
	// farAhead is how far in the future an open batch's start may lie and still be waited for.
	farAhead = 24 * time.Hour

	positionKey = "batch.position."
)

// Tracker begins and ends batches as their rules' conditions show in the store, and enters their verdicts.
type Tracker struct {
	book *Book
	log  zerolog.Logger

	watches  map[string]*watch
	reviewed time.Time
	settled  int64 // the last entry at which no verdict was due
	failure  string
}

// watch is the tracker's place in one rule.
type watch struct {
	*detector
	handled span // the open span that the book knows of
	saved   int64
}

// NewTracker returns the tracker of a book. One runs, in the service.
func NewTracker(book *Book, log zerolog.Logger) *Tracker {
	return &Tracker{book: book, log: log, watches: map[string]*watch{}}
}

// Run tracks until ctx ends. After a restart it goes on from where it was; a new rule starts at the present.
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
	switch {
	case err == nil:
		t.failure = ""
	case ctx.Err() == nil && err.Error() != t.failure:
		t.failure = err.Error()
		t.log.Error().Err(err).Msg("batches are not being tracked; they will be made up from the stored samples")
	}
}

func (t *Tracker) step(ctx context.Context, rules []Rule) error {
	now := t.book.now()
	review := now.Sub(t.reviewed).Abs() >= reviewEvery
	watches := map[string]*watch{}
	var failed error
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

// follow reads a rule's new samples and enters what they show.
func (t *Tracker) follow(ctx context.Context, r Rule, now int64, review bool) (*watch, error) {
	w, err := t.watch(ctx, r, now)
	if err == nil {
		err = w.read(ctx, t.book.store, now+1, false)
	}
	if err != nil {
		return nil, err
	}
	spans := w.take()
	changed := len(spans) > 0 && !(len(spans) == 1 && spans[0].open && w.handled.open && spans[0].start == w.handled.start)
	if changed || review {
		if err := t.enter(ctx, w, spans); err != nil {
			return nil, err
		}
		w.handled, _ = w.running()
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
		position = now
		if err := t.save(ctx, r.Name, now); err != nil {
			return nil, err
		}
	}
	d, err := t.book.detectorAt(ctx, r, position)
	return &watch{detector: d, saved: position}, err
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
		if err == nil && len(d.entries) == 0 {
			d.endStray(w.detector)
		}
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

// endStray ends a batch that a rule began and no span will end, because the rule was changed or the clock
// was set back. Left open, it would swallow the next load.
func (d *draft) endStray(w *detector) {
	s := d.open(w.rule.Name)
	if s == nil || s.StartedBy != ByRule {
		return
	}
	start := s.Start.UnixMilli()
	if s.Start.Sub(d.now) > farAhead {
		d.end(s.ID, start, boundary{at: start, uncertain: true, earliest: start}, ByRule, Author{})
	} else if w.synced && !w.on && !w.changing && w.last > start {
		d.end(s.ID, start, boundary{at: w.last, uncertain: true, earliest: start}, ByRule, Author{})
	}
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
