// This file holds Tracker, the service's loop that starts, ends and judges batches as samples arrive.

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
	// trackInterval is how often the tracker reads new samples, however fast they come.
	trackInterval = time.Second
	// reviewInterval is how often it saves its positions and looks for verdicts that an import has made due.
	reviewInterval = time.Minute
	// recentWindow is how far from the present it looks for events between reviews.
	recentWindow = 30 * time.Second

	positionKeyPrefix = "batch.position."
	importsKey        = "batch.imports" // how many imports the rules have been run over
)

// Tracker begins and ends batches as their rules' conditions show in the store, and enters their verdicts.
type Tracker struct {
	book *Book
	log  zerolog.Logger

	watches      map[string]*ruleWatch
	reviewedOpen map[string]string // by rule, the id of the open batch last checked against the samples
	clock        clockHistory
	recentEvents []point.Event // the latest imports and clock events that it has acted on
	lastReview   time.Time
	judgedSeq    int64 // the last entry number at which no verdict was due
	failure      retry.Failure
}

// ruleWatch is the tracker's state for one rule.
type ruleWatch struct {
	*spanDetector
	enteredSpan   span // the open span that the book knows of
	savedPosition int64
}

// NewTracker returns the tracker of a book. One runs, in the service.
func NewTracker(book *Book, log zerolog.Logger) *Tracker {
	return &Tracker{book: book, log: log, watches: map[string]*ruleWatch{}, reviewedOpen: map[string]string{}}
}

// Run tracks until ctx ends. After a restart it resumes from its saved positions; a new rule starts at the present.
// It runs the rules over each import once.
// While the book has no rules it does nothing.
func (t *Tracker) Run(ctx context.Context) {
	for {
		var tick <-chan time.Time
		if rules := t.book.currentRules(); len(rules) > 0 {
			t.logFailure(ctx, t.step(ctx, rules))
			tick = time.After(trackInterval)
		}
		select {
		case <-ctx.Done():
			return
		case <-tick:
		case <-t.book.reconfigured:
		}
	}
}

// logFailure logs a failure once, however long it lasts.
func (t *Tracker) logFailure(ctx context.Context, err error) {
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

// step makes one pass over the rules. An error in one rule does not stop the others.
func (t *Tracker) step(ctx context.Context, rules []Rule) error {
	now := t.book.now()
	recent, err := t.book.store.Events(ctx, storage.EventQuery{
		From: now.Add(-recentWindow), To: now.Add(recentWindow),
		Kinds: append([]point.EventKind{point.EventImport}, clockEventKinds...),
	})
	if err != nil {
		return err
	}
	review := now.Sub(t.lastReview).Abs() >= reviewInterval ||
		slices.ContainsFunc(recent, func(e point.Event) bool { return !slices.Contains(t.recentEvents, e) })
	var stepErr error
	if review {
		stepErr = cmp.Or(t.reviewClock(ctx), t.reviewImports(ctx, rules))
	}
	t.recentEvents = recent
	stepErr = cmp.Or(stepErr, t.reviewOpen(ctx, rules))
	watches := map[string]*ruleWatch{}
	for _, r := range rules {
		if r.When == "" {
			continue
		}
		if w, err := t.trackRule(ctx, r, now.UnixMilli(), review); err != nil {
			stepErr = err // the watch is dropped, and made again from the saved position
		} else {
			watches[r.Name] = w
		}
	}
	t.watches = watches
	if review {
		t.lastReview = now
	}
	return cmp.Or(stepErr, t.judgeDue(ctx, review))
}

// reviewClock drops every watch if the clock's disruptions have changed, so that each is made again.
func (t *Tracker) reviewClock(ctx context.Context) error {
	clock, err := t.book.readClockHistory(ctx)
	if err == nil && !slices.Equal(clock.disruptions, t.clock.disruptions) {
		t.clock = clock
		clear(t.watches)
	}
	return err
}

// reviewImports runs the rules over what has been imported since it last did.
func (t *Tracker) reviewImports(ctx context.Context, rules []Rule) error {
	imports, err := t.book.importEvents(ctx)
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

// reviewOpen checks each open batch against the samples once. Salvage can restore one whose load ended long ago, which
// would otherwise take in the next load.
func (t *Tracker) reviewOpen(ctx context.Context, rules []Rule) error {
	unreviewed := map[string]Batch{}
	err := t.book.read(ctx, func(ix *bookIndex) error {
		for _, r := range rules {
			s := ix.openBatch(r.Name)
			if s != nil && s.ID != t.reviewedOpen[r.Name] && s.StartedBy == ByRule &&
				s.snapshot.Rule.When == r.When && s.snapshot.Rule.Debounce == r.Debounce {
				unreviewed[r.Name] = s.Batch
			}
		}
		return nil
	})
	for _, r := range rules {
		if b, ok := unreviewed[r.Name]; ok && err == nil {
			if _, err = t.book.rebuild(ctx, r, period{b.Start.UnixMilli(), b.Start.UnixMilli() + 1}, ""); err == nil {
				t.reviewedOpen[r.Name] = b.ID
			}
		}
	}
	return err
}

// trackRule reads a rule's new samples and enters what they show.
func (t *Tracker) trackRule(ctx context.Context, r Rule, now int64, review bool) (*ruleWatch, error) {
	w, err := t.watchFor(ctx, r, now)
	if err == nil {
		err = w.read(ctx, t.book.store, now+1)
	}
	if err != nil {
		return nil, err
	}
	spans := w.takeSpans()
	changed := slices.ContainsFunc(spans, func(s span) bool { return !s.open || !w.entered || s.start != w.enteredSpan.start })
	if changed || review {
		if err := t.enterSpans(ctx, w, spans); err != nil {
			return nil, err
		}
		w.enteredSpan, w.entered = w.openSpan()
	}
	if (changed || review) && w.position > w.savedPosition {
		w.savedPosition = w.position
		err = t.savePosition(ctx, r.Name, w.position)
	}
	return w, err
}

// watchFor returns the rule's watch. It makes a new one if the rule's condition or debounce changed, or the clock was
// set back.
func (t *Tracker) watchFor(ctx context.Context, r Rule, now int64) (*ruleWatch, error) {
	w := t.watches[r.Name]
	if w != nil && w.position <= now+1 && w.rule.When == r.When && w.rule.Debounce == r.Debounce {
		w.rule = r
		return w, nil
	}
	text, err := t.book.store.State(ctx, positionKeyPrefix+r.Name)
	if err != nil {
		return nil, fmt.Errorf("read the place of the rule %s: %w", r.Name, err)
	}
	position, err := strconv.ParseInt(text, 10, 64)
	if err != nil || position > now {
		if position, err = t.resetPosition(ctx, r.Name, now); err != nil {
			return nil, err
		}
	}
	d, err := t.book.detectorAt(ctx, r, t.clock, position)
	if err != nil {
		return nil, err
	}
	d.finishImport()
	d.ended = nil // spans before the position are left to Rebuild
	return &ruleWatch{spanDetector: d, savedPosition: position}, t.resumeOpenBatch(ctx, d, position, now)
}

// resetPosition saves a new position for a rule: just after the start of its open batch, or else the present.
func (t *Tracker) resetPosition(ctx context.Context, name string, now int64) (position int64, err error) {
	position = now
	err = t.book.read(ctx, func(ix *bookIndex) error {
		if s := ix.openBatch(name); s != nil {
			position = min(now, s.Start.UnixMilli()+1)
		}
		return nil
	})
	return position, cmp.Or(err, t.savePosition(ctx, name, position))
}

// resumeOpenBatch hands the rule's open batch to a new detector, or ends it if the clock is now before its start. Left
// open, it would take in every later load.
func (t *Tracker) resumeOpenBatch(ctx context.Context, detector *spanDetector, position, now int64) error {
	return t.book.write(ctx, func(d *draft) error {
		s := d.openBatch(detector.rule.Name)
		if s == nil || s.StartedBy != ByRule {
			return nil
		}
		start := s.Start.UnixMilli()
		if start <= now {
			if start < position {
				detector.resume(start)
			}
			return nil
		}
		// The clock is now before the start, so the batch can hold no further sample.
		lastSeen := start
		q := storage.Query{From: s.Start.Time, To: s.Start.AddDate(1, 0, 0), Points: []string{detector.when.point}}
		last, err := t.book.store.Last(ctx, q)
		for _, scan := range last {
			lastSeen = scan.Time.UnixMilli()
		}
		d.end(s.ID, start, boundary{at: lastSeen + 1, uncertain: true, earliest: lastSeen}, ByRule, Author{Why: whyClockSetBack})
		return err
	})
}

func (t *Tracker) savePosition(ctx context.Context, name string, position int64) error {
	if err := t.book.store.SetState(ctx, positionKeyPrefix+name, strconv.FormatInt(position, 10)); err != nil {
		return fmt.Errorf("save the place of the rule %s: %w", name, err)
	}
	return nil
}

func (t *Tracker) enterSpans(ctx context.Context, w *ruleWatch, spans []span) error {
	var entered []*entry
	err := t.book.write(ctx, func(d *draft) error {
		_, err := d.addSpans(w.rule, spans, Author{})
		entered = d.entries
		return err
	})
	for _, e := range entered {
		if err == nil && e.Action != actSnapshot {
			t.log.Info().Str("batch", e.batch).Bool("uncertain", e.Uncertain).Msg("batch " + string(e.Action) + "ed")
		}
	}
	return err
}

// judgeDue enters the verdicts that are due. It looks for them only when the book has grown, some are waiting,
// or it is time for a review.
func (t *Tracker) judgeDue(ctx context.Context, review bool) error {
	var seq int64
	err := t.book.read(ctx, func(ix *bookIndex) error {
		seq = ix.lastSeq
		return nil
	})
	if err != nil || (seq == t.judgedSeq && !review) {
		return err
	}
	waiting, err := t.book.judgeDue(ctx, func(b Batch) {
		t.log.Info().Str("batch", b.ID).Str("verdict", string(b.Verdict)).Msg("batch judged")
	})
	if waiting == 0 && err == nil {
		t.judgedSeq = seq
	}
	return err
}
