// This file holds Book.Record and Book.Verify. It decides when a batch is judged, and enters its verdict in the book.

package batch

import (
	"context"
	"maps"
	"slices"
	"time"

	"looplog/storage"
	"looplog/storage/point"
)

// maxScanDelay is how long after a batch's end a scan that began within it may still reach the store.
const maxScanDelay = 30 * time.Second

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

// warnOfLostEntries adds a warning if an entry after the batch's first cannot be read. It may have been a correction to
// this batch, without which the record shows an old value as the current one.
func (b *Book) warnOfLostEntries(ctx context.Context, r *Record) error {
	last, err := b.store.LastEntry(ctx)
	if err != nil {
		return err
	}
	return b.read(ctx, func(ix *bookIndex) error {
		if s := ix.byID[r.ID]; s != nil && (ix.lastSeq < last || ix.lastLostSeq > s.entries[0].seq) {
			r.Warnings = append(r.Warnings, msgEntriesLost)
		}
		return nil
	})
}

// judge builds a batch's record, and enters the verdict if it is due and the samples are complete. If only entering it
// fails, judge returns both the record and the error.
func (b *Book) judge(ctx context.Context, id string) (*Record, error) {
	imports, err := b.importEvents(ctx)
	if err != nil {
		return nil, err
	}
	s, err := b.stateOf(ctx, id)
	if err != nil {
		return nil, err
	}
	final := false
	if s.verdictDue(imports) {
		if final, err = b.samplesComplete(ctx, &s); err != nil {
			return nil, err
		}
	}
	r, err := b.buildRecord(ctx, &s)
	if err != nil {
		return nil, err
	}
	// Only an import may change the recorded digest. Otherwise the first stays, for verify to compare against.
	importCount := s.countImports(imports)
	if s.Digest == "" || importCount > s.importCount {
		s.Digest = r.Digest
	}
	r.setVerdict(&s)
	if other := b.failedOverlap(&s); other != "" && r.Verdict != Fail {
		r.Warnings = append(r.Warnings, msgOverlapsFail.format(other))
	}
	if final {
		err = b.enterVerdict(ctx, &s, &entry{
			batch: id, Action: ActVerdict, Verdict: r.Verdict, Outcomes: r.Outcomes, Digest: s.Digest, Imports: importCount,
		})
	}
	r.History = s.history(b.zone)
	r.Judged = s.Judged
	r.Revision = s.Revision
	return r, err
}

// failedOverlap returns the id of a failed batch of the same name and time, so that entering a load
// again under easier checks hides nothing.
func (b *Book) failedOverlap(s *batchState) string {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, other := range b.index.byName[s.Name] {
		if other.ID != s.ID && other.Verdict == Fail && other.period().overlaps(s.period()) {
			return other.ID
		}
	}
	return ""
}

// enterVerdict appends a verdict on s and brings s up to date, unless the batch's fields or end have changed meanwhile
// or another process was first.
func (b *Book) enterVerdict(ctx context.Context, s *batchState, verdict *entry) error {
	err := b.write(ctx, func(d *draft) error {
		current := d.byID[s.ID]
		if current == nil || len(current.entries) < len(s.entries) { // the index was reloaded during a salvage
			return nil
		}
		alreadyJudged := slices.ContainsFunc(current.entries[len(s.entries):], func(e *entry) bool { return e.Action == ActVerdict })
		if !alreadyJudged && maps.Equal(current.Fields, s.Fields) && current.End.Equal(s.End.Time) {
			d.append(verdict, Author{})
		}
		return nil
	})
	if err != nil {
		return err
	}
	current, err := b.stateOf(ctx, s.ID)
	if err == nil && maps.Equal(current.Fields, s.Fields) && current.End.Equal(s.End.Time) && len(current.Notes) == len(s.Notes) {
		*s = current
	}
	return err
}

// setVerdict derives the batch's verdict from those of its checks.
func (r *Record) setVerdict(s *batchState) {
	names := map[Verdict][]Text{}
	r.Outcomes = []Outcome{}
	for _, c := range r.Checks {
		r.Outcomes = append(r.Outcomes, c.Outcome)
		names[c.Verdict] = append(names[c.Verdict], c.Title())
	}
	altered := r.Digest != s.Digest
	r.Verdict = Undetermined
	switch {
	case len(names[Fail]) > 0:
		r.Verdict, r.Reason = Fail, msgBatchFailed.format(joinNames(names[Fail]))
	case r.Open():
		r.Reason = msgBatchOpen
	case len(names[Undetermined]) > 0:
		r.Reason = msgBatchUndetermined.format(joinNames(names[Undetermined]))
	case len(r.Checks) == 0:
		r.Reason = msgBatchUnchecked
	case altered && s.Verdict != Pass:
		r.Reason = msgBatchAltered
	default:
		r.Verdict, r.Reason = Pass, msgBatchPassed
	}
	r.FailedBefore = s.everFailed && r.Verdict != Fail
	if r.FailedBefore {
		r.Warnings = append(r.Warnings, msgFailedBefore)
	}
	if altered {
		r.Warnings = append(r.Warnings, msgDigestChanged.format(s.Digest))
	}
}

func (b *Book) importEvents(ctx context.Context) ([]point.Event, error) {
	return b.store.Events(ctx, storage.EventQuery{Kinds: []point.EventKind{point.EventImport}, Written: true})
}

// countImports counts the imports that may have brought samples into the batch.
func (s *batchState) countImports(imports []point.Event) int {
	n := 0
	own := s.period()
	for _, e := range imports {
		if e.From.UnixMilli() < own.to && e.To.UnixMilli() >= own.from && (e.Device == "" || s.snapshot.includesDevice(e.Device)) {
			n++
		}
	}
	return n
}

// verdictDue reports whether the batch has ended and has no verdict, or one that is out of date.
func (s *batchState) verdictDue(imports []point.Event) bool {
	return !s.Open() && (s.Judged.IsZero() || s.verdictStale || s.countImports(imports) > s.importCount)
}

// samplesComplete reports whether no more scans can arrive for a batch that has ended. A device's scans are stored in
// order, so one after the end shows that the earlier ones are stored.
func (b *Book) samplesComplete(ctx context.Context, s *batchState) (bool, error) {
	since := b.now().Sub(s.End.Time)
	if since > maxScanDelay || (since >= 0 && !storage.Owned(b.store.Dir())) {
		return true, nil
	}
	series, err := b.store.Series(ctx)
	if err != nil {
		return false, err
	}
	devices := devicesOf(s.snapshot.points())
	for _, candidate := range series {
		if matchesAny(s.snapshot.points(), candidate.Name()) && !slices.Contains(devices, candidate.Device) {
			devices = append(devices, candidate.Device)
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

// judgeDue enters every verdict that is due and whose samples are complete, and returns how many still wait.
func (b *Book) judgeDue(ctx context.Context, onJudged func(Batch)) (waiting int, err error) {
	imports, err := b.importEvents(ctx)
	if err != nil {
		return 0, err
	}
	var due []batchState
	if err := b.read(ctx, func(ix *bookIndex) error {
		for _, s := range ix.batches {
			if s.verdictDue(imports) {
				due = append(due, *s)
			}
		}
		return nil
	}); err != nil {
		return 0, err
	}
	for _, s := range due {
		if complete, err := b.samplesComplete(ctx, &s); err != nil {
			return 0, err
		} else if !complete {
			waiting++
			continue
		}
		r, err := b.judge(ctx, s.ID)
		if err != nil {
			return 0, err
		}
		onJudged(r.Batch)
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
	imports, err := b.importEvents(ctx)
	if err != nil {
		return Digests{}, err
	}
	s, err := b.stateOf(ctx, id)
	if err != nil {
		return Digests{}, err
	}
	r, err := b.buildRecord(ctx, &s)
	if err != nil {
		return Digests{}, err
	}
	if s.countImports(imports) > s.importCount {
		s.Digest = ""
	}
	return Digests{Computed: r.Digest, Recorded: s.Digest}, nil
}
