// This file holds the Filer, which writes each finished batch's report and samples to a folder.

package report

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"looplog/export/batch"
	"looplog/export/csv"
	"looplog/internal/retry"
	"looplog/storage"
)

const (
	pollInterval  = 2 * time.Second
	retryInterval = time.Minute
)

// Filer writes each batch's report and samples to a folder once the batch is judged, and a further edition after
// each later entry. It never replaces or removes a file.
type Filer struct {
	config  Config
	store   *storage.Store
	book    *batch.Book
	options Options
	log     zerolog.Logger

	filed        map[string]filingState // by batch id; a cache of the states in the store
	seenRevision map[string]int64       // each changed batch's revision at the last fileAll
	failure      retry.Failure
}

// filingState is what was last written for a batch. The store keeps it, so that files that a user moves away are not
// written again.
type filingState struct {
	Revision int64  `json:"revision"`
	Edition  int    `json:"edition"`
	Digest   string `json:"digest"`
}

// NewFiler returns a filer that writes to config.Dir, or else to "reports" in the data folder.
func NewFiler(config Config, dataDir string, store *storage.Store, book *batch.Book, options Options, log zerolog.Logger) *Filer {
	config.Dir = cmp.Or(config.Dir, filepath.Join(dataDir, "reports"))
	return &Filer{
		config: config, store: store, book: book, options: options, log: log,
		filed: map[string]filingState{}, seenRevision: map[string]int64{},
	}
}

// Warning says what is wrong with the filing of reports, or returns "". It may be called from any goroutine.
func (f *Filer) Warning() string { return f.failure.Message() }

// Run files batches until ctx is cancelled, beginning with those that ended while it was not running.
func (f *Filer) Run(ctx context.Context) {
	if len(f.config.Formats) == 0 {
		<-ctx.Done()
		return
	}
	var lastEntry int64
	for due := true; ctx.Err() == nil; {
		wait := pollInterval
		entries, err := f.store.Entries(ctx, lastEntry)
		if len(entries) > 0 {
			lastEntry = entries[len(entries)-1].Seq
			due = true
		}
		if err == nil && due {
			due, err = f.fileAll(ctx)
		}
		f.recordFailure(ctx, err)
		if err != nil {
			due = true
			wait = retryInterval
		}
		retry.Sleep(ctx, wait)
	}
}

// recordFailure sets or clears the warning. It logs a failure once, however often it recurs.
func (f *Filer) recordFailure(ctx context.Context, err error) {
	if err == nil || ctx.Err() != nil {
		f.failure.Clear()
		return
	}
	message := "batch reports are not being filed: " + err.Error()
	if f.failure.Set(message) != message {
		f.log.Error().Err(err).Msg("a batch report could not be filed; it will be tried again each minute")
	}
}

// fileAll files every batch that needs it, newest first; one that fails does not hold up the others. A batch that was
// filed before waits until its revision is the same on two calls, so that several lots typed in a row make one edition.
// The result waiting reports whether any batch is held back in this way.
func (f *Filer) fileAll(ctx context.Context) (waiting bool, err error) {
	batches, err := f.book.List(ctx, batch.Filter{})
	for _, b := range slices.Backward(batches) {
		if b.Judged.IsZero() || ctx.Err() != nil {
			continue
		}
		last, batchErr := f.lastFiling(ctx, b.ID)
		switch {
		case batchErr != nil || last.Revision == b.Revision:
		case last.Edition > 0 && f.seenRevision[b.ID] != b.Revision:
			f.seenRevision[b.ID] = b.Revision
			waiting = true
		default:
			batchErr = f.fileBatch(ctx, b.ID, last)
		}
		if batchErr != nil && err == nil {
			err = fmt.Errorf("batch %s: %w", b.ID, batchErr)
		}
	}
	return waiting, err
}

func filingKey(id string) string { return "report/" + id }

func (f *Filer) lastFiling(ctx context.Context, id string) (filingState, error) {
	last, known := f.filed[id]
	if known {
		return last, nil
	}
	state, err := f.store.State(ctx, filingKey(id))
	if err == nil && json.Unmarshal([]byte(state), &last) == nil { // anything else is a batch not yet filed
		f.filed[id] = last
	}
	return last, err
}

// fileBatch writes the next edition in every format, and records that in the store. The samples are written only if
// their digest has changed.
func (f *Filer) fileBatch(ctx context.Context, id string, last filingState) error {
	if err := os.MkdirAll(f.config.Dir, 0o755); err != nil {
		return fmt.Errorf("%w; check dir in [report]", err)
	}
	record, err := f.book.Record(ctx, id)
	if err != nil {
		return err
	}
	next := filingState{Revision: record.Revision, Edition: last.Edition + 1, Digest: record.Digest}
	for _, format := range f.config.Formats {
		switch {
		case format != samplesFormat:
			err = f.fileReport(record, Format(format), next.Edition)
		case next.Digest != last.Digest:
			err = f.fileSamples(ctx, id, next.Edition)
		}
		if err != nil {
			return err
		}
	}
	state, _ := json.Marshal(next) // numbers and a string cannot fail
	if err := f.store.SetState(ctx, filingKey(id), string(state)); err != nil {
		return err
	}
	f.filed[id] = next
	return nil
}

func (f *Filer) fileReport(record *batch.Record, format Format, edition int) error {
	firstPath := filepath.Join(f.config.Dir, FileName(record.Batch, string(format)))
	path, err := writeEdition(firstPath, edition, func(w io.Writer) error {
		return Write(w, record, format, f.options)
	})
	switch {
	case errors.Is(err, ErrNoFont):
		f.log.Warn().Err(err).Str("batch", record.ID).Msg("the batch report is filed as HTML instead of PDF")
		return f.fileReport(record, HTML, edition)
	case err == nil:
		f.log.Info().Str("batch", record.ID).Str("file", path).Msg("batch report filed")
	}
	return err
}

func (f *Filer) fileSamples(ctx context.Context, id string, edition int) error {
	query, err := f.book.Query(ctx, id)
	if err != nil {
		return err
	}
	firstPath := filepath.Join(f.config.Dir, FileName(batch.Batch{ID: id}, samplesFormat))
	_, err = writeEdition(firstPath, edition, func(w io.Writer) error {
		return csv.Export(ctx, f.store, w, csv.Options{Query: query, Zone: f.options.Zone})
	})
	return err
}
