// This file holds the manifest: the record of where the journal, the chain and each stream end. Its table is named tip.

package storage

import (
	"math"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/wire"
)

// The bounds of an open period, in milliseconds. They are small enough to add and subtract without overflow.
const (
	minTime = math.MinInt64 / 4
	maxTime = math.MaxInt64 / 4
)

// manifest holds the last journal row, chain hash and scan counts. Every write that changes them saves it, so Verify
// can detect that the newest rows were removed.
type manifest struct {
	lastRow        int64 // the last journal row
	lastDeletedRow int64 // the last journal row that has been packed and deleted
	lastLink       int64 // the last link of the chain
	lastLinkTime   int64 // when that link was added
	lastLinkHash   chunk.Hash
	lastEntry      int64 // the last entry's number
	skippedEntries int64 // entry numbers that were used in a database since set aside
	lastScanTime   int64 // the time of the scan stored last
	running        bool  // the service has started and not stopped
	streams        []streamCounts

	rebuilt bool // the stored manifest was corrupt or missing
}

// streamCounts counts one stream's scans.
type streamCounts struct {
	stored     int64 // all its scans, and so the number of the next
	packed     int64 // those in chunks; a chunk beyond them belongs to an unfinished import
	sealed     int64 // those that the chain covers
	samples    int64
	latestTime int64 // the latest time of any scan
}

func (m *manifest) encode() []byte {
	record := wire.AppendInts(wire.Begin('P', 1),
		m.lastRow, m.lastDeletedRow, m.lastLink, m.lastLinkTime, m.lastEntry, m.skippedEntries, m.lastScanTime)
	record = wire.AppendLen(wire.AppendFlags(append(record, m.lastLinkHash[:]...), m.running), len(m.streams))
	for _, s := range m.streams {
		record = wire.AppendInts(record, s.stored, s.stored-s.packed, s.packed-s.sealed, s.samples, m.lastScanTime-s.latestTime)
	}
	return wire.End(record)
}

func decodeManifest(record []byte) (*manifest, error) {
	in := wire.Open(record, 'P', 1)
	m := &manifest{
		lastRow:        in.Int(),
		lastDeletedRow: in.Int(),
		lastLink:       in.Int(),
		lastLinkTime:   in.Int(),
		lastEntry:      in.Int(),
		skippedEntries: in.Int(),
		lastScanTime:   in.Int(),
	}
	in.Fill(m.lastLinkHash[:])
	m.running = in.Byte() != 0
	m.streams = make([]streamCounts, in.Len())
	for i := range m.streams {
		s := &m.streams[i]
		s.stored = in.Int()
		s.packed = s.stored - in.Int()
		s.sealed = s.packed - in.Int()
		s.samples = in.Int()
		s.latestTime = m.lastScanTime - in.Int()
	}
	return m, in.Err()
}

// loadManifest returns the transaction's manifest, rebuilding it if it is corrupt. A write saves any changes to it.
func (t *tx) loadManifest() (*manifest, error) {
	if t.manifest != nil {
		return t.manifest, nil
	}
	var m *manifest
	record, err := t.query("SELECT record FROM tip WHERE id = 1").record()
	if err == nil {
		m, err = decodeManifest(record)
	}
	if isCorrupt(err) {
		m, err = t.rebuildManifest()
	}
	if err == nil {
		t.manifest = m
	}
	return m, err
}

func (t *tx) saveManifest() error {
	if t.manifest == nil {
		return nil
	}
	if t.manifest.rebuilt {
		if err := t.appendLink(link{kind: linkRepair, time: time.Now().UnixMilli()}); err != nil {
			return err
		}
	}
	return t.exec("INSERT OR REPLACE INTO tip VALUES (1, ?)", t.manifest.encode())
}

// rebuildManifest derives a corrupt or missing manifest from the other tables.
func (t *tx) rebuildManifest() (*manifest, error) {
	m := &manifest{rebuilt: true}
	var streams int
	_, err := t.query(`SELECT coalesce((SELECT max(id) FROM journal), 0), coalesce((SELECT max(key) FROM chain WHERE kind = ?), 0),
		max(coalesce((SELECT max(id) FROM streams), -1), coalesce((SELECT max(key) FROM chain WHERE kind = ?), -1)) + 1`,
		linkEntry, linkStream).one(&m.lastRow, &m.lastEntry, &streams)
	if err != nil {
		return nil, err
	}
	if streams < 0 || streams > maxStreams {
		return nil, wire.ErrDamaged
	}
	var hash []byte
	const selectLastLink = "SELECT seq, time, hash FROM chain ORDER BY seq DESC LIMIT 1"
	if _, err := t.query(selectLastLink).one(&m.lastLink, &m.lastLinkTime, &hash); err != nil {
		return nil, err
	}
	copy(m.lastLinkHash[:], hash)
	m.streams = make([]streamCounts, streams)
	for id := range m.streams {
		s := &m.streams[id]
		_, err := t.query(
			"SELECT coalesce(max(first + scans), 0), coalesce(sum(samples), 0), coalesce(max(until), ?) FROM chunks WHERE stream = ?",
			int64(minTime), id).one(&s.packed, &s.samples, &s.latestTime)
		if err != nil {
			return nil, err
		}
		if state, err := t.readStream(id); err == nil {
			s.packed = state.packed
		}
		s.stored = s.packed
	}
	return m, t.eachJournalRow(m, 0, minTime, func(row journalRow) error {
		for _, scan := range row.scans {
			s := &m.streams[scan.stream]
			s.stored = max(s.stored, scan.number+1)
			s.latestTime = max(s.latestTime, scan.Time)
			s.samples += int64(len(scan.Layout.Columns))
		}
		return nil
	})
}
