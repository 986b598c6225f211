package storage

import (
	"context"
	"errors"
	"slices"

	"looplog/storage/chunk"
)

// packGroup is how many streams one transaction packs, which keeps it to a few milliseconds.
const packGroup = 32

// journalLimit is the size of the journal beyond which it is packed early.
// It grows with the streams, since each costs a chunk however few scans it has.
func (p *tip) journalLimit() int { return min(1<<20+len(p.streams)*12<<10, 32<<20) }

// packing is the front of the journal, as read at one moment.
type packing struct {
	tip     *tip
	through int64 // its last row
	whole   bool  // there was no more
	scans   [][]journalScan
	damaged []int64 // rows
}

// pack moves everything that is in the journal now into chunks, one for each stream.
// Each step leaves the store whole, so it may be interrupted, or raced by another process.
func (db *database) pack(ctx context.Context) error {
	db.compacting.Lock()
	defer db.compacting.Unlock()
	for {
		var work packing
		err := db.read(ctx, work.load)
		if err == nil {
			err = db.packStreams(ctx, &work)
		}
		if err == nil && work.through > work.tip.swept {
			err = db.write(ctx, lazy, work.sweep)
		}
		if !errors.Is(err, errStale) && (err != nil || work.whole) {
			return err
		}
	}
}

func (w *packing) load(t *tx) (err error) {
	if w.tip, err = t.tip(); err != nil {
		return err
	}
	w.scans, w.whole = make([][]journalScan, len(w.tip.streams)), true
	size := 0
	err = t.journal(w.tip, w.tip.swept, earliest, func(row journalRow) error {
		if size > 2*w.tip.journalLimit() {
			w.whole = false
			return errEnough
		}
		if w.through, size = row.id, size+len(row.record); row.damaged {
			w.damaged = append(w.damaged, row.id)
		}
		for _, e := range row.scans {
			if s := w.tip.streams[e.stream]; e.number >= s.packed && e.number < s.stored {
				w.scans[e.stream] = append(w.scans[e.stream], e)
			}
		}
		return nil
	})
	if w.whole {
		w.through = w.tip.journal
	}
	return err
}

// packed is one stream's share of a packing.
type packed struct {
	*stream
	from   int64 // the number of scans that were packed before
	chunks []chunk.Built
	holes  []Finding
}

func (db *database) packStreams(ctx context.Context, w *packing) error {
	var ids []int
	for id, s := range w.tip.streams {
		if len(w.scans[id]) > 0 || w.whole && s.packed < s.stored {
			ids = append(ids, id)
		}
	}
	for ids := range slices.Chunk(ids, packGroup) {
		group := make([]packed, len(ids))
		err := db.read(ctx, func(t *tx) (err error) {
			for i := 0; i < len(ids) && err == nil; i++ {
				group[i].stream, err = t.stream(ids[i])
			}
			return err
		})
		if err != nil {
			return err
		}
		d := lazy
		for i := range group {
			if group[i].build(&db.builder, w); len(group[i].holes) > 0 {
				d = synced
			}
		}
		if err := db.write(ctx, d, func(t *tx) error { return t.storePacked(group) }); err != nil {
			return err
		}
	}
	return nil
}

// build makes the stream's chunks. Scans that the journal has lost stay a hole in its numbers, for Verify to find.
func (p *packed) build(builder *chunk.Builder, w *packing) {
	progress := w.tip.streams[p.id]
	p.from = progress.packed
	next, last := p.from, int64(earliest)
	for _, l := range p.catalog {
		last = max(last, l.end)
	}
	hole := func(number, until int64) {
		if number > next {
			p.holes = append(p.holes, missing(p.Device, number-next, last, until))
		}
	}
	builder.Start(p.Source, p.hash)
	for _, e := range w.scans[p.id] {
		if e.number >= next {
			hole(e.number, e.Time)
			builder.Add(e.number, e.Row)
			next, last = e.number+1, e.Time
		}
	}
	p.chunks = builder.Finish()
	for i := range p.chunks {
		p.extend(&p.chunks[i])
	}
	if p.packed = next; w.whole {
		hole(progress.stored, progress.latest)
		p.packed = progress.stored
	}
}

func (t *tx) storePacked(group []packed) error {
	tip, err := t.tip()
	if err != nil {
		return err
	}
	for _, p := range group {
		if tip.streams[p.id].packed != p.from {
			return errStale
		}
		tip.streams[p.id].packed = p.packed
		for i := range p.chunks {
			if err := t.insertChunk(p.id, &p.chunks[i]); err != nil {
				return err
			}
		}
		for _, hole := range p.holes {
			if err := t.appendEvents(hole.event()); err != nil {
				return err
			}
		}
		if err := t.saveStream(p.stream); err != nil {
			return err
		}
	}
	return nil
}

// sweep deletes the packed rows. It keeps the damaged ones in another table, for whoever wants to try harder.
func (w *packing) sweep(t *tx) error {
	p, err := t.tip()
	if err != nil {
		return err
	}
	for _, id := range w.damaged {
		if err := t.exec("INSERT INTO rejects (record) SELECT record FROM journal WHERE id = ?", id); err != nil {
			return err
		}
	}
	if p.swept = max(p.swept, w.through); p.swept == p.journal {
		if err := t.exec("DELETE FROM layouts"); err != nil {
			return err
		}
	}
	return t.exec("DELETE FROM journal WHERE id <= ?", w.through)
}
