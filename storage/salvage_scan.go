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

// wreck is what could be found in a damaged database. Only records whose own checksum holds get into it.
type wreck struct {
	file    *pages.File
	logOnly bool
	close   func()
	links   map[int64]link // events and entries, by their place in the chain
	sources map[int]chunk.Source
	layouts map[int64]*chunk.Layout
	ends    map[int]int64 // how many scans each stream is known to have had
	packed  map[int]int64 // the same, without the journal's
	retired map[int][]chunk.Span
	chunks  map[chunk.Source][]foundChunk
	journal []pages.Place
}

type foundChunk struct {
	chunk.Span
	pages.Place
}

// openWreck surveys a database file and its log, of which one may be absent.
func openWreck(ctx context.Context, path string) (*wreck, error) {
	db, closeDB, err := section(path)
	log, closeLog, logErr := section(path + "-wal")
	if errors.Is(err, fs.ErrNotExist) && logErr == nil || err == nil && errors.Is(logErr, fs.ErrNotExist) {
		err, logErr = nil, nil
	}
	w := &wreck{file: pages.Open(db, log), logOnly: db.Size() == 0, close: func() { closeDB(); closeLog() },
		links: map[int64]link{}, sources: map[int]chunk.Source{}, layouts: map[int64]*chunk.Layout{},
		ends: map[int]int64{}, packed: map[int]int64{}, retired: map[int][]chunk.Span{}, chunks: map[chunk.Source][]foundChunk{}}
	if err = cmp.Or(err, logErr); err == nil {
		err = w.survey(ctx)
	}
	if err != nil {
		w.close()
		return nil, err
	}
	return w, nil
}

// survey goes through the file once, and keeps all but the samples in memory.
func (w *wreck) survey(ctx context.Context) error {
	return w.file.Rows(func(row pages.Row) error {
		switch c := row.Columns; len(c) {
		case 2, 3:
			w.takeRecord(c[len(c)-1].Bytes, row.Place)
		case 11:
			w.takeLink(link{seq: row.ID, kind: string(c[1].Bytes), key: c[2].Int, time: c[3].Int, topic: string(c[4].Bytes),
				device: string(c[5].Bytes), since: c[6].Int, until: c[7].Int, body: c[8].Bytes, sum: c[9].Int})
		}
		return ctx.Err()
	})
}

func (w *wreck) takeRecord(record []byte, at pages.Place) {
	if len(record) == 0 {
		return
	}
	switch record[0] {
	case 'C':
		if c, err := chunk.Open(record); err == nil {
			w.chunks[c.Source] = append(w.chunks[c.Source], foundChunk{c.Span, at})
		}
	case 'J':
		w.journal = append(w.journal, at)
	case 'L':
		if l, err := chunk.OpenLayout(record); err == nil {
			w.layouts[l.ID()] = l
		}
	case 'T':
		if s, err := openStream(record); err == nil {
			w.sources[s.id] = s.Source
			w.hadPacked(s.id, s.packed)
		}
	case 'P':
		if p, err := openTip(record); err == nil {
			for id, s := range p.streams {
				w.ends[id] = max(w.ends[id], s.stored)
				w.hadPacked(id, s.packed)
			}
		}
	}
}

func (w *wreck) hadPacked(id int, scans int64) {
	w.packed[id], w.ends[id] = max(w.packed[id], scans), max(w.ends[id], scans)
}

func (w *wreck) takeLink(l link) {
	if !l.intact() {
		return
	}
	switch l.kind {
	case linkEvent, linkEntry:
		w.links[l.seq] = l
	case linkStream:
		w.sources[int(l.key)] = l.source()
	case linkRetention:
		for _, r := range l.retired() {
			w.retired[int(l.key)] = append(w.retired[int(l.key)], r.Span)
		}
	case linkSeal:
		marks, _ := l.marks() // those that parse
		for _, m := range marks {
			w.hadPacked(m.stream, m.scans)
		}
	}
}

func (w *wreck) empty() bool {
	return len(w.links)+len(w.sources)+len(w.chunks)+len(w.journal)+len(w.ends) == 0
}

// recent returns the journal's scans by source, in the order of their numbers. A row may have been found many times.
func (w *wreck) recent() map[chunk.Source][]journalScan {
	found := map[chunk.Source]map[int64]journalScan{}
	for _, at := range w.journal {
		stored, ok := w.file.Row(at)
		if !ok {
			continue
		}
		row := journalRow{record: stored.Columns[len(stored.Columns)-1].Bytes}
		_ = row.decode(maxStreams, w.layout) // it fails only as layout does
		for _, e := range row.scans {
			if source, known := w.sources[e.stream]; known {
				if found[source] == nil {
					found[source] = map[int64]journalScan{}
				}
				found[source][e.number] = e
			}
		}
	}
	recent := map[chunk.Source][]journalScan{}
	for source, scans := range found {
		recent[source] = slices.SortedFunc(maps.Values(scans), func(a, b journalScan) int { return cmp.Compare(a.number, b.number) })
	}
	return recent
}

func (w *wreck) layout(id int64) (*chunk.Layout, error) {
	if l := w.layouts[id]; l != nil {
		return l, nil
	}
	return nil, wire.ErrDamaged
}

// scans hands over every stream's scans, each with the source that it now belongs to, and returns what is missing from them.
func (w *wreck) scans(take func(chunk.Source, point.Scan) error) (lost []Finding, err error) {
	recent := w.recent()
	ids := map[chunk.Source]int{}
	for source := range w.chunks {
		ids[source] = -1
	}
	for id, source := range w.sources {
		ids[source] = id
	}
	// Measured scans go first, so that an imported one cannot take their place.
	order := slices.SortedFunc(maps.Keys(ids), func(a, b chunk.Source) int {
		return cmp.Or(cmp.Compare(a.Origin&chunk.Imported, b.Origin&chunk.Imported), cmp.Compare(a.Device, b.Device), cmp.Compare(ids[a], ids[b]))
	})
	var builder chunk.Builder
	for _, source := range order {
		target := source
		if source.Origin == chunk.Measured {
			target.Origin = chunk.Salvaged
		}
		s := wreckStream{wreck: w, source: source, id: ids[source], builder: &builder, last: earliest,
			take: func(scan point.Scan) error { return take(target, scan) }}
		if err := s.run(recent[source]); err != nil {
			return nil, err
		}
		if !w.logOnly { // which never held the rest
			lost = append(lost, s.lost...)
		}
	}
	return lost, nil
}

// wreckStream hands one source's scans over once each, in order.
type wreckStream struct {
	*wreck
	source  chunk.Source
	id      int // -1 if that is lost
	builder *chunk.Builder
	take    func(point.Scan) error

	next, last int64
	samples    []point.Sample
	lost       []Finding
}

func (s *wreckStream) run(recent []journalScan) error {
	found := s.chunks[s.source]
	slices.SortStableFunc(found, func(a, b foundChunk) int { return cmp.Or(cmp.Compare(a.First, b.First), cmp.Compare(b.Scans, a.Scans)) })
	for i := 0; i <= len(found); i++ {
		for ; len(recent) > 0 && (i == len(found) || recent[0].number < found[i].First); recent = recent[1:] {
			s.samples = recent[0].AppendSamples(s.samples[:0], nil)
			if err := s.offer(recent[0].number, recent[0].Time); err != nil {
				return err
			}
		}
		if i < len(found) {
			if err := s.offerChunk(found[i]); err != nil {
				return err
			}
		}
	}
	s.skipTo(s.ends[s.id], earliest)
	return nil
}

func (s *wreckStream) offerChunk(found foundChunk) error {
	published, known := s.packed[s.id]
	if found.Next() <= s.next || known && s.source.Origin != chunk.Measured && found.First >= published { // an unfinished import's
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
		number, ms := r.Number(), r.Time()
		s.samples = r.AppendSamples(s.samples[:0])
		err = s.offer(number, ms)
	}
	return err
}

func (s *wreckStream) offer(number, ms int64) error {
	if number < s.next {
		return nil
	}
	s.skipTo(number, ms)
	s.next, s.last = number+1, ms
	return s.take(s.source.Scan(ms, s.samples))
}

// skipTo notes the scans before a number that were not found, unless retention had removed them.
func (s *wreckStream) skipTo(number, ms int64) {
	lost := number - s.next
	if lost <= 0 {
		return
	}
	for _, r := range s.retired[s.id] {
		lost -= max(min(r.Next(), number)-max(r.First, s.next), 0)
	}
	if lost > 0 {
		s.lost = append(s.lost, missing(s.source.Device, lost, s.last, ms))
	}
}
