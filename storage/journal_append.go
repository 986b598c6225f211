package storage

import (
	"context"
	"slices"

	"looplog/storage/chunk"
	"looplog/storage/point"
	"looplog/storage/wire"
)

const (
	maxRowBytes    = 64 << 10 // of a journal row, which one damaged byte can cost
	maxCommitBytes = 1 << 20  // of held scans in one commit
	takenWindow    = 5 * 60 * 1000
)

// pending is a scan that waits for its commit.
type pending struct {
	source *chunk.Source
	chunk.Row
}

// size is the memory that it takes.
func (p pending) size() int { return 48 + cap(p.Values) }

// rowMaker turns scans into rows, sharing the layouts and sources that repeat.
type rowMaker struct {
	recent  map[chunk.Source]*recentLayouts
	layouts map[chunk.Hash]*chunk.Layout
	buf     []byte
}

type recentLayouts struct {
	source  chunk.Source
	layouts [4]*chunk.Layout // most recently used first
}

func sourceOf(scan point.Scan) chunk.Source {
	if scan.Imported {
		return chunk.Source{Device: scan.Device, Model: scan.Model, Origin: chunk.Imported}
	}
	return chunk.Source{Device: scan.Device, Model: scan.Model}
}

func (m *rowMaker) row(source chunk.Source, scan point.Scan) pending {
	if m.recent == nil || len(m.layouts) >= maxCachedLayouts {
		m.recent, m.layouts = map[chunk.Source]*recentLayouts{}, map[chunk.Hash]*chunk.Layout{}
	}
	r := m.recent[source]
	if r == nil {
		r = &recentLayouts{source: source}
		m.recent[source] = r
	}
	at := slices.IndexFunc(r.layouts[:], func(l *chunk.Layout) bool { return l != nil && l.Fits(scan.Samples) })
	if at < 0 {
		l := chunk.NewLayout(scan.Samples)
		if m.layouts[l.Hash] == nil {
			m.layouts[l.Hash] = l
		}
		at = len(r.layouts) - 1
		r.layouts[at] = m.layouts[l.Hash]
	}
	layout := r.layouts[at]
	copy(r.layouts[1:], r.layouts[:at])
	r.layouts[0] = layout
	m.buf = chunk.AppendValues(m.buf[:0], scan.Samples)
	return pending{&r.source, chunk.Row{Time: scan.Time.UnixMilli(), Layout: layout, Values: slices.Clone(m.buf)}}
}

// appender is what one commit of scans remembers for the next, to spare it reading.
type appender struct {
	journal, swept int64          // the tip's, after the last commit
	layouts        map[int64]bool // known to be in the table
	taken          map[int]*taken
	unpacked       int // bytes added since the journal was last swept
	buf            []byte
}

// taken lists all scans of a stream in a period.
type taken struct {
	from, to int64
	rows     []chunk.Row // without values
}

func (a *appender) forget() { a.layouts, a.taken = nil, nil }

// commitState is one transaction's work on the journal.
type commitState struct {
	*tx
	*appender
	p     *tip
	added []journalScan
	tails map[int][]journalScan // read only when the clock has gone back
}

// appendScans adds scans to the journal, and reports whether it should be packed.
func (t *tx) appendScans(scans []pending) (crowded bool, err error) {
	p, err := t.tip()
	if err != nil || len(scans) == 0 {
		return false, err
	}
	a := &t.db.appender
	if a.taken == nil || a.journal != p.journal {
		a.taken = map[int]*taken{}
	}
	if a.layouts == nil || a.swept != p.swept {
		a.layouts, a.unpacked = map[int64]bool{}, 0
	}
	c := commitState{tx: t, appender: a, p: p, added: make([]journalScan, 0, len(scans))}
	for _, scan := range scans {
		if err := c.add(scan); err != nil {
			return false, err
		}
	}
	err = c.insert()
	a.journal, a.swept, t.news = p.journal, p.swept, true
	return a.unpacked > p.journalLimit(), err
}

func (c *commitState) add(scan pending) error {
	id, err := c.streamOf(*scan.source)
	if err != nil {
		return err
	}
	if !c.layouts[scan.Layout.ID()] {
		if err := c.exec("INSERT OR REPLACE INTO layouts VALUES (?, ?)", scan.Layout.ID(), scan.Layout.Record); err != nil {
			return err
		}
		c.layouts[scan.Layout.ID()] = true
		c.db.rememberLayout(scan.Layout)
	}
	if scan.Time, err = c.claim(id, scan.Row); err != nil {
		return err
	}
	s := &c.p.streams[id]
	c.added = append(c.added, journalScan{stream: id, number: s.stored, Row: scan.Row})
	s.stored, s.samples, s.latest = s.stored+1, s.samples+int64(len(scan.Layout.Columns)), max(s.latest, scan.Time)
	c.p.lastScan = scan.Time
	return nil
}

// claim returns the first millisecond from the row's own in which none of its points has a sample.
// After the clock is set back two scans can share one, and a destination would keep only the later.
func (c *commitState) claim(id int, row chunk.Row) (int64, error) {
	w := c.taken[id]
	if w == nil {
		w = new(taken)
		c.taken[id] = w
	}
	for ms := row.Time; ; ms++ {
		if ms > c.p.streams[id].latest {
			w.from, w.to, w.rows = ms, latest, w.rows[:0]
		} else if ms < w.from || ms >= w.to {
			if err := c.loadTaken(id, w, ms); err != nil {
				return 0, err
			}
		}
		if !slices.ContainsFunc(w.rows, func(r chunk.Row) bool { return r.Time == ms && r.Layout.Overlaps(row.Layout) }) {
			w.rows = append(w.rows, chunk.Row{Time: ms, Layout: row.Layout})
			return ms, nil
		}
	}
}

func (c *commitState) loadTaken(id int, w *taken, from int64) (err error) {
	if c.tails == nil {
		if c.tails, err = c.tx.tails(earliest, func(int) bool { return true }); err != nil {
			return err
		}
	}
	w.from, w.to, w.rows = from, from+takenWindow, w.rows[:0]
	for _, list := range [...][]journalScan{c.tails[id], c.added} {
		for _, e := range list {
			if e.stream == id && e.Time >= w.from && e.Time < w.to {
				w.rows = append(w.rows, chunk.Row{Time: e.Time, Layout: e.Layout})
			}
		}
	}
	refs, err := c.refsBetween(id, c.p.streams[id].packed, w.from, w.to)
	for _, r := range refs {
		body, err := c.body(r)
		if isDamage(err) {
			continue
		} else if err != nil {
			return err
		}
		for i, ms := range body.Times {
			if ms >= w.from && ms < w.to {
				w.rows = append(w.rows, chunk.Row{Time: ms, Layout: body.Layout(i)})
			}
		}
	}
	return err
}

func (c *commitState) insert() error {
	for rest := c.added; len(rest) > 0; {
		record, newest := append(c.buf[:0], 'J', 1), int64(earliest)
		for ; len(rest) > 0 && len(record) < maxRowBytes; rest = rest[1:] {
			record, newest = rest[0].append(record), max(newest, rest[0].Time)
		}
		c.buf = wire.End(record)
		c.p.journal++
		c.unpacked += len(c.buf)
		if err := c.exec("INSERT INTO journal VALUES (?, ?, ?)", c.p.journal, newest, c.buf); err != nil {
			return err
		}
	}
	return nil
}

// Append stores scans and events, and returns once they are on disk. A long list takes several commits.
// A scan that shares its millisecond and a point with one already stored is moved to the next free millisecond.
func (s *Store) Append(ctx context.Context, scans []point.Scan, events []point.Event) error {
	return s.with("writing to", func(db *database) error {
		var maker rowMaker
		for len(scans)+len(events) > 0 {
			var rows []pending
			for size := 0; len(scans) > 0 && size < maxCommitBytes; scans = scans[1:] {
				if len(scans[0].Samples) > 0 {
					rows = append(rows, maker.row(sourceOf(scans[0]), scans[0]))
					size += rows[len(rows)-1].size()
				}
			}
			var crowded bool
			err := db.write(ctx, synced, func(t *tx) (err error) {
				if crowded, err = t.appendScans(rows); err != nil || len(scans) > 0 {
					return err
				}
				err, events = t.appendEvents(events...), nil
				return err
			})
			if err == nil && crowded {
				err = db.pack(ctx)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}
