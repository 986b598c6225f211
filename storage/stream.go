// This file holds streams: the record of each, its catalog of columns, and the lookup from source to stream.

package storage

import (
	"fmt"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
	"looplog/storage/wire"
)

const maxStreams = 100_000

// stream describes the packed scans of one source. All of it can be rebuilt from the chain and the chunks.
type stream struct {
	id int
	chunk.Source
	packed  int64
	hash    chunk.Hash // after the last packed scan
	catalog catalog
}

// catalog lists a stream's columns in order of first appearance.
type catalog []catalogColumn

type catalogColumn struct {
	chunk.Column
	kind          point.Kind
	start, end    int64 // its earliest and latest time
	lastChunkScan int64 // the number of a scan in the last chunk stored with this column
}

// add merges in the columns of the stream's newest chunk.
func (c *catalog) add(stats []chunk.Stat, number int64) {
	var index map[chunk.Column]int
	for i, s := range stats {
		at := i
		if at >= len(*c) || (*c)[at].Column != s.Column {
			if index == nil {
				index = c.index()
			}
			var known bool
			at, known = index[s.Column]
			if !known {
				at = len(*c)
				index[s.Column] = len(*c)
				*c = append(*c, catalogColumn{Column: s.Column, start: s.Start, end: s.End})
			}
		}
		col := &(*c)[at]
		col.start = min(col.start, s.Start)
		col.end = max(col.end, s.End)
		col.lastChunkScan = number
		if s.Kind != point.KindNone {
			col.kind = s.Kind
		}
	}
}

func (c catalog) index() map[chunk.Column]int {
	index := make(map[chunk.Column]int, len(c))
	for i, col := range c {
		index[col.Column] = i
	}
	return index
}

// advance moves the stream past a chunk of new scans.
func (s *stream) advance(b *chunk.Built) {
	s.packed = b.Next()
	s.hash = b.After
	s.catalog.add(b.Stats, b.First)
}

func (s *stream) encode() []byte {
	record := append(s.Append(wire.AppendInts(wire.Begin('T', 1), int64(s.id), s.packed)), s.hash[:]...)
	for _, col := range s.catalog {
		record = wire.AppendInts(append(col.Append(record), byte(col.kind)), col.start, col.end-col.start, s.packed-col.lastChunkScan)
	}
	return wire.End(record)
}

func decodeStream(record []byte) (*stream, error) {
	in := wire.Open(record, 'T', 1)
	s := &stream{id: int(in.Int()), packed: in.Int(), Source: chunk.ReadSource(in)}
	in.Fill(s.hash[:])
	for in.More() {
		col := catalogColumn{Column: chunk.ReadColumn(in), kind: point.Kind(in.Byte()), start: in.Int()}
		col.end = col.start + in.Int()
		col.lastChunkScan = s.packed - in.Int()
		s.catalog = append(s.catalog, col)
	}
	return s, in.Err()
}

func (t *tx) saveStream(s *stream) error {
	return t.exec("INSERT OR REPLACE INTO streams VALUES (?, ?)", s.id, s.encode())
}

func (t *tx) readStream(id int) (*stream, error) {
	record, err := t.query("SELECT record FROM streams WHERE id = ?", id).record()
	if err != nil {
		return nil, err
	}
	s, err := decodeStream(record)
	if err == nil && s.id != id {
		err = wire.ErrDamaged
	}
	return s, err
}

// loadStream returns a stream's record, rebuilding it if it is corrupt.
func (t *tx) loadStream(id int) (*stream, error) {
	s, err := t.readStream(id)
	if !isCorrupt(err) {
		return s, err
	}
	m, err := t.loadManifest()
	if err != nil {
		return nil, err
	}
	s = &stream{id: id, packed: m.streams[id].packed}
	err = t.queryLinks("kind = ? AND key = ?", linkStream, id)(func(l link) error {
		s.Source = l.source()
		return nil
	})
	if err != nil && !isCorrupt(err) {
		return nil, err
	}
	s.hash = s.Seed()
	var last chunkRef
	err = t.queryHeads("stream = ? AND first < ? ORDER BY first", id, s.packed)(func(r chunkRef, h *chunk.Head) error {
		last = r
		s.Source = h.Source
		s.catalog.add(h.Stats, h.First)
		return nil
	})
	if c, err := t.readChunk(last); err == nil {
		s.hash = c.After
	}
	t.db.store.damage.add(Finding{Device: s.Device, Problem: problemCatalog})
	return s, err
}

// sources returns the source of each committed stream, by id. Sources never change, so they are read once.
func (t *tx) sources() ([]chunk.Source, error) {
	m, err := t.loadManifest()
	if err != nil {
		return nil, err
	}
	db := t.db
	n := len(m.streams) - len(t.newStreams)
	for {
		db.cacheMu.Lock()
		known := db.sources
		db.cacheMu.Unlock()
		if len(known) >= n {
			return known[:n:n], nil
		}
		s, err := t.loadStream(len(known))
		if err != nil {
			return nil, err
		}
		db.cacheMu.Lock()
		if len(db.sources) == s.id {
			db.sources = append(db.sources, s.Source)
			db.streamIDs[s.Source] = s.id
		}
		db.cacheMu.Unlock()
	}
}

// ensureStream returns the id of a source's stream, which it creates if need be. It needs a write transaction.
func (t *tx) ensureStream(source chunk.Source) (int, error) {
	if _, err := t.sources(); err != nil {
		return 0, err
	}
	t.db.cacheMu.Lock()
	id, ok := t.db.streamIDs[source]
	t.db.cacheMu.Unlock()
	if !ok {
		id, ok = t.newStreams[source]
	}
	if ok {
		return id, nil
	}
	id = len(t.manifest.streams)
	if id >= maxStreams {
		return 0, fmt.Errorf("it holds %d devices, which is the limit", id)
	}
	if t.newStreams == nil {
		t.newStreams = map[chunk.Source]int{}
	}
	t.newStreams[source] = id
	t.manifest.streams = append(t.manifest.streams, streamCounts{latestTime: minTime})
	if err := t.saveStream(&stream{id: id, Source: source, hash: source.Seed()}); err != nil {
		return 0, err
	}
	return id, t.appendLink(link{kind: linkStream, key: int64(id), time: time.Now().UnixMilli(),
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
