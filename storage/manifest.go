package storage

import (
	"math"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/wire"
)

// The ends of time, in milliseconds, with room to do sums.
const (
	earliest = math.MinInt64 / 4
	latest   = math.MaxInt64 / 4
)

// tip is where everything ends. Every write brings it up to date, so removing the newest rows leaves a trace.
type tip struct {
	journal  int64 // the last journal row
	swept    int64 // the last journal row that has been packed and deleted
	seq      int64 // the last link of the chain
	linked   int64 // when that was added
	hash     chunk.Hash
	entries  int64 // the last entry's number
	skipped  int64 // entry numbers that were used in a database since set aside
	lastScan int64 // the time of the scan stored last
	running  bool  // the service has started and not stopped
	streams  []progress

	rebuilt bool // the stored one was damaged
}

// progress counts one stream's scans.
type progress struct {
	stored  int64 // all of them, and so the number of the next
	packed  int64 // those in chunks; a chunk beyond them belongs to an unfinished import
	sealed  int64 // those that the chain covers
	samples int64
	latest  int64 // the latest time of any
}

func (p *tip) record() []byte {
	record := wire.AppendInts(wire.Begin('P', 1), p.journal, p.swept, p.seq, p.linked, p.entries, p.skipped, p.lastScan)
	record = wire.AppendLen(wire.AppendFlags(append(record, p.hash[:]...), p.running), len(p.streams))
	for _, s := range p.streams {
		record = wire.AppendInts(record, s.stored, s.stored-s.packed, s.packed-s.sealed, s.samples, p.lastScan-s.latest)
	}
	return wire.End(record)
}

func openTip(record []byte) (*tip, error) {
	in := wire.Open(record, 'P', 1)
	p := &tip{journal: in.Int(), swept: in.Int(), seq: in.Int(), linked: in.Int(), entries: in.Int(), skipped: in.Int(), lastScan: in.Int()}
	in.Fill(p.hash[:])
	p.running = in.Byte() != 0
	p.streams = make([]progress, in.Len())
	for i := range p.streams {
		s := &p.streams[i]
		s.stored = in.Int()
		s.packed = s.stored - in.Int()
		s.sealed = s.packed - in.Int()
		s.samples, s.latest = in.Int(), p.lastScan-in.Int()
	}
	return p, in.Err()
}

// tip returns the transaction's tip. A write saves the changes made to it.
func (t *tx) tip() (*tip, error) {
	if t.loaded != nil {
		return t.loaded, nil
	}
	var p *tip
	record, err := t.query("SELECT record FROM tip WHERE id = 1").record()
	if err == nil {
		p, err = openTip(record)
	}
	if isDamage(err) {
		p, err = t.rebuildTip()
	}
	if err == nil {
		t.loaded = p
	}
	return p, err
}

func (t *tx) saveTip() error {
	if t.loaded == nil {
		return nil
	}
	if t.loaded.rebuilt {
		if err := t.link(link{kind: linkRepair, time: time.Now().UnixMilli()}); err != nil {
			return err
		}
	}
	return t.exec("INSERT OR REPLACE INTO tip VALUES (1, ?)", t.loaded.record())
}

// rebuildTip works a lost tip out from the tables.
func (t *tx) rebuildTip() (*tip, error) {
	p := &tip{rebuilt: true}
	var streams int
	_, err := t.query(`SELECT coalesce((SELECT max(id) FROM journal), 0), coalesce((SELECT max(key) FROM chain WHERE kind = ?), 0),
		max(coalesce((SELECT max(id) FROM streams), -1), coalesce((SELECT max(key) FROM chain WHERE kind = ?), -1)) + 1`,
		linkEntry, linkStream).one(&p.journal, &p.entries, &streams)
	if err != nil {
		return nil, err
	}
	if streams < 0 || streams > maxStreams {
		return nil, wire.ErrDamaged
	}
	var hash []byte
	if _, err := t.query("SELECT seq, time, hash FROM chain ORDER BY seq DESC LIMIT 1").one(&p.seq, &p.linked, &hash); err != nil {
		return nil, err
	}
	copy(p.hash[:], hash)
	p.streams = make([]progress, streams)
	for id := range p.streams {
		s := &p.streams[id]
		_, err := t.query("SELECT coalesce(max(first + scans), 0), coalesce(sum(samples), 0), coalesce(max(until), ?) FROM chunks WHERE stream = ?",
			int64(earliest), id).one(&s.packed, &s.samples, &s.latest)
		if err != nil {
			return nil, err
		}
		if state, err := t.storedStream(id); err == nil {
			s.packed = state.packed
		}
		s.stored = s.packed
	}
	return p, t.journal(p, 0, earliest, func(row journalRow) error {
		for _, e := range row.scans {
			s := &p.streams[e.stream]
			s.stored, s.latest, s.samples = max(s.stored, e.number+1), max(s.latest, e.Time), s.samples+int64(len(e.Layout.Columns))
		}
		return nil
	})
}
