package storage

import (
	"context"
	"sync"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
	"looplog/storage/wire"
)

const entriesAPage = 100

// position is what a destination has acknowledged.
type position struct {
	entries, sent, refused int64
	streams                []count

	journal int64 // rows up to this one hold nothing unsent; not stored
}

type count struct{ scans, samples int64 }

func (p position) record() []byte {
	record := wire.AppendInts(wire.Begin('U', 1), p.entries, p.sent, p.refused)
	for _, c := range p.streams {
		record = wire.AppendInts(record, c.scans, c.samples)
	}
	return wire.End(record)
}

// position returns a destination's position. One that is new, or whose record is damaged, starts at the beginning.
func (t *tx) position(destination string) (position, error) {
	tip, err := t.tip()
	if err != nil {
		return position{}, err
	}
	record, err := t.query("SELECT record FROM cursors WHERE destination = ?", destination).record()
	if err != nil && !isDamage(err) {
		return position{}, err
	}
	in := wire.Open(record, 'U', 1)
	p := position{entries: in.Int(), sent: in.Int(), refused: in.Int(), streams: make([]count, len(tip.streams))}
	for id := 0; id < len(p.streams) && in.More(); id++ {
		p.streams[id] = count{min(in.Int(), tip.streams[id].stored), in.Int()}
	}
	if in.Err() == nil {
		return p, nil
	}
	return p, t.links("kind = ? AND key >= 0 AND key < ?", linkRetention, len(p.streams))(func(l link) error {
		for _, span := range l.retired() {
			p.streams[l.key].samples += span.Samples
		}
		return nil
	})
}

// Cursor reads everything stored for one destination, and remembers durably how far that has acknowledged it.
// One goroutine calls Next and Ack; any may call Backlog.
type Cursor struct {
	store       *Store
	destination string

	mu sync.Mutex
	db *database // that at is about
	at position

	turn     int           // the stream whose backlog is being read
	reader   *chunk.Reader // where the last page ended
	readerDB *database
	scans    []point.Scan
	samples  []point.Sample
}

// Page is the next part of what a destination lacks. It is valid until the next call of Next.
// Each device's scans come in the order stored, but a backlog comes one device at a time.
type Page struct {
	Scans   []point.Scan
	Entries []Entry
	Samples int

	db     *database
	after  position
	resend *resend
}

// Empty reports whether the destination has everything.
func (p Page) Empty() bool { return len(p.Scans)+len(p.Entries) == 0 }

// Cursor returns a destination's cursor. A new destination starts at the beginning of history.
// The store is not read until the cursor is used, so this succeeds on a full disk too.
func (s *Store) Cursor(ctx context.Context, destination string) (*Cursor, error) {
	return &Cursor{store: s, destination: destination}, ctx.Err()
}

// current returns a copy of the acknowledged position, with room for every stream.
func (c *Cursor) current(t *tx) (position, error) {
	tip, err := t.tip()
	if err != nil {
		return position{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.db != t.db {
		at, err := t.position(c.destination)
		if err != nil {
			return at, err
		}
		c.db, c.at = t.db, at
	}
	at := c.at
	at.streams = make([]count, max(len(tip.streams), len(c.at.streams)))
	copy(at.streams, c.at.streams)
	return at, nil
}

// Next returns whole scans until it has maxSamples samples: unsent ones first, then those that Resend queued.
// Until the page is acknowledged, Next starts from the same place.
func (c *Cursor) Next(ctx context.Context, maxSamples int) (Page, error) {
	if n := len(c.samples); n > 0 && cap(c.samples) > max(3*n, 8192) { // a backlog is over
		c.samples = make([]point.Sample, 0, n+n/2)
	}
	clear(c.scans) // or they would keep outgrown buffers alive
	c.scans, c.samples = c.scans[:0], c.samples[:0]
	f := pageFiller{Cursor: c, limit: max(maxSamples, 1)}
	err := c.store.read(ctx, f.fill)
	if err != nil {
		c.reader = nil
		return Page{}, err
	}
	f.page.Scans, f.page.Samples = c.scans, len(c.samples)
	if f.page.Empty() && f.moved { // past a gap, or to the end of a resend
		if err := c.Ack(ctx, f.page, 0); err != nil {
			return Page{}, err
		}
		return c.Next(ctx, maxSamples)
	}
	return f.page, nil
}

// Ack moves the cursor past a page, of whose samples the destination will never accept refused.
// If it cannot store that, the cursor moves all the same, and a restart sends the page again.
func (c *Cursor) Ack(ctx context.Context, page Page, refused int64) error {
	c.mu.Lock()
	if page.db == nil || page.db != c.db {
		c.mu.Unlock()
		return nil
	}
	at := page.after
	at.sent, at.refused = at.sent+int64(page.Samples)-refused, at.refused+refused
	c.at = at
	c.mu.Unlock()
	// What was delivered is worth recording even as the service stops.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	return c.store.explain("writing to", page.db.write(ctx, lazy, func(t *tx) error {
		if page.resend != nil {
			if err := t.saveResend(page.resend); err != nil {
				return err
			}
		}
		return t.exec("INSERT OR REPLACE INTO cursors VALUES (?, ?)", c.destination, at.record())
	}))
}

// Backlog is how far a destination is behind.
type Backlog struct {
	Samples       int64     // stored and not yet acknowledged, apart from resends
	Oldest        time.Time // of those; within a chunk it is estimated
	Sent, Refused int64     // samples, since the destination began
	Resends       int       // periods that wait to be sent again
}

// Backlog returns how far the destination is behind. Its cost does not grow with the backlog.
func (c *Cursor) Backlog(ctx context.Context) (b Backlog, err error) {
	err = c.store.read(ctx, func(t *tx) error {
		at, err := c.current(t)
		if err != nil {
			return err
		}
		resends, err := t.resends(c.destination)
		if b = (Backlog{Sent: at.sent, Refused: at.refused, Resends: len(resends)}); err != nil {
			return err
		}
		for id, progress := range t.loaded.streams {
			if sent := at.streams[id]; sent.scans < progress.stored {
				b.Samples += max(progress.samples-sent.samples, 0)
			}
		}
		if b.Samples == 0 {
			return nil
		}
		oldest, err := t.oldestUnsent(at)
		if oldest == latest { // all that was counted has been lost to damage or taken by retention
			b.Samples = 0
		} else {
			b.Oldest = chunk.Time(oldest)
		}
		return err
	})
	return b, err
}

func (t *tx) oldestUnsent(at position) (int64, error) {
	oldest := int64(latest)
	for id, progress := range t.loaded.streams {
		if number := at.streams[id].scans; number < progress.packed {
			r, found, err := t.refFrom(id, number)
			if err != nil {
				return oldest, err
			}
			if found {
				oldest = min(oldest, r.Start+(r.End-r.Start)*max(number-r.First, 0)/max(r.Scans-1, 1))
			}
		}
	}
	err := t.journal(t.loaded, at.journal, earliest, func(row journalRow) error {
		for _, e := range row.scans {
			if e.number >= at.streams[e.stream].scans {
				oldest = min(oldest, e.Time)
				return errEnough
			}
		}
		return nil
	})
	return oldest, err
}
