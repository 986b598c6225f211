package storage

import (
	"encoding/binary"

	"looplog/storage/chunk"
	"looplog/storage/wire"
)

// maxCachedLayouts bounds the caches of layouts, which start afresh when they are full.
const maxCachedLayouts = 2048

// journalScan is a scan that has its place in a stream.
type journalScan struct {
	stream int
	number int64
	chunk.Row
}

// journalRow is the scans of one commit.
type journalRow struct {
	id, latest int64
	record     []byte
	scans      []journalScan
	damaged    bool // scans are missing from it
}

func (e journalScan) append(record []byte) []byte {
	record = binary.LittleEndian.AppendUint64(wire.AppendInts(record, int64(e.stream), e.number, e.Time), uint64(e.Layout.ID()))
	return wire.AppendBytes(record, e.Values)
}

// decode fills in the scans whose layout is found and whose stream is below streams.
func (row *journalRow) decode(streams int, layout func(id int64) (*chunk.Layout, error)) error {
	row.scans = row.scans[:0]
	in := wire.Open(row.record, 'J', 1)
	row.damaged = in.Err() != nil
	for in.More() {
		stream, e := in.Int(), journalScan{number: in.Int(), Row: chunk.Row{Time: in.Int()}}
		var id [8]byte
		in.Fill(id[:])
		e.stream, e.Values = int(stream), in.Bytes()
		var err error
		if e.Layout, err = layout(int64(binary.LittleEndian.Uint64(id[:]))); err != nil && !isDamage(err) {
			return err
		}
		if err != nil || in.Err() != nil || stream < 0 || stream >= int64(streams) {
			row.damaged = true
			continue
		}
		row.scans = append(row.scans, e)
	}
	return nil
}

// journal visits the rows after a given one that hold a scan at or after a time. The slice of scans is reused.
func (t *tx) journal(p *tip, after, since int64, visit func(journalRow) error) error {
	var row journalRow
	return t.query("SELECT id, latest, record FROM journal WHERE id > ? AND latest >= ? ORDER BY id", after, since).each(func() error {
		if err := row.decode(len(p.streams), t.layout); err != nil {
			return err
		}
		return visit(row)
	}, &row.id, &row.latest, &row.record)
}

// tails returns the scans at or after a time that are not in chunks yet, for each wanted stream in the order stored.
func (t *tx) tails(since int64, wanted func(stream int) bool) (map[int][]journalScan, error) {
	p, err := t.tip()
	if err != nil {
		return nil, err
	}
	tails := map[int][]journalScan{}
	err = t.journal(p, 0, since, func(row journalRow) error {
		if row.damaged {
			t.db.store.damage.note(Finding{To: chunk.Time(row.latest), Problem: "a commit of recent scans is damaged"})
		}
		for _, e := range row.scans {
			if e.Time >= since && e.number >= p.streams[e.stream].packed && wanted(e.stream) {
				tails[e.stream] = append(tails[e.stream], e)
			}
		}
		return nil
	})
	return tails, t.db.tolerate(err, Finding{Problem: "the table of recent scans is damaged"})
}

func (t *tx) layout(id int64) (*chunk.Layout, error) {
	t.db.names.Lock()
	l := t.db.layouts[id]
	t.db.names.Unlock()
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
	t.db.rememberLayout(l)
	return l, nil
}

func (db *database) rememberLayout(l *chunk.Layout) {
	db.names.Lock()
	defer db.names.Unlock()
	if len(db.layouts) >= maxCachedLayouts {
		clear(db.layouts)
	}
	db.layouts[l.ID()] = l
}
