// This file queues periods to be sent to a destination again, and reads them into pages.

package storage

import (
	"context"
	"time"
)

// resend is a period that waits to be sent again, and how far that has got.
type resend struct {
	id, from, to int64
	stream       int
	number       int64
	done         bool
}

// Resend queues a period to be sent to a destination again, with the batch entries that touch it.
// It works from any process, and the queue outlasts a restart.
func (s *Store) Resend(ctx context.Context, destination string, from, to time.Time) error {
	start, end := boundsMillis(from, to)
	return s.withDatabase("writing to", func(db *database) error {
		if err := db.pack(ctx); err != nil { // a resend reads only chunks
			return err
		}
		return db.write(ctx, synced, func(t *tx) error {
			t.notify = true
			return t.exec("INSERT INTO resends VALUES (NULL, ?, ?, ?, 0, 0)", destination, start, end)
		})
	})
}

func (t *tx) resends(destination string) (all []resend, err error) {
	var r resend
	const query = "SELECT id, since, until, stream, number FROM resends WHERE destination = ? AND stream >= 0 ORDER BY id"
	err = t.query(query, destination).each(func() error {
		all = append(all, r)
		return nil
	}, &r.id, &r.from, &r.to, &r.stream, &r.number)
	return all, t.db.skipCorrupt(err, Finding{Problem: "the list of periods to send again is damaged"})
}

func (t *tx) saveResend(r *resend) error {
	if r.done {
		return t.exec("DELETE FROM resends WHERE id = ?", r.id)
	}
	return t.exec("UPDATE resends SET stream = ?, number = ? WHERE id = ?", r.stream, r.number, r.id)
}

// fromResend fills the rest of a page from the oldest resend, one stream after another.
func (f *pageFiller) fromResend() error {
	queue, err := f.t.resends(f.destination)
	if err != nil || len(queue) == 0 {
		return err
	}
	r := &queue[0]
	f.page.resend = r
	f.advanced = true
	for r.stream < len(f.sources) && !f.full() {
		if below := f.manifest.streams[r.stream].packed; r.number >= below {
			r.stream++
			r.number = 0
		} else if r.number, _, err = f.fromChunk(r.stream, r.number, below, period{r.from, r.to - 1}); err != nil {
			return err
		}
	}
	r.done = r.stream >= len(f.sources)
	if !r.done {
		return nil
	}
	// Every entry of a batch goes again, in order, so that the destination ends with its latest state.
	entries, err := f.t.entries(0, -1)
	touched := map[string]bool{}
	for _, e := range entries {
		start, end := boundsMillis(e.Start, e.End)
		if !e.Start.IsZero() && start < r.to && end >= r.from && (!e.End.IsZero() || start >= r.from) {
			touched[e.Batch] = true
		}
	}
	for _, e := range entries {
		if touched[e.Batch] && e.Seq <= f.page.after.lastEntry {
			f.page.Entries = append(f.page.Entries, e)
		}
	}
	return err
}
