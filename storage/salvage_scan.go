// This file reads a damaged database page by page. It collects the events and entries, yields the scans in order, and
// reports those that are lost.

package storage

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"

	"looplog/storage/chunk"
	"looplog/storage/pages"
	"looplog/storage/point"
	"looplog/storage/wire"
)

// damagedFile is what could be found in a damaged database. It takes only records whose own checksum is valid.
type damagedFile struct {
	file    *pages.File
	walOnly bool
	close   func()
	links   map[int64]link // events and entries, by their place in the chain
	sources map[int]chunk.Source
	layouts map[int64]*chunk.Layout
	stored  map[int]int64        // how many scans each stream is known to have had
	packed  map[int]int64        // the same, without the journal's
	deleted map[int][]chunk.Span // by retention
	chunks  map[chunk.Source][]foundChunk
	journal []pages.Place
}

type foundChunk struct {
	chunk.Span
	pages.Place
}

// openDamagedFile reads the records of a database file and its WAL, of which one may be absent.
func openDamagedFile(ctx context.Context, path string) (*damagedFile, error) {
	db, closeDB, err := openReader(path)
	wal, closeWAL, walErr := openReader(path + "-wal")
	if errors.Is(err, fs.ErrNotExist) && walErr == nil || err == nil && errors.Is(walErr, fs.ErrNotExist) {
		err, walErr = nil, nil
	}
	closeBoth := func() {
		closeDB()
		closeWAL()
	}
	d := &damagedFile{
		file:    pages.Open(db, wal),
		walOnly: db.Size() == 0,
		close:   closeBoth,
		links:   map[int64]link{},
		sources: map[int]chunk.Source{},
		layouts: map[int64]*chunk.Layout{},
		stored:  map[int]int64{},
		packed:  map[int]int64{},
		deleted: map[int][]chunk.Span{},
		chunks:  map[chunk.Source][]foundChunk{},
	}
	if err = cmp.Or(err, walErr); err == nil {
		err = d.readRecords(ctx)
	}
	if err != nil {
		d.close()
		return nil, err
	}
	return d, nil
}

// readRecords reads the file once. It keeps the positions of chunks and journal rows, and the other records themselves.
func (d *damagedFile) readRecords(ctx context.Context) error {
	return d.file.Rows(func(row pages.Row) error {
		switch c := row.Columns; len(c) {
		case 2, 3:
			d.addRecord(c[len(c)-1].Bytes, row.Place)
		case 11:
			d.addLink(link{seq: row.ID, kind: string(c[1].Bytes), key: c[2].Int, time: c[3].Int, topic: string(c[4].Bytes),
				device: string(c[5].Bytes), since: c[6].Int, until: c[7].Int, body: c[8].Bytes, checksum: c[9].Int})
		}
		return ctx.Err()
	})
}

func (d *damagedFile) addRecord(record []byte, at pages.Place) {
	if len(record) == 0 {
		return
	}
	switch record[0] {
	case 'C':
		if c, err := chunk.Open(record); err == nil {
			d.chunks[c.Source] = append(d.chunks[c.Source], foundChunk{c.Span, at})
		}
	case 'J':
		d.journal = append(d.journal, at)
	case 'L':
		if l, err := chunk.OpenLayout(record); err == nil {
			d.layouts[l.ID()] = l
		}
	case 'T':
		if s, err := decodeStream(record); err == nil {
			d.sources[s.id] = s.Source
			d.notePacked(s.id, s.packed)
		}
	case 'P':
		if m, err := decodeManifest(record); err == nil {
			for id, s := range m.streams {
				d.stored[id] = max(d.stored[id], s.stored)
				d.notePacked(id, s.packed)
			}
		}
	}
}

func (d *damagedFile) notePacked(id int, scans int64) {
	d.packed[id] = max(d.packed[id], scans)
	d.stored[id] = max(d.stored[id], scans)
}

func (d *damagedFile) addLink(l link) {
	if !l.intact() {
		return
	}
	switch l.kind {
	case linkEvent, linkEntry:
		d.links[l.seq] = l
	case linkStream:
		d.sources[int(l.key)] = l.source()
	case linkRetention:
		for _, r := range l.deletedChunks() {
			d.deleted[int(l.key)] = append(d.deleted[int(l.key)], r.Span)
		}
	case linkSeal:
		hashes, _ := l.sealedHashes() // those that parse
		for _, h := range hashes {
			d.notePacked(h.stream, h.scans)
		}
	}
}

func (d *damagedFile) empty() bool {
	return len(d.links)+len(d.sources)+len(d.chunks)+len(d.journal)+len(d.stored) == 0
}

// journalScans returns the journal's scans by source, in the order of their numbers. A row may have been found many
// times.
func (d *damagedFile) journalScans() map[chunk.Source][]journalScan {
	found := map[chunk.Source]map[int64]journalScan{}
	for _, at := range d.journal {
		stored, ok := d.file.Row(at)
		if !ok {
			continue
		}
		row := journalRow{record: stored.Columns[len(stored.Columns)-1].Bytes}
		_ = row.decode(maxStreams, d.layout) // it fails only as layout does
		for _, scan := range row.scans {
			if source, known := d.sources[scan.stream]; known {
				if found[source] == nil {
					found[source] = map[int64]journalScan{}
				}
				found[source][scan.number] = scan
			}
		}
	}
	unpacked := map[chunk.Source][]journalScan{}
	for source, scans := range found {
		unpacked[source] = slices.SortedFunc(maps.Values(scans), func(a, b journalScan) int { return cmp.Compare(a.number, b.number) })
	}
	return unpacked
}

func (d *damagedFile) layout(id int64) (*chunk.Layout, error) {
	if l := d.layouts[id]; l != nil {
		return l, nil
	}
	return nil, wire.ErrDamaged
}

// eachScan visits every stream's scans, each with the source under which to store it, and returns the gaps in them.
func (d *damagedFile) eachScan(visit func(chunk.Source, point.Scan) error) (lost []Finding, err error) {
	unpacked := d.journalScans()
	ids := map[chunk.Source]int{}
	for source := range d.chunks {
		ids[source] = -1
	}
	for id, source := range d.sources {
		ids[source] = id
	}
	// Measured scans go first, so that an imported one cannot take their place.
	order := slices.SortedFunc(maps.Keys(ids), func(a, b chunk.Source) int {
		return cmp.Or(
			cmp.Compare(a.Origin&chunk.Imported, b.Origin&chunk.Imported),
			cmp.Compare(a.Device, b.Device),
			cmp.Compare(ids[a], ids[b]),
		)
	})
	var builder chunk.Builder
	for _, source := range order {
		target := source
		if source.Origin == chunk.Measured {
			target.Origin = chunk.Salvaged
		}
		s := streamSalvager{damagedFile: d, source: source, id: ids[source], builder: &builder, lastTime: minTime,
			visit: func(scan point.Scan) error { return visit(target, scan) }}
		if err := s.run(unpacked[source]); err != nil {
			return nil, err
		}
		if !d.walOnly { // a WAL alone never held the other scans
			lost = append(lost, s.lost...)
		}
	}
	return lost, nil
}

// streamSalvager visits one source's scans once each, in the order of their numbers.
type streamSalvager struct {
	*damagedFile
	source  chunk.Source
	id      int // -1 if that is lost
	builder *chunk.Builder
	visit   func(point.Scan) error

	next, lastTime int64
	samples        []point.Sample
	lost           []Finding
}

func (s *streamSalvager) run(unpacked []journalScan) error {
	found := s.chunks[s.source]
	slices.SortStableFunc(found, func(a, b foundChunk) int {
		return cmp.Or(cmp.Compare(a.First, b.First), cmp.Compare(b.Scans, a.Scans))
	})
	for i := 0; i <= len(found); i++ {
		for ; len(unpacked) > 0 && (i == len(found) || unpacked[0].number < found[i].First); unpacked = unpacked[1:] {
			s.samples = unpacked[0].AppendSamples(s.samples[:0], nil)
			if err := s.emit(unpacked[0].number, unpacked[0].Time); err != nil {
				return err
			}
		}
		if i < len(found) {
			if err := s.emitChunk(found[i]); err != nil {
				return err
			}
		}
	}
	s.skipTo(s.stored[s.id], minTime)
	return nil
}

func (s *streamSalvager) emitChunk(found foundChunk) error {
	published, known := s.packed[s.id]
	// Skip a chunk that is already visited, or is from an unfinished import.
	if found.Next() <= s.next || known && s.source.Origin != chunk.Measured && found.First >= published {
		return nil
	}
	row, ok := s.file.Row(found.Place)
	if !ok {
		return nil
	}
	c, err := chunk.Open(row.Columns[len(row.Columns)-1].Bytes)
	if err != nil || !s.builder.Replay(c, func(int64, int64, chunk.Hash) {}) {
		return nil
	}
	r, err := c.Read(nil)
	for err == nil && r.More() {
		number := r.Number()
		ms := r.Time()
		s.samples = r.AppendSamples(s.samples[:0])
		err = s.emit(number, ms)
	}
	return err
}

func (s *streamSalvager) emit(number, ms int64) error {
	if number < s.next {
		return nil
	}
	s.skipTo(number, ms)
	s.next = number + 1
	s.lastTime = ms
	return s.visit(s.source.Scan(ms, s.samples))
}

// skipTo notes the scans before a number that were not found, unless retention had removed them.
func (s *streamSalvager) skipTo(number, ms int64) {
	lost := number - s.next
	if lost <= 0 {
		return
	}
	for _, r := range s.deleted[s.id] {
		lost -= max(min(r.Next(), number)-max(r.First, s.next), 0)
	}
	if lost > 0 {
		s.lost = append(s.lost, missingScans(s.source.Device, lost, s.lastTime, ms))
	}
}
