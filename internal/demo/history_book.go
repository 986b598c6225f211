// This file enters the history's batches, with their fields and notes, in the book.

package demo

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"looplog/export/batch"
	"looplog/internal/config"
	"looplog/storage"
)

func newBook(store *storage.Store, cfg *config.Config, now func() time.Time) *batch.Book {
	options := cfg.BookOptions()
	options.Now = now
	return batch.NewBook(store, options)
}

// writeBook writes each load's entries with the times that they would have had: its fields just after its start, its
// verdict after its end, and its remarks when they were made.
func (s *scenario) writeBook(ctx context.Context, store *storage.Store, cfg *config.Config) error {
	var now time.Time
	book := newBook(store, cfg, func() time.Time { return now })
	for _, l := range s.loads {
		if !slices.Contains(book.Names(), l.furnace) { // the user has removed its rule
			continue
		}
		if err := l.writeEntries(ctx, book, &now, s.to); err != nil {
			return fmt.Errorf("entering lot %s: %w", l.fields["lot"], err)
		}
	}
	return nil
}

func (l load) writeEntries(ctx context.Context, book *batch.Book, now *time.Time, latest time.Time) error {
	*now = l.end().Add(5 * historyInterval)
	found, err := book.Rebuild(ctx, l.furnace, l.start.Add(-5*historyInterval), *now)
	if err != nil || len(found) == 0 {
		return err
	}
	id := found[0].ID
	var edits []batch.Edit
	for _, name := range slices.Sorted(maps.Keys(l.fields)) {
		edits = append(edits, batch.Edit{Field: name, Value: l.fields[name]})
	}
	*now = l.start.Add(minutes(2))
	if err := book.Set(ctx, id, edits, batch.Author{Who: shiftName(l.start)}); err != nil {
		return err
	}
	for _, r := range l.remarks {
		*now = l.start.Add(r.after)
		if now.After(latest) {
			break
		}
		if r.edit.Field != "" {
			err = book.Set(ctx, id, []batch.Edit{r.edit}, batch.Author{Who: r.who, Why: r.text})
		} else {
			err = book.Note(ctx, id, r.text, batch.Author{Who: r.who})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sampleBatch returns the id of sampleLot's hardening. It is only for a hint, so any failure gives "".
func sampleBatch(ctx context.Context, cfg *config.Config) string {
	store, err := storage.Open(ctx, cfg.DataDir)
	if err != nil {
		return ""
	}
	defer store.Close()
	filter := batch.Filter{Name: hardening, Fields: batch.Fields{"lot": strconv.Itoa(sampleLot)}}
	found, err := newBook(store, cfg, nil).List(ctx, filter)
	if err != nil || len(found) == 0 {
		return ""
	}
	return found[0].ID
}
