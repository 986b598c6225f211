// This file stores batch entries as links of the chain, and reads them.

package storage

import (
	"context"
	"time"

	"looplog/storage/chunk"
)

// Entry is one addition to the batch records. Entries are never changed or removed.
type Entry struct {
	Seq   int64 // set by the store: 1, 2, 3...
	Time  time.Time
	Batch string // its id, or empty for an entry about no one batch
	Body  []byte
	// Start, when set, gives the batch's period, which retention keeps until a later entry gives another. A zero End
	// leaves it open.
	Start, End time.Time
}

func (l link) entry() Entry {
	return Entry{
		Seq:   l.key,
		Time:  chunk.Time(l.time),
		Batch: l.topic,
		Body:  l.body,
		Start: chunk.Time(l.since),
		End:   chunk.Time(l.until),
	}
}

// entries returns up to limit entries after a given one, or all of them if limit is -1.
func (t *tx) entries(afterSeq int64, limit int) (entries []Entry, err error) {
	err = t.queryLinks("kind = ? AND key > ? ORDER BY key", linkEntry, afterSeq)(func(l link) error {
		entries = append(entries, l.entry())
		if len(entries) == limit {
			return errStopRows
		}
		return nil
	})
	return entries, err
}

func (t *tx) appendEntry(e Entry) error {
	m, err := t.loadManifest()
	if err != nil {
		return err
	}
	m.lastEntry++
	t.notify = true
	return t.appendLink(link{
		kind:  linkEntry,
		key:   m.lastEntry,
		time:  e.Time.UnixMilli(),
		topic: e.Batch,
		since: e.Start.UnixMilli(),
		until: e.End.UnixMilli(),
		body:  e.Body,
	})
}

// Entries returns the entries after a given one, in order. A damaged entry is left out, and Verify reports it.
func (s *Store) Entries(ctx context.Context, afterSeq int64) (entries []Entry, err error) {
	err = s.read(ctx, func(t *tx) (err error) {
		entries, err = t.entries(afterSeq, -1)
		return err
	})
	return entries, err
}

// LastEntry returns the number of the newest entry that was written, even if it can no longer be read.
func (s *Store) LastEntry(ctx context.Context) (seq int64, err error) {
	err = s.read(ctx, func(t *tx) error {
		m, err := t.loadManifest()
		if err == nil {
			seq = m.lastEntry
		}
		return err
	})
	return seq, err
}

// AppendEntries adds all the entries or none, and seals the samples so far into the chain before them.
// It fails with ErrConflict if there is an entry after expectLastSeq.
func (s *Store) AppendEntries(ctx context.Context, expectLastSeq int64, entries ...Entry) error {
	return s.withDatabase("writing to", func(db *database) error {
		// Query.AsOf relies on this seal covering every scan stored so far, so only corruption may skip packing.
		if err := db.pack(ctx); err != nil && !isCorrupt(err) {
			return err
		}
		return db.write(ctx, synced, func(t *tx) error {
			if later, err := t.entries(expectLastSeq, 1); err != nil {
				return err
			} else if len(later) > 0 {
				return ErrConflict
			}
			if err := t.seal(); err != nil {
				return err
			}
			if m := t.manifest; m.lastEntry < expectLastSeq { // the caller read a database that has been set aside since
				m.skippedEntries += expectLastSeq - m.lastEntry
				m.lastEntry = expectLastSeq
			}
			for _, e := range entries {
				if err := t.appendEntry(e); err != nil {
					return err
				}
			}
			return nil
		})
	})
}
