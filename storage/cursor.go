// This file holds Cursor, which tracks what a destination has acknowledged and how far behind it is.

package storage

import (
	"context"
	"sync"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
	"looplog/storage/wire"
)

const entriesPerPage = 100

// position is what a destination has acknowledged.
type position struct {
	lastEntry, sent, refused int64
	streams                  []sentCount

	lastRow int64 // journal rows up to this one hold nothing unsent; not stored
}

type sentCount struct{ scans, samples int64 }

func (p position) encode() []byte {
	record := wire.AppendInts(wire.Begin('U', 1), p.lastEntry, p.sent, p.refused)
	for _, c := range p.streams {
		record = wire.AppendInts(record, c.scans, c.samples)
	}
	return wire.End(record)
}

// loadPosition returns a destination's position. One that is new, or whose record is damaged, starts at the beginning.
func (t *tx) loadPosition(destination string) (position, error) {
	m, err := t.loadManifest()
	if err != nil {
		return position{}, err
	}
	record, err := t.query("SELECT record FROM cursors WHERE destination = ?", destination).record()
	if err != nil && !isCorrupt(err) {
		return position{}, err
	}
	in := wire.Open(record, 'U', 1)
	p := position{lastEntry: in.Int(), sent: in.Int(), refused: in.Int(), streams: make([]sentCount, len(m.streams))}
	for id := 0; id < len(p.streams) && in.More(); id++ {
		p.streams[id] = sentCount{min(in.Int(), m.streams[id].stored), in.Int()}
	}
	if in.Err() == nil {
		return p, nil
	}
	return p, t.queryLinks("kind = ? AND key >= 0 AND key < ?", linkRetention, len(p.streams))(func(l link) error {
		for _, span := range l.deletedChunks() {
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

	mu    sync.Mutex
	db    *database // the database that acked belongs to
	acked position

	nextStream int           // the stream whose backlog is being read
	reader     *chunk.Reader // where the last page ended
	readerDB   *database
	scans      []point.Scan
	samples    []point.Sample
}

// Page is the next part of a destination's backlog. It is valid until the next call of Next. Each device's scans come
// in the order stored, but a backlog comes one device at a time.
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

// ackedPosition returns a copy of the acknowledged position, with room for every stream.
func (c *Cursor) ackedPosition(t *tx) (position, error) {
	m, err := t.loadManifest()
	if err != nil {
		return position{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.db != t.db {
		pos, err := t.loadPosition(c.destination)
		if err != nil {
			return pos, err
		}
		c.db, c.acked = t.db, pos
	}
	pos := c.acked
	pos.streams = make([]sentCount, max(len(m.streams), len(c.acked.streams)))
	copy(pos.streams, c.acked.streams)
	return pos, nil
}

// Next returns whole scans until it has maxSamples samples: unsent ones first, then those that Resend queued.
// Until the page is acknowledged, Next starts from the same place.
func (c *Cursor) Next(ctx context.Context, maxSamples int) (Page, error) {
	if n := len(c.samples); n > 0 && cap(c.samples) > max(3*n, 8192) { // shrink the buffer after a backlog
		c.samples = make([]point.Sample, 0, n+n/2)
	}
	clear(c.scans) // or they would keep outgrown buffers alive
	c.scans = c.scans[:0]
	c.samples = c.samples[:0]
	f := pageFiller{Cursor: c, limit: max(maxSamples, 1)}
	err := c.store.read(ctx, f.fill)
	if err != nil {
		c.reader = nil
		return Page{}, err
	}
	f.page.Scans = c.scans
	f.page.Samples = len(c.samples)
	if f.page.Empty() && f.advanced { // past a gap, or to the end of a resend
		if err := c.Ack(ctx, f.page, 0); err != nil {
			return Page{}, err
		}
		return c.Next(ctx, maxSamples)
	}
	return f.page, nil
}

// Ack moves the cursor past a page; refused is how many of its samples the destination will never accept. If the
// position cannot be stored, the cursor still moves, and a restart sends the page again.
func (c *Cursor) Ack(ctx context.Context, page Page, refused int64) error {
	c.mu.Lock()
	if page.db == nil || page.db != c.db {
		c.mu.Unlock()
		return nil
	}
	pos := page.after
	pos.sent += int64(page.Samples) - refused
	pos.refused += refused
	c.acked = pos
	c.mu.Unlock()
	// What was delivered is worth recording even as the service stops.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	return c.store.wrapError("writing to", page.db.write(ctx, unsynced, func(t *tx) error {
		if page.resend != nil {
			if err := t.saveResend(page.resend); err != nil {
				return err
			}
		}
		return t.exec("INSERT OR REPLACE INTO cursors VALUES (?, ?)", c.destination, pos.encode())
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
		pos, err := c.ackedPosition(t)
		if err != nil {
			return err
		}
		resends, err := t.resends(c.destination)
		b = Backlog{Sent: pos.sent, Refused: pos.refused, Resends: len(resends)}
		if err != nil {
			return err
		}
		for id, counts := range t.manifest.streams {
			if sent := pos.streams[id]; sent.scans < counts.stored {
				b.Samples += max(counts.samples-sent.samples, 0)
			}
		}
		if b.Samples == 0 {
			return nil
		}
		oldest, err := t.oldestUnsent(pos)
		if oldest == maxTime { // everything counted was lost to damage or deleted by retention
			b.Samples = 0
		} else {
			b.Oldest = chunk.Time(oldest)
		}
		return err
	})
	return b, err
}

func (t *tx) oldestUnsent(pos position) (int64, error) {
	oldest := int64(maxTime)
	for id, counts := range t.manifest.streams {
		if number := pos.streams[id].scans; number < counts.packed {
			r, found, err := t.refFrom(id, number)
			if err != nil {
				return oldest, err
			}
			if found {
				oldest = min(oldest, r.Start+(r.End-r.Start)*max(number-r.First, 0)/max(r.Scans-1, 1))
			}
		}
	}
	err := t.eachJournalRow(t.manifest, pos.lastRow, minTime, func(row journalRow) error {
		for _, scan := range row.scans {
			if scan.number >= pos.streams[scan.stream].scans {
				oldest = min(oldest, scan.Time)
				return errStopRows
			}
		}
		return nil
	})
	return oldest, err
}
