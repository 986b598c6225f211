// This file finds the failed batches that a webhook has not yet been sent.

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

// maxAlertAge is how long after a batch's end its verdict still raises an alert,
// so that running a rule over last year raises none.
const maxAlertAge = 7 * 24 * time.Hour

// batchAlerts finds the failed batches that one webhook has not been sent.
// Its cursor in the book is stored, so it survives a restart.
type batchAlerts struct {
	store    *storage.Store
	book     *batch.Book
	stateKey string
	cursor   int64 // the last entry that was handled; -1 until it is loaded
}

func newBatchAlerts(store *storage.Store, book *batch.Book, url string) *batchAlerts {
	sum := sha256.Sum256([]byte(url)) // the URL is a secret
	return &batchAlerts{store: store, book: book, stateKey: fmt.Sprintf("webhook_%x", sum[:8]), cursor: -1}
}

// pending returns the batches that failed after the cursor, and a function that moves the cursor once they are sent.
func (a *batchAlerts) pending(ctx context.Context) (failed []webhook.FailedBatch, acknowledge func(), err error) {
	if a.cursor < 0 {
		if err := a.loadCursor(ctx); err != nil {
			return nil, nil, err
		}
	}
	entries, err := a.store.Entries(ctx, a.cursor)
	if err != nil || len(entries) == 0 {
		return nil, func() {}, err
	}
	for _, entry := range entries {
		b, ok, err := a.book.Summary(ctx, entry)
		if err != nil {
			return nil, nil, err
		}
		listed := slices.ContainsFunc(failed, func(other webhook.FailedBatch) bool { return other.ID == b.ID })
		if ok && !listed && b.Verdict == batch.Fail && b.Judged.Equal(entry.Time) && entry.Time.Sub(b.End.Time) < maxAlertAge {
			failed = append(failed, webhook.FailedBatch{ID: b.ID, End: b.End.Time, Reason: failureReason(b)})
		}
	}
	// A cursor that cannot be stored costs at most a repeated alert after a restart.
	return failed, func() { _ = a.saveCursor(ctx, entries[len(entries)-1].Seq) }, nil
}

// loadCursor reads the stored cursor. A new webhook starts after the newest entry.
func (a *batchAlerts) loadCursor(ctx context.Context) error {
	text, err := a.store.State(ctx, a.stateKey)
	if err != nil {
		return err
	}
	if seq, err := strconv.ParseInt(text, 10, 64); err == nil {
		a.cursor = seq
		return nil
	}
	last, err := a.store.LastEntry(ctx)
	if err != nil {
		return err
	}
	return a.saveCursor(ctx, last)
}

func (a *batchAlerts) saveCursor(ctx context.Context, seq int64) error {
	a.cursor = seq
	return a.store.SetState(ctx, a.stateKey, strconv.FormatInt(seq, 10))
}

// failureReason names a batch's lots and its failed checks, with no text that would need translating.
func failureReason(b batch.Batch) string {
	items := slices.Clone(b.Fields.Values("lot"))
	for _, outcome := range b.Outcomes {
		switch {
		case outcome.Verdict != batch.Fail:
		case outcome.Value == nil:
			items = append(items, outcome.Name)
		default:
			items = append(items, strings.TrimSpace(fmt.Sprintf("%s = %.6g %s", outcome.Name, *outcome.Value, outcome.Unit)))
		}
	}
	return strings.Join(items, "; ")
}
