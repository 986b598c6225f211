package batch

import (
	"context"
	"maps"
	"slices"
	"time"

	"looplog/storage"
	"looplog/storage/point"
)

// lateScans is how long after a batch's end a scan that began within it may still reach the store.
const lateScans = 30 * time.Second

// Record computes a batch's record. If the batch's verdict is due, and its samples are complete,
// that also enters the verdict in the book.
func (b *Book) Record(ctx context.Context, id string) (*Record, error) {
	r, err := b.judge(ctx, id)
	if r == nil || (err != nil && ctx.Err() != nil) {
		return nil, err
	}
	// A store that cannot be written to still gives its reports, and the verdict stays due.
	head, err := b.store.Head(ctx)
	if err != nil {
		return nil, err
	}
	r.Head = head.String()
	return r, b.warnOfLostEntries(ctx, r)
}

// warnOfLostEntries tells of an unreadable entry after the batch's first. Nothing in it can be trusted to say
// which batch it was about, and without a correction the record would show the old value as the present one.
func (b *Book) warnOfLostEntries(ctx context.Context, r *Record) error {
	last, err := b.store.LastEntry(ctx)
	if err != nil {
		return err
	}
	return b.read(ctx, func(l *ledger) error {
		if s := l.byID[r.ID]; s != nil && (l.seq < last || l.lost > s.entries[0].seq) {
			r.Warnings = append(r.Warnings, sayEntriesLost)
		}
		return nil
	})
}

// judge is Record, but returns the record together with any error in entering the verdict.
func (b *Book) judge(ctx context.Context, id string) (*Record, error) {
	imports, err := b.imports(ctx)
	if err != nil {
		return nil, err
	}
	s, err := b.sheet(ctx, id)
	if err != nil {
		return nil, err
	}
	final := false
	if s.due(imports) {
		if final, err = b.complete(ctx, &s); err != nil {
			return nil, err
		}
	}
	r, err := b.compute(ctx, &s)
	if err != nil {
		return nil, err
	}
	// Only an import may move the digest. Otherwise the first one stands, for verify to hold the samples against.
	touched := s.touchedBy(imports)
	if s.Digest == "" || touched > s.imports {
		s.Digest = r.Digest
	}
	r.conclude(&s)
	if other := b.failedAlongside(&s); other != "" && r.Verdict != Fail {
		r.Warnings = append(r.Warnings, sayOverlapsFail.with(other))
	}
	if final {
		err = b.enter(ctx, &s, &entry{batch: id, Action: ActVerdict, Verdict: r.Verdict, Outcomes: r.Outcomes, Digest: s.Digest, Imports: touched})
	}
	r.History, r.Judged, r.Revision = s.history(b.zone), s.Judged, s.Revision
	return r, err
}

// failedAlongside returns the id of a failed batch of the same name and time, so that entering a load
// again under easier checks hides nothing.
func (b *Book) failedAlongside(s *sheet) string {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, other := range b.ledger.byName[s.Name] {
		if other.ID != s.ID && other.Verdict == Fail && other.period().overlaps(s.period()) {
			return other.ID
		}
	}
	return ""
}

// enter appends a verdict on s and brings s up to date, unless something that the verdict rests on has
// changed meanwhile or another process was first.
func (b *Book) enter(ctx context.Context, s *sheet, verdict *entry) error {
	err := b.write(ctx, func(d *draft) error {
		now := d.byID[s.ID]
		if now == nil || len(now.entries) < len(s.entries) { // the book was read anew during a salvage
			return nil
		}
		again := slices.ContainsFunc(now.entries[len(s.entries):], func(e *entry) bool { return e.Action == ActVerdict })
		if !again && maps.Equal(now.Fields, s.Fields) && now.End.Equal(s.End.Time) {
			d.append(verdict, Author{})
		}
		return nil
	})
	if err != nil {
		return err
	}
	now, err := b.sheet(ctx, s.ID)
	if err == nil && maps.Equal(now.Fields, s.Fields) && now.End.Equal(s.End.Time) && len(now.Notes) == len(s.Notes) {
		*s = now
	}
	return err
}

// conclude gives the batch's verdict from those of its checks.
func (r *Record) conclude(s *sheet) {
	names := map[Verdict][]Text{}
	r.Outcomes = []Outcome{}
	for _, c := range r.Checks {
		r.Outcomes, names[c.Verdict] = append(r.Outcomes, c.Outcome), append(names[c.Verdict], c.Title())
	}
	altered := r.Digest != s.Digest
	r.Verdict = Undetermined
	switch {
	case len(names[Fail]) > 0:
		r.Verdict, r.Reason = Fail, sayBatchFailed.with(enumerate(names[Fail]))
	case r.Open():
		r.Reason = sayBatchOpen
	case len(names[Undetermined]) > 0:
		r.Reason = sayBatchUndecided.with(enumerate(names[Undetermined]))
	case len(r.Checks) == 0:
		r.Reason = sayBatchUnchecked
	case altered && s.Verdict != Pass:
		r.Reason = sayBatchAltered
	default:
		r.Verdict, r.Reason = Pass, sayBatchPassed
	}
	if r.FailedBefore = s.failed && r.Verdict != Fail; r.FailedBefore {
		r.Warnings = append(r.Warnings, sayFailedBefore)
	}
	if altered {
		r.Warnings = append(r.Warnings, sayDigestMoved.with(s.Digest))
	}
}

func (b *Book) imports(ctx context.Context) ([]point.Event, error) {
	return b.store.Events(ctx, storage.EventQuery{Kinds: []point.EventKind{point.EventImport}, Written: true})
}

// touchedBy counts the imports that may have brought samples into the batch.
func (s *sheet) touchedBy(imports []point.Event) int {
	n, own := 0, s.period()
	for _, e := range imports {
		if e.From.UnixMilli() < own.to && e.To.UnixMilli() >= own.from && (e.Device == "" || s.terms.concerns(e.Device)) {
			n++
		}
	}
	return n
}

// due reports whether the batch has ended and the book has no verdict on it that still stands.
func (s *sheet) due(imports []point.Event) bool {
	return !s.Open() && (s.Judged.IsZero() || s.stale || s.touchedBy(imports) > s.imports)
}

// complete reports whether no more scans can arrive for a batch that has ended. A device's scans are stored in order.
func (b *Book) complete(ctx context.Context, s *sheet) (bool, error) {
	since := b.now().Sub(s.End.Time)
	if since > lateScans || (since >= 0 && !storage.Owned(b.store.Dir())) {
		return true, nil
	}
	series, err := b.store.Series(ctx)
	if err != nil {
		return false, err
	}
	devices := devicesOf(s.terms.points())
	for _, one := range series {
		if matchesAny(s.terms.points(), one.Name()) && !slices.Contains(devices, one.Device) {
			devices = append(devices, one.Device)
		}
	}
	for _, device := range devices {
		later, err := b.store.Last(ctx, storage.Query{From: s.End.Time, Points: []string{device + ".*"}})
		if len(later) == 0 || err != nil {
			return false, err
		}
	}
	return len(devices) > 0, nil
}

// settle enters every verdict that is due and whose samples are complete, and returns how many still wait.
func (b *Book) settle(ctx context.Context, judged func(Batch)) (waiting int, err error) {
	imports, err := b.imports(ctx)
	if err != nil {
		return 0, err
	}
	var due []sheet
	if err := b.read(ctx, func(l *ledger) error {
		for _, s := range l.sheets {
			if s.due(imports) {
				due = append(due, *s)
			}
		}
		return nil
	}); err != nil {
		return 0, err
	}
	for _, s := range due {
		if complete, err := b.complete(ctx, &s); err != nil {
			return 0, err
		} else if !complete {
			waiting++
			continue
		}
		r, err := b.judge(ctx, s.ID)
		if err != nil {
			return 0, err
		}
		judged(r.Batch)
	}
	return waiting, nil
}

// Digests are the two digests of a batch's samples that verify compares.
type Digests struct {
	Computed string // from the store now; a report made now shows this one
	Recorded string // entered with the verdict; empty until there is one
}

// Verify computes a batch's digest again. It writes nothing.
func (b *Book) Verify(ctx context.Context, id string) (Digests, error) {
	imports, err := b.imports(ctx)
	if err != nil {
		return Digests{}, err
	}
	s, err := b.sheet(ctx, id)
	if err != nil {
		return Digests{}, err
	}
	r, err := b.compute(ctx, &s)
	if err != nil {
		return Digests{}, err
	}
	if s.touchedBy(imports) > s.imports {
		s.Digest = ""
	}
	return Digests{Computed: r.Digest, Recorded: s.Digest}, nil
}
