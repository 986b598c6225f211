package service

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"looplog/export/batch"
	"looplog/internal/webhook"
	"looplog/storage"
)

// staleAfter keeps a rule that is run over last year from raising alerts.
const staleAfter = 7 * 24 * time.Hour

// failedBatches finds the failures that one webhook has not been told of. Its place in the book outlasts a restart.
type failedBatches struct {
	store *storage.Store
	book  *batch.Book
	key   string
	told  int64 // the last entry; -1 until the bookmark is read
}

func newFailedBatches(store *storage.Store, book *batch.Book, url string) *failedBatches {
	sum := sha256.Sum256([]byte(url)) // the URL is a secret
	return &failedBatches{store: store, book: book, key: fmt.Sprintf("webhook_%x", sum[:8]), told: -1}
}

func (f *failedBatches) untold(ctx context.Context) (failed []webhook.FailedBatch, told func(), err error) {
	if f.told < 0 {
		if err := f.resume(ctx); err != nil {
			return nil, nil, err
		}
	}
	entries, err := f.store.Entries(ctx, f.told)
	if err != nil || len(entries) == 0 {
		return nil, func() {}, err
	}
	for _, entry := range entries {
		b, ok, err := f.book.Summary(ctx, entry)
		if err != nil {
			return nil, nil, err
		}
		listed := slices.ContainsFunc(failed, func(other webhook.FailedBatch) bool { return other.ID == b.ID })
		if ok && !listed && b.Verdict == batch.Fail && b.Judged.Equal(entry.Time) && entry.Time.Sub(b.End.Time) < staleAfter {
			failed = append(failed, webhook.FailedBatch{ID: b.ID, End: b.End.Time, Reason: describe(b)})
		}
	}
	// A bookmark that cannot be stored costs at most a repeated alert after a restart.
	return failed, func() { _ = f.mark(ctx, entries[len(entries)-1].Seq) }, nil
}

// resume reads the bookmark. A new webhook starts at the present.
func (f *failedBatches) resume(ctx context.Context) error {
	text, err := f.store.State(ctx, f.key)
	if err != nil {
		return err
	}
	if seq, err := strconv.ParseInt(text, 10, 64); err == nil {
		f.told = seq
		return nil
	}
	entries, err := f.store.Entries(ctx, 0)
	if err != nil {
		return err
	}
	var last int64
	if len(entries) > 0 {
		last = entries[len(entries)-1].Seq
	}
	return f.mark(ctx, last)
}

func (f *failedBatches) mark(ctx context.Context, seq int64) error {
	f.told = seq
	return f.store.SetState(ctx, f.key, strconv.FormatInt(seq, 10))
}

// describe names a batch's lots and its failed checks, with no words that would need translating.
func describe(b batch.Batch) string {
	parts := slices.Clone(b.Fields.Values("lot"))
	for _, outcome := range b.Outcomes {
		switch {
		case outcome.Verdict != batch.Fail:
		case outcome.Value == nil:
			parts = append(parts, outcome.Name)
		default:
			parts = append(parts, strings.TrimSpace(fmt.Sprintf("%s = %.6g %s", outcome.Name, *outcome.Value, outcome.Unit)))
		}
	}
	return strings.Join(parts, "; ")
}
