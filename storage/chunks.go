// This file finds, reads, inserts and deletes the rows of the chunks and bodies tables.

package storage

import (
	"context"
	"errors"

	"looplog/storage/chunk"
	"looplog/storage/wire"
)

const chunkRefColumns = "id, stream, first, scans, samples, since, until"

// chunkRef is a row of the chunks table. Its id is valid only until the chunk is merged; its scan numbers never change.
type chunkRef struct {
	id     int64
	stream int
	chunk.Span
}

// scanDest returns the arguments of sql.Rows.Scan for chunkRefColumns.
func (r *chunkRef) scanDest() []any {
	return []any{&r.id, &r.stream, &r.First, &r.Scans, &r.Samples, &r.Start, &r.End}
}

func (r chunkRef) day() int64 { return chunk.Floor(r.Start, chunk.Day) }

// queryRefs returns the chunks chosen by a WHERE clause.
func (t *tx) queryRefs(where string, args ...any) (refs []chunkRef, err error) {
	var r chunkRef
	err = t.query("SELECT "+chunkRefColumns+" FROM chunks WHERE "+where, args...).each(func() error {
		refs = append(refs, r)
		return nil
	}, r.scanDest()...)
	return refs, err
}

// refsBetween returns, by start time, the chunks below a scan number that overlap a period.
// No chunk crosses midnight UTC, which bounds the search.
func (t *tx) refsBetween(stream int, below, from, to int64) ([]chunkRef, error) {
	return t.queryRefs("stream = ? AND since >= ? AND since < ? AND until >= ? AND +first < ? ORDER BY since, id",
		stream, chunk.Floor(from, chunk.Day), to, from, below)
}

// refFrom returns the chunk that holds a scan, or else the next one.
func (t *tx) refFrom(stream int, number int64) (chunkRef, bool, error) {
	refs, err := t.queryRefs("stream = ? AND first <= ? ORDER BY first DESC LIMIT 1", stream, number)
	if err == nil && (len(refs) == 0 || refs[0].Next() <= number) {
		refs, err = t.queryRefs("stream = ? AND first > ? AND scans > 0 ORDER BY first LIMIT 1", stream, number)
	}
	if err != nil || len(refs) == 0 {
		return chunkRef{}, false, err
	}
	return refs[0], true, nil
}

// refWithoutIndex is refFrom for a damaged index. It reads the whole table.
func (t *tx) refWithoutIndex(stream int, number int64) (chunkRef, bool, error) {
	refs, err := t.queryRefs("+stream = ? AND first + scans > ? AND scans > 0 ORDER BY +first LIMIT 1", stream, number)
	if err != nil || len(refs) == 0 {
		return chunkRef{}, false, err
	}
	return refs[0], true, nil
}

// queryHeads returns a function that visits the chunks chosen by a WHERE clause, with their heads. It skips a chunk if
// both copies of its head are damaged.
func (t *tx) queryHeads(where string, args ...any) func(visit func(chunkRef, *chunk.Head) error) error {
	return func(visit func(chunkRef, *chunk.Head) error) error {
		var r chunkRef
		var record []byte
		return t.query("SELECT "+chunkRefColumns+", head FROM chunks WHERE "+where, args...).each(func() error {
			head, err := chunk.OpenHead(record)
			if err == nil && head.Span == r.Span {
				return visit(r, &head)
			}
			c, err := t.readChunk(r)
			if err != nil {
				return t.db.skipCorrupt(err, Finding{From: chunk.Time(r.Start), To: chunk.Time(r.End), Problem: problemChunk})
			}
			return visit(r, &c.Head)
		}, append(r.scanDest(), &record)...)
	}
}

// readChunk opens the chunk of a row that was read in this transaction.
func (t *tx) readChunk(r chunkRef) (*chunk.Chunk, error) {
	record, err := t.query("SELECT record FROM bodies WHERE id = ?", r.id).record()
	if err != nil {
		return nil, err
	}
	c, err := chunk.Open(record)
	if err == nil && c.Span != r.Span {
		return nil, wire.ErrDamaged
	}
	return c, err
}

// readChunkOrSkip is readChunk for queries: for a damaged chunk it adds to the damage log and returns nil.
func (t *tx) readChunkOrSkip(source chunk.Source, r chunkRef) (*chunk.Chunk, error) {
	c, err := t.readChunk(r)
	if err == nil && c.Source == source {
		return c, nil
	}
	if err == nil {
		err = wire.ErrDamaged
	}
	return nil, t.db.skipCorruptChunk(err, source, r)
}

// fetchChunk opens the chunk that now holds the scans of a row read earlier, which may be a larger one.
// It returns nil if they are damaged or gone.
func (db *database) fetchChunk(ctx context.Context, source chunk.Source, r chunkRef) (c *chunk.Chunk, err error) {
	err = db.read(ctx, func(t *tx) error {
		current, found, err := t.refFrom(r.stream, r.First)
		if err == nil && found && current.First <= r.First {
			c, err = t.readChunkOrSkip(source, current)
		}
		return db.skipCorruptChunk(err, source, r)
	})
	return c, err
}

// insertChunk stores a chunk, and marks its day as changed.
func (t *tx) insertChunk(stream int, b *chunk.Built) error {
	result, err := t.execResult("INSERT INTO chunks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
		stream, b.First, b.Scans, b.Samples, b.Start, b.End, b.HeadRecord)
	if err != nil {
		return err
	}
	id, err := result.LastInsertId()
	if err != nil {
		return err
	}
	if err := t.exec("INSERT OR REPLACE INTO bodies VALUES (?, ?)", id, b.Record); err != nil {
		return err
	}
	return t.markDayChanged(stream, chunk.Floor(b.Start, chunk.Day))
}

// deleteChunk removes a chunk, or fails with errStale if it is no longer as it was read.
func (t *tx) deleteChunk(r chunkRef) error {
	result, err := t.execResult("DELETE FROM chunks WHERE id = ? AND stream = ? AND first = ? AND scans = ?",
		r.id, r.stream, r.First, r.Scans)
	if err != nil {
		return err
	}
	if n, err := result.RowsAffected(); err != nil || n != 1 {
		return errors.Join(errStale, err)
	}
	return t.exec("DELETE FROM bodies WHERE id = ?", r.id)
}

// markDayChanged invalidates a day's summaries.
func (t *tx) markDayChanged(stream int, day int64) error {
	return t.exec("INSERT INTO days VALUES (?, ?, 1, 0) ON CONFLICT DO UPDATE SET changes = changes + 1", stream, day)
}
