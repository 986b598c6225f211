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
	lookEvery  = 2 * time.Second
	retryEvery = time.Minute
)

// Filer writes each batch's report and samples to a folder once the batch is judged, and a further edition after
// each later entry. It never replaces or removes a file.
type Filer struct {
	config  Config
	store   *storage.Store
	book    *batch.Book
	options Options
	log     zerolog.Logger

	filed   map[string]filing // by id, as far as it has been read from the store
	seen    map[string]int64  // each batch's revision at the last pass
	failure retry.Failure
}

// filing is what was last written for a batch. The store keeps it, so files that a user moves away do not come back.
type filing struct {
	Revision int64  `json:"revision"`
	Edition  int    `json:"edition"`
	Digest   string `json:"digest"`
}

// NewFiler returns a filer that writes to config.Dir, or else to "reports" in the data folder.
func NewFiler(config Config, dataDir string, store *storage.Store, book *batch.Book, options Options, log zerolog.Logger) *Filer {
	config.Dir = cmp.Or(config.Dir, filepath.Join(dataDir, "reports"))
	return &Filer{config: config, store: store, book: book, options: options, log: log, filed: map[string]filing{}, seen: map[string]int64{}}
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
		wait := lookEvery
		entries, err := f.store.Entries(ctx, lastEntry)
		if len(entries) > 0 {
			lastEntry, due = entries[len(entries)-1].Seq, true
		}
		if err == nil && due {
			due, err = f.pass(ctx)
		}
		if f.tell(ctx, err); err != nil {
			due, wait = true, retryEvery
		}
		retry.Sleep(ctx, wait)
	}
}

// tell logs a failure once, however often it recurs.
func (f *Filer) tell(ctx context.Context, err error) {
	if err == nil || ctx.Err() != nil {
		f.failure.Clear()
		return
	}
	message := "batch reports are not being filed: " + err.Error()
	if f.failure.Set(message) != message {
		f.log.Error().Err(err).Msg("a batch report could not be filed; it will be tried again each minute")
	}
}

// pass files every batch that needs it, newest first; one that fails does not hold up the others. It reports whether
// any is waiting for its entries to settle, which keeps several lots typed in a row from making an edition each.
func (f *Filer) pass(ctx context.Context) (waiting bool, err error) {
	batches, err := f.book.List(ctx, batch.Filter{})
	for _, b := range slices.Backward(batches) {
		if b.Judged.IsZero() || ctx.Err() != nil {
			continue
		}
		last, failure := f.lastFiling(ctx, b.ID)
		switch {
		case failure != nil || last.Revision == b.Revision:
		case last.Edition > 0 && f.seen[b.ID] != b.Revision:
			f.seen[b.ID], waiting = b.Revision, true
		default:
			failure = f.file(ctx, b.ID, last)
		}
		if failure != nil && err == nil {
			err = fmt.Errorf("batch %s: %w", b.ID, failure)
		}
	}
	return waiting, err
}

func filingKey(id string) string { return "report/" + id }

func (f *Filer) lastFiling(ctx context.Context, id string) (filing, error) {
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

func (f *Filer) file(ctx context.Context, id string, last filing) error {
	if err := os.MkdirAll(f.config.Dir, 0o755); err != nil {
		return fmt.Errorf("%w; check dir in [report]", err)
	}
	record, err := f.book.Record(ctx, id)
	if err != nil {
		return err
	}
	now := filing{Revision: record.Revision, Edition: last.Edition + 1, Digest: record.Digest}
	for _, format := range f.config.Formats {
		switch {
		case format != samplesFormat:
			err = f.fileReport(record, Format(format), now.Edition)
		case now.Digest != last.Digest:
			err = f.fileSamples(ctx, id, now.Edition)
		}
		if err != nil {
			return err
		}
	}
	state, _ := json.Marshal(now) // numbers and a string
	if err := f.store.SetState(ctx, filingKey(id), string(state)); err != nil {
		return err
	}
	f.filed[id] = now
	return nil
}

func (f *Filer) fileReport(record *batch.Record, format Format, edition int) error {
	path, err := keep(filepath.Join(f.config.Dir, FileName(record.Batch, string(format))), edition, func(w io.Writer) error {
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
	_, err = keep(filepath.Join(f.config.Dir, FileName(batch.Batch{ID: id}, samplesFormat)), edition, func(w io.Writer) error {
		return csv.Export(ctx, f.store, w, csv.Options{Query: query, Zone: f.options.Zone})
	})
	return err
}
