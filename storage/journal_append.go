// This file encodes scans as rows and appends them to the journal, for the Writer and for Store.Append. It keeps two
// samples of a point from sharing a millisecond.

package storage

import (
	"context"
	"slices"

	"looplog/storage/chunk"
	"looplog/storage/point"
	"looplog/storage/wire"
)

const (
	maxRowBytes     = 64 << 10      // of a journal row, which one damaged byte can cost
	maxCommitBytes  = 1 << 20       // of pending scans in one commit
	usedTimesWindow = 5 * 60 * 1000 // milliseconds that loadUsedTimes reads at once
)

// pendingScan is a scan that waits for its commit.
type pendingScan struct {
	source *chunk.Source
	chunk.Row
}

// size estimates the scan's memory, in bytes.
func (p pendingScan) size() int { return 48 + cap(p.Values) }

// rowEncoder turns scans into rows, sharing the layouts and sources that repeat.
type rowEncoder struct {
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

func (e *rowEncoder) encode(source chunk.Source, scan point.Scan) pendingScan {
	if e.recent == nil || len(e.layouts) >= maxCachedLayouts {
		e.recent = map[chunk.Source]*recentLayouts{}
		e.layouts = map[chunk.Hash]*chunk.Layout{}
	}
	r := e.recent[source]
	if r == nil {
		r = &recentLayouts{source: source}
		e.recent[source] = r
	}
	at := slices.IndexFunc(r.layouts[:], func(l *chunk.Layout) bool { return l != nil && l.Fits(scan.Samples) })
	if at < 0 {
		l := chunk.NewLayout(scan.Samples)
		if e.layouts[l.Hash] == nil {
			e.layouts[l.Hash] = l
		}
		at = len(r.layouts) - 1
		r.layouts[at] = e.layouts[l.Hash]
	}
	layout := r.layouts[at]
	copy(r.layouts[1:], r.layouts[:at])
	r.layouts[0] = layout
	e.buf = chunk.AppendValues(e.buf[:0], scan.Samples)
	return pendingScan{&r.source, chunk.Row{Time: scan.Time.UnixMilli(), Layout: layout, Values: slices.Clone(e.buf)}}
}

// appendCache is what one commit of scans keeps for the next, to save reads.
type appendCache struct {
	lastRow, lastDeletedRow int64              // the manifest's, after the last commit
	layouts                 map[int64]bool     // known to be in the table
	usedTimes               map[int]*usedTimes // by stream
	unpackedBytes           int                // bytes added since packed rows were last deleted
	buf                     []byte
}

// usedTimes lists the time and layout of every scan of a stream in the period [from, to).
type usedTimes struct {
	from, to int64
	rows     []chunk.Row // without values
}

func (c *appendCache) reset() { c.layouts, c.usedTimes = nil, nil }

// journalWriter appends one transaction's scans to the journal.
type journalWriter struct {
	*tx
	*appendCache
	manifest *manifest
	added    []journalScan
	unpacked map[int][]journalScan // read only when the clock has gone back
}

// appendScans adds scans to the journal, and reports whether it should be packed.
func (t *tx) appendScans(scans []pendingScan) (needsPack bool, err error) {
	m, err := t.loadManifest()
	if err != nil || len(scans) == 0 {
		return false, err
	}
	cache := &t.db.appendCache
	if cache.usedTimes == nil || cache.lastRow != m.lastRow {
		cache.usedTimes = map[int]*usedTimes{}
	}
	if cache.layouts == nil || cache.lastDeletedRow != m.lastDeletedRow {
		cache.layouts = map[int64]bool{}
		cache.unpackedBytes = 0
	}
	j := journalWriter{tx: t, appendCache: cache, manifest: m, added: make([]journalScan, 0, len(scans))}
	for _, scan := range scans {
		if err := j.add(scan); err != nil {
			return false, err
		}
	}
	err = j.insert()
	cache.lastRow = m.lastRow
	cache.lastDeletedRow = m.lastDeletedRow
	t.notify = true
	return cache.unpackedBytes > m.journalLimit(), err
}

func (j *journalWriter) add(scan pendingScan) error {
	id, err := j.ensureStream(*scan.source)
	if err != nil {
		return err
	}
	if !j.layouts[scan.Layout.ID()] {
		if err := j.exec("INSERT OR REPLACE INTO layouts VALUES (?, ?)", scan.Layout.ID(), scan.Layout.Record); err != nil {
			return err
		}
		j.layouts[scan.Layout.ID()] = true
		j.db.cacheLayout(scan.Layout)
	}
	if scan.Time, err = j.claimTime(id, scan.Row); err != nil {
		return err
	}
	s := &j.manifest.streams[id]
	j.added = append(j.added, journalScan{stream: id, number: s.stored, Row: scan.Row})
	s.stored++
	s.samples += int64(len(scan.Layout.Columns))
	s.latestTime = max(s.latestTime, scan.Time)
	j.manifest.lastScanTime = scan.Time
	return nil
}

// claimTime returns the first millisecond, from the row's own on, in which none of its points has a sample, and marks
// it as used. After the clock is set back two scans can share one, and a destination would keep only the later.
func (j *journalWriter) claimTime(id int, row chunk.Row) (int64, error) {
	used := j.usedTimes[id]
	if used == nil {
		used = new(usedTimes)
		j.usedTimes[id] = used
	}
	for ms := row.Time; ; ms++ {
		if ms > j.manifest.streams[id].latestTime {
			used.from = ms
			used.to = maxTime
			used.rows = used.rows[:0]
		} else if ms < used.from || ms >= used.to {
			if err := j.loadUsedTimes(id, used, ms); err != nil {
				return 0, err
			}
		}
		if !slices.ContainsFunc(used.rows, func(r chunk.Row) bool { return r.Time == ms && r.Layout.Overlaps(row.Layout) }) {
			used.rows = append(used.rows, chunk.Row{Time: ms, Layout: row.Layout})
			return ms, nil
		}
	}
}

func (j *journalWriter) loadUsedTimes(id int, used *usedTimes, from int64) (err error) {
	if j.unpacked == nil {
		if j.unpacked, err = j.unpackedScans(minTime, func(int) bool { return true }); err != nil {
			return err
		}
	}
	used.from = from
	used.to = from + usedTimesWindow
	used.rows = used.rows[:0]
	for _, list := range [...][]journalScan{j.unpacked[id], j.added} {
		for _, scan := range list {
			if scan.stream == id && scan.Time >= used.from && scan.Time < used.to {
				used.rows = append(used.rows, chunk.Row{Time: scan.Time, Layout: scan.Layout})
			}
		}
	}
	refs, err := j.refsBetween(id, j.manifest.streams[id].packed, used.from, used.to)
	for _, r := range refs {
		body, err := j.readChunk(r)
		if isCorrupt(err) {
			continue
		} else if err != nil {
			return err
		}
		for i, ms := range body.Times {
			if ms >= used.from && ms < used.to {
				used.rows = append(used.rows, chunk.Row{Time: ms, Layout: body.Layout(i)})
			}
		}
	}
	return err
}

// insert writes the added scans as journal rows of about maxRowBytes at most.
func (j *journalWriter) insert() error {
	for rest := j.added; len(rest) > 0; {
		record := append(j.buf[:0], 'J', 1)
		newest := int64(minTime)
		for ; len(rest) > 0 && len(record) < maxRowBytes; rest = rest[1:] {
			record = rest[0].append(record)
			newest = max(newest, rest[0].Time)
		}
		j.buf = wire.End(record)
		j.manifest.lastRow++
		j.unpackedBytes += len(j.buf)
		if err := j.exec("INSERT INTO journal VALUES (?, ?, ?)", j.manifest.lastRow, newest, j.buf); err != nil {
			return err
		}
	}
	return nil
}

// Append stores scans and events, and returns once they are on disk. A long list takes several commits.
// A scan that shares its millisecond and a point with one already stored is moved to the next free millisecond.
func (s *Store) Append(ctx context.Context, scans []point.Scan, events []point.Event) error {
	return s.withDatabase("writing to", func(db *database) error {
		var encoder rowEncoder
		for len(scans)+len(events) > 0 {
			var rows []pendingScan
			for size := 0; len(scans) > 0 && size < maxCommitBytes; scans = scans[1:] {
				if len(scans[0].Samples) > 0 {
					rows = append(rows, encoder.encode(sourceOf(scans[0]), scans[0]))
					size += rows[len(rows)-1].size()
				}
			}
			var needsPack bool
			err := db.write(ctx, synced, func(t *tx) (err error) {
				if needsPack, err = t.appendScans(rows); err != nil || len(scans) > 0 {
					return err
				}
				err = t.appendEvents(events...)
				events = nil
				return err
			})
			if err == nil && needsPack {
				err = db.pack(ctx)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}
