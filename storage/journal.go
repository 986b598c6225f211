// This file encodes and reads the journal: the committed scans that are not in chunks yet.

package storage

import (
	"encoding/binary"

	"looplog/storage/chunk"
	"looplog/storage/wire"
)

// maxCachedLayouts bounds the caches of layouts, which are cleared when they are full.
const maxCachedLayouts = 2048

// journalScan is a scan with its stream and its number in that stream.
type journalScan struct {
	stream int
	number int64
	chunk.Row
}

// journalRow is a row of the journal table: the scans of one commit, or part of a large one.
type journalRow struct {
	id, latestTime int64
	record         []byte
	scans          []journalScan
	corrupt        bool // some of its scans could not be decoded
}

func (scan journalScan) append(record []byte) []byte {
	record = wire.AppendInts(record, int64(scan.stream), scan.number, scan.Time)
	record = binary.LittleEndian.AppendUint64(record, uint64(scan.Layout.ID()))
	return wire.AppendBytes(record, scan.Values)
}

// decode fills row.scans from row.record. It leaves out a scan whose layout is missing or whose stream id is not below
// streams, and marks the row as corrupt.
func (row *journalRow) decode(streams int, layout func(id int64) (*chunk.Layout, error)) error {
	row.scans = row.scans[:0]
	in := wire.Open(row.record, 'J', 1)
	row.corrupt = in.Err() != nil
	for in.More() {
		stream := in.Int()
		scan := journalScan{number: in.Int(), Row: chunk.Row{Time: in.Int()}}
		var id [8]byte
		in.Fill(id[:])
		scan.stream = int(stream)
		scan.Values = in.Bytes()
		var err error
		if scan.Layout, err = layout(int64(binary.LittleEndian.Uint64(id[:]))); err != nil && !isCorrupt(err) {
			return err
		}
		if err != nil || in.Err() != nil || stream < 0 || stream >= int64(streams) {
			row.corrupt = true
			continue
		}
		row.scans = append(row.scans, scan)
	}
	return nil
}

// eachJournalRow visits the rows after a given one that hold a scan at or after since. It reuses the slice of scans.
func (t *tx) eachJournalRow(m *manifest, after, since int64, visit func(journalRow) error) error {
	var row journalRow
	const query = "SELECT id, latest, record FROM journal WHERE id > ? AND latest >= ? ORDER BY id"
	return t.query(query, after, since).each(func() error {
		if err := row.decode(len(m.streams), t.loadLayout); err != nil {
			return err
		}
		return visit(row)
	}, &row.id, &row.latestTime, &row.record)
}

// unpackedScans returns, for each wanted stream, the scans at or after since that are not in chunks yet, in the order
// stored.
func (t *tx) unpackedScans(since int64, wanted func(stream int) bool) (map[int][]journalScan, error) {
	m, err := t.loadManifest()
	if err != nil {
		return nil, err
	}
	unpacked := map[int][]journalScan{}
	err = t.eachJournalRow(m, 0, since, func(row journalRow) error {
		if row.corrupt {
			t.db.store.damage.add(Finding{To: chunk.Time(row.latestTime), Problem: "a commit of recent scans is damaged"})
		}
		for _, scan := range row.scans {
			if scan.Time >= since && scan.number >= m.streams[scan.stream].packed && wanted(scan.stream) {
				unpacked[scan.stream] = append(unpacked[scan.stream], scan)
			}
		}
		return nil
	})
	return unpacked, t.db.skipCorrupt(err, Finding{Problem: "the table of recent scans is damaged"})
}

func (t *tx) loadLayout(id int64) (*chunk.Layout, error) {
	t.db.cacheMu.Lock()
	l := t.db.layouts[id]
	t.db.cacheMu.Unlock()
	if l != nil {
		return l, nil
	}
	record, err := t.query("SELECT record FROM layouts WHERE id = ?", id).record()
	if err != nil {
		return nil, err
	}
	if l, err = chunk.OpenLayout(record); err != nil || l.ID() != id {
		return nil, wire.ErrDamaged
	}
	t.db.cacheLayout(l)
	return l, nil
}

func (db *database) cacheLayout(l *chunk.Layout) {
	db.cacheMu.Lock()
	defer db.cacheMu.Unlock()
	if len(db.layouts) >= maxCachedLayouts {
		clear(db.layouts)
	}
	db.layouts[l.ID()] = l
}
