// This file merges small chunks, summarises finished days, and returns free pages to the file system.

package storage

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/ints"
)

const (
	mergeThreshold = 80  // this many small chunks are merged even if more could still join them
	vacuumPages    = 128 // freed in one transaction
)

// streamDay is a row of the days table.
type streamDay struct {
	stream       int
	day, changes int64
}

// Compact packs, merges and summarises everything now, seals it into the chain, and gives free space back.
func (s *Store) Compact(ctx context.Context) error {
	return s.withDatabase("compacting", func(db *database) error {
		if err := db.packAndSeal(ctx); err != nil {
			return err
		}
		return db.compactAndShrink(ctx, func(streamDay) bool { return true })
	})
}

// compactAndShrink runs compactDays, then vacuums and checkpoints to make the files as small as they can be.
func (db *database) compactAndShrink(ctx context.Context, isFinal func(streamDay) bool) error {
	if err := db.compactDays(ctx, isFinal); err != nil {
		return err
	}
	if err := db.vacuum(ctx, false); err != nil {
		return err
	}
	return db.checkpoint()
}

// compactDays merges the small chunks of each changed day, and summarises those for which isFinal is true.
func (db *database) compactDays(ctx context.Context, isFinal func(streamDay) bool) error {
	var days []streamDay
	err := db.read(ctx, func(t *tx) error {
		var d streamDay
		return t.query("SELECT stream, day FROM days WHERE changes != summarised").each(func() error {
			days = append(days, d)
			return nil
		}, &d.stream, &d.day)
	})
	for _, d := range days {
		if err != nil {
			return err
		}
		if err = db.mergeDay(ctx, d, isFinal(d)); err == nil && isFinal(d) {
			err = db.summarise(ctx, d)
		}
		day := Finding{From: chunk.Time(d.day), To: chunk.Time(d.day + chunk.Day), Problem: "a day cannot be compacted"}
		if err = db.skipCorrupt(err, day); errors.Is(err, errStale) {
			err = nil
		}
	}
	return err
}

// dayChunks returns a day's chunks in the order stored. It fails with errStale while an import is adding to the day.
func (t *tx) dayChunks(d streamDay) (chunk.Source, []chunkRef, error) {
	sources, err := t.sources()
	if err != nil || d.stream < 0 || d.stream >= len(sources) {
		return chunk.Source{}, nil, err
	}
	refs, err := t.queryRefs("stream = ? AND since >= ? AND since < ? ORDER BY +first", d.stream, d.day, d.day+chunk.Day)
	if len(refs) > 0 && refs[len(refs)-1].Next() > t.manifest.streams[d.stream].packed {
		err = errStale
	}
	return sources[d.stream], refs, err
}

func (db *database) mergeDay(ctx context.Context, d streamDay, isFinal bool) error {
	var source chunk.Source
	var refs []chunkRef
	err := db.read(ctx, func(t *tx) (err error) {
		source, refs, err = t.dayChunks(d)
		return err
	})
	for len(refs) > 1 && err == nil {
		n := 1
		span := refs[0].Span
		for ; n < len(refs); n++ {
			joined, ok := span.Join(refs[n].Span)
			if !ok {
				break
			}
			span = joined
		}
		switch {
		case n > 1 && (n < len(refs) || isFinal):
			n, err = db.mergeChunks(ctx, source, refs[:n])
		case n >= mergeThreshold && refs[0].Scans > 8*refs[n-1].Scans: // merged already; wait until a full chunk can be made
			n = 1
		case n >= mergeThreshold:
			n, err = db.mergeChunks(ctx, source, refs[:n])
		}
		refs = refs[n:]
	}
	return err
}

// mergeChunks joins neighbouring chunks into one, and returns how many it has dealt with. It stops at one that is
// damaged or whose hash does not follow from the one before, and leaves that as it is: a merge must not hide an edit
// from Verify.
func (db *database) mergeChunks(ctx context.Context, source chunk.Source, refs []chunkRef) (int, error) {
	db.compactMu.Lock()
	defer db.compactMu.Unlock()
	var after chunk.Hash
	var buf []byte
	n := 0
	for ; n < len(refs); n++ {
		c, err := db.fetchChunk(ctx, source, refs[n])
		if err != nil {
			return 0, err
		}
		if c == nil || c.Span != refs[n].Span || n > 0 && c.Before != after {
			break
		}
		r, err := c.Read(nil)
		if err != nil {
			break
		}
		after = c.After
		if n == 0 {
			db.builder.Start(source, c.Before)
		}
		for r.More() {
			number := r.Number()
			row := r.Row(buf)
			db.builder.Add(number, row)
			buf = row.Values
		}
		if db.builder.Hash() != after {
			db.store.damage.add(Finding{Device: source.Device, From: chunk.Time(c.Start), To: chunk.Time(c.End), Problem: problemChunk})
			return n + 1, nil
		}
	}
	if n < 2 {
		return 1, nil
	}
	built := db.builder.Finish()
	return n, db.write(ctx, unsynced, func(t *tx) (err error) {
		for i := 0; i < n && err == nil; i++ {
			err = t.deleteChunk(refs[i])
		}
		for i := 0; i < len(built) && err == nil; i++ {
			err = t.insertChunk(refs[0].stream, &built[i])
		}
		return err
	})
}

// computeSummaries computes a day's summaries from its readable chunks.
func (t *tx) computeSummaries(d streamDay) (chunk.Summaries, error) {
	source, refs, err := t.dayChunks(d)
	all := chunk.Summaries{}
	for i := 0; i < len(refs) && err == nil; i++ {
		var c *chunk.Chunk
		if c, err = t.readChunkOrSkip(source, refs[i]); c != nil {
			err = t.db.skipCorruptChunk(all.Add(c), source, refs[i])
		}
	}
	return all, err
}

func (db *database) summarise(ctx context.Context, d streamDay) error {
	const selectChanges = "SELECT changes FROM days WHERE stream = ? AND day = ?"
	var all chunk.Summaries
	err := db.read(ctx, func(t *tx) (err error) {
		if _, err = t.query(selectChanges, d.stream, d.day).one(&d.changes); err == nil {
			all, err = t.computeSummaries(d)
		}
		return err
	})
	if err != nil {
		return err
	}
	var encoder ints.Encoder
	records := make(map[string][]byte, len(all))
	for name, summary := range all {
		records[name] = summary.Record(chunk.SummaryKey{Stream: int64(d.stream), Day: d.day, Point: name}, &encoder)
	}
	return db.write(ctx, unsynced, func(t *tx) error {
		var current int64
		if _, err := t.query(selectChanges, d.stream, d.day).one(&current); err != nil || current != d.changes {
			return errors.Join(errStale, err)
		}
		if err := t.exec("DELETE FROM summaries WHERE stream = ? AND day = ?", d.stream, d.day); err != nil {
			return err
		}
		for _, name := range slices.Sorted(maps.Keys(records)) {
			if err := t.exec("INSERT INTO summaries VALUES (?, ?, ?, ?)", d.stream, d.day, name, records[name]); err != nil {
				return err
			}
		}
		return t.exec("UPDATE days SET summarised = changes WHERE stream = ? AND day = ?", d.stream, d.day)
	})
}

// vacuum returns free pages to the file system. With keepSpare it leaves a few, which the journal will soon need.
func (db *database) vacuum(ctx context.Context, keepSpare bool) error {
	for freeBefore := -1; ; time.Sleep(time.Millisecond) { // the pause lets another process have the lock
		var free, spare int
		err := db.write(ctx, unsynced, func(t *tx) error {
			if keepSpare {
				if _, err := t.query("SELECT page_count / 200 FROM pragma_page_count").one(&spare); err != nil {
					return err
				}
			}
			if _, err := t.query("PRAGMA freelist_count").one(&free); err != nil || free <= spare {
				return err
			}
			return t.query(vacuumStep).each(func() error { return nil })
		})
		if err != nil || free <= spare+vacuumPages || free == freeBefore {
			return err
		}
		freeBefore = free
	}
}

var vacuumStep = fmt.Sprintf("PRAGMA incremental_vacuum(%d)", vacuumPages)
