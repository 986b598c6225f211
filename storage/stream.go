package storage

import (
	"fmt"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
	"looplog/storage/wire"
)

const maxStreams = 100_000

// stream is the scans of one source, as far as they have been packed.
// Everything in it can be worked out again from the chain and the chunks.
type stream struct {
	id int
	chunk.Source
	packed  int64
	hash    chunk.Hash // after the last packed scan
	catalog catalog
}

// catalog lists a stream's columns in the order they first came.
type catalog []listing

type listing struct {
	chunk.Column
	kind       point.Kind
	start, end int64 // its earliest and latest time
	recent     int64 // the number of a scan in the chunk that got it last
}

// add takes in the columns of the stream's newest chunk.
func (c *catalog) add(stats []chunk.Stat, number int64) {
	var index map[chunk.Column]int
	for i, s := range stats {
		at := i
		if at >= len(*c) || (*c)[at].Column != s.Column {
			if index == nil {
				index = c.index()
			}
			var known bool
			if at, known = index[s.Column]; !known {
				at, index[s.Column] = len(*c), len(*c)
				*c = append(*c, listing{Column: s.Column, start: s.Start, end: s.End})
			}
		}
		l := &(*c)[at]
		l.start, l.end, l.recent = min(l.start, s.Start), max(l.end, s.End), number
		if s.Kind != point.KindNone {
			l.kind = s.Kind
		}
	}
}

func (c catalog) index() map[chunk.Column]int {
	index := make(map[chunk.Column]int, len(c))
	for i, l := range c {
		index[l.Column] = i
	}
	return index
}

// extend moves the stream past a chunk of new scans.
func (s *stream) extend(b *chunk.Built) {
	s.packed, s.hash = b.Next(), b.After
	s.catalog.add(b.Stats, b.First)
}

func (s *stream) record() []byte {
	record := append(s.Append(wire.AppendInts(wire.Begin('T', 1), int64(s.id), s.packed)), s.hash[:]...)
	for _, l := range s.catalog {
		record = wire.AppendInts(append(l.Append(record), byte(l.kind)), l.start, l.end-l.start, s.packed-l.recent)
	}
	return wire.End(record)
}

func openStream(record []byte) (*stream, error) {
	in := wire.Open(record, 'T', 1)
	s := &stream{id: int(in.Int()), packed: in.Int(), Source: chunk.ReadSource(in)}
	in.Fill(s.hash[:])
	for in.More() {
		l := listing{Column: chunk.ReadColumn(in), kind: point.Kind(in.Byte()), start: in.Int()}
		l.end, l.recent = l.start+in.Int(), s.packed-in.Int()
		s.catalog = append(s.catalog, l)
	}
	return s, in.Err()
}

func (t *tx) saveStream(s *stream) error {
	return t.exec("INSERT OR REPLACE INTO streams VALUES (?, ?)", s.id, s.record())
}

func (t *tx) storedStream(id int) (*stream, error) {
	record, err := t.query("SELECT record FROM streams WHERE id = ?", id).record()
	if err != nil {
		return nil, err
	}
	s, err := openStream(record)
	if err == nil && s.id != id {
		err = wire.ErrDamaged
	}
	return s, err
}

// stream returns a stream's record, or what it would be if it were not damaged.
func (t *tx) stream(id int) (*stream, error) {
	s, err := t.storedStream(id)
	if !isDamage(err) {
		return s, err
	}
	p, err := t.tip()
	if err != nil {
		return nil, err
	}
	s = &stream{id: id, packed: p.streams[id].packed}
	err = t.links("kind = ? AND key = ?", linkStream, id)(func(l link) error {
		s.Source = l.source()
		return nil
	})
	if err != nil && !isDamage(err) {
		return nil, err
	}
	s.hash = s.Seed()
	var last ref
	err = t.heads("stream = ? AND first < ? ORDER BY first", id, s.packed)(func(r ref, h *chunk.Head) error {
		last, s.Source = r, h.Source
		s.catalog.add(h.Stats, h.First)
		return nil
	})
	if c, err := t.body(last); err == nil {
		s.hash = c.After
	}
	t.db.store.damage.note(Finding{Device: s.Device, Problem: problemCatalog})
	return s, err
}

// sources returns the source of each committed stream, by id. Sources never change, so they are read once.
func (t *tx) sources() ([]chunk.Source, error) {
	p, err := t.tip()
	if err != nil {
		return nil, err
	}
	db, n := t.db, len(p.streams)-len(t.created)
	for {
		db.names.Lock()
		known := db.sources
		db.names.Unlock()
		if len(known) >= n {
			return known[:n:n], nil
		}
		s, err := t.stream(len(known))
		if err != nil {
			return nil, err
		}
		db.names.Lock()
		if len(db.sources) == s.id {
			db.sources, db.ids[s.Source] = append(db.sources, s.Source), s.id
		}
		db.names.Unlock()
	}
}

// streamOf returns the id of a source's stream, which it creates if need be. It is for writes.
func (t *tx) streamOf(source chunk.Source) (int, error) {
	if _, err := t.sources(); err != nil {
		return 0, err
	}
	t.db.names.Lock()
	id, ok := t.db.ids[source]
	t.db.names.Unlock()
	if !ok {
		id, ok = t.created[source]
	}
	if ok {
		return id, nil
	}
	if id = len(t.loaded.streams); id >= maxStreams {
		return 0, fmt.Errorf("it holds %d devices, which is the limit", id)
	}
	if t.created == nil {
		t.created = map[chunk.Source]int{}
	}
	t.created[source], t.loaded.streams = id, append(t.loaded.streams, progress{latest: earliest})
	if err := t.saveStream(&stream{id: id, Source: source, hash: source.Seed()}); err != nil {
		return 0, err
	}
	return id, t.link(link{kind: linkStream, key: int64(id), time: time.Now().UnixMilli(),
		device: source.Device, topic: source.Model, body: []byte{'0' + byte(source.Origin)}})
}

// source returns what a link of kind linkStream declares.
func (l link) source() chunk.Source {
	source := chunk.Source{Device: l.device, Model: l.topic}
	if len(l.body) > 0 {
		source.Origin = chunk.Origin(l.body[0] - '0')
	}
	return source
}
