// This file stages the scans of an import or a salvage: it sorts them, drops duplicates, writes them as chunks that
// readers ignore, and publishes those in one transaction.

package storage

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

// maxBuffers is how many full chunks of samples may wait in memory, however many devices share them.
const maxBuffers = 2

// staging writes chunks beyond their streams' packed counts, where readers ignore them until publish raises the counts.
type staging struct {
	ctx      context.Context
	db       *database
	buffers  map[chunk.Source]*stagingBuffer
	ordered  []*stagingBuffer
	buffered int // samples
	encoder  rowEncoder
	builder  chunk.Builder
	seen     map[string]point.Sample
	decoded  []point.Sample
}

// stagingBuffer holds one source's scans until there are enough for a chunk.
type stagingBuffer struct {
	chunk.Source
	rows         []chunk.Row
	current      []point.Sample // the newest scan, which more samples of its time may join
	currentTime  int64
	samples      int     // in rows and current
	stream       *stream // including the staged chunks; nil until there is one
	packedBefore int64   // the stream's packed count before staging
	added        Added
}

// stage runs work, which must end by publishing. If work fails, what it staged is deleted.
func (s *Store) stage(ctx context.Context, action string, work func(*staging) error) (total Added, err error) {
	err = s.withDatabase(action, func(db *database) error {
		lock := s.fileLock(importLockFile)
		if _, err := lock.TryLockContext(ctx, 50*time.Millisecond); err != nil {
			return err
		}
		defer lock.Close()
		if err := errors.Join(db.pack(ctx), db.deleteStaged(ctx)); err != nil {
			return err
		}
		st := &staging{ctx: ctx, db: db, buffers: map[chunk.Source]*stagingBuffer{}, seen: map[string]point.Sample{}}
		if err := work(st); err != nil {
			ctx := context.WithoutCancel(ctx)
			if db.deleteStaged(ctx) == nil { // or else the service or the next import does it
				_ = db.vacuum(ctx, false)
			}
			return err
		}
		staged := map[int]bool{}
		for _, b := range st.ordered {
			total.add(b.added)
			if b.stream != nil {
				staged[b.stream.id] = true
			}
		}
		// The samples are stored, and the service can compact them later.
		_ = db.compactAndShrink(ctx, func(d streamDay) bool { return staged[d.stream] })
		return nil
	})
	return total, err
}

// deleteStaged removes what an unfinished import left. The caller holds the import lock.
func (db *database) deleteStaged(ctx context.Context) error {
	for more := true; more; time.Sleep(time.Millisecond) {
		more = false
		err := db.write(ctx, unsynced, func(t *tx) error {
			sources, err := t.sources()
			for id := 0; id < len(sources) && !more && err == nil; id++ {
				if sources[id].Origin == chunk.Measured {
					continue
				}
				var refs []chunkRef
				refs, err = t.queryRefs("stream = ? AND first >= ? LIMIT ?", id, t.manifest.streams[id].packed, deleteGroupSize)
				for i := 0; i < len(refs) && err == nil; i++ {
					more = true
					err = t.deleteChunk(refs[i])
				}
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (st *staging) add(source chunk.Source, scan point.Scan) error {
	b := st.buffers[source]
	if b == nil {
		if err := point.CheckDeviceName(source.Device); err != nil {
			return err
		}
		b = &stagingBuffer{Source: source}
		st.buffers[source] = b
		st.ordered = append(st.ordered, b)
	}
	ms := scan.Time.UnixMilli()
	if ms != b.currentTime {
		st.finishScan(b)
	}
	var err error
	if st.buffered+len(scan.Samples) > min(len(st.ordered), maxBuffers)*chunk.MaxSamples {
		err = st.flushAll()
	} else if len(b.rows) == chunk.MaxScans || b.samples+len(scan.Samples) > chunk.MaxSamples {
		err = st.flush(b)
	}
	b.current = append(b.current, scan.Samples...)
	b.currentTime = ms
	b.samples += len(scan.Samples)
	st.buffered += len(scan.Samples)
	return err
}

func (st *staging) finishScan(b *stagingBuffer) {
	if len(b.current) > 0 {
		b.rows = append(b.rows, st.encodeRow(b, b.currentTime, b.current))
		b.current = b.current[:0]
	}
}

func (st *staging) encodeRow(b *stagingBuffer, ms int64, samples []point.Sample) chunk.Row {
	return st.encoder.encode(b.Source, b.Scan(ms, samples)).Row
}

func (st *staging) flushAll() error {
	for _, b := range st.ordered {
		if err := st.flush(b); err != nil {
			return err
		}
	}
	return nil
}

// flush stages a buffer's new samples.
func (st *staging) flush(b *stagingBuffer) error {
	st.finishScan(b)
	if len(b.rows) == 0 {
		return st.ctx.Err()
	}
	rows := st.coalesce(b)
	st.buffered -= b.samples
	b.rows = nil
	b.samples = 0
	if err := st.dropStored(b, rows); err != nil {
		return err
	}
	rows = slices.DeleteFunc(rows, func(r chunk.Row) bool { return len(r.Values) == 0 })
	if len(rows) == 0 {
		return nil
	}
	return st.write(b, rows)
}

// coalesce returns a buffer's rows in time order, one for each time, with no point twice in one.
func (st *staging) coalesce(b *stagingBuffer) []chunk.Row {
	slices.SortStableFunc(b.rows, func(a, b chunk.Row) int { return cmp.Compare(a.Time, b.Time) })
	out := b.rows[:0]
	distinct := map[*chunk.Layout]bool{}
	for rest, n := b.rows, 0; len(rest) > 0; rest = rest[n:] {
		for n = 1; n < len(rest) && rest[n].Time == rest[0].Time; {
			n++
		}
		row := rest[0]
		if n > 1 || !distinct[row.Layout] {
			row = st.mergeRows(b, nil, rest[:n])
			distinct[row.Layout] = true
		}
		out = append(out, row)
	}
	return out
}

// mergeRows joins rows of the same time into one. It drops and counts the points that are in stored or are repeated.
func (st *staging) mergeRows(b *stagingBuffer, stored []point.Sample, rows []chunk.Row) chunk.Row {
	clear(st.seen)
	for _, s := range stored {
		st.seen[s.Point] = s
	}
	st.decoded = st.decoded[:0]
	for _, row := range rows {
		st.decoded = row.AppendSamples(st.decoded, nil)
	}
	return st.encodeRow(b, rows[0].Time, slices.DeleteFunc(st.decoded, func(s point.Sample) bool {
		first, known := st.seen[s.Point]
		switch {
		case !known:
			st.seen[s.Point] = s
		case first.Value == s.Value && first.Quality == s.Quality:
			b.added.Duplicates++
		default:
			b.added.Conflicts++
		}
		return known
	}))
}

// dropStored removes the samples whose point and time are stored or staged already.
func (st *staging) dropStored(b *stagingBuffer, rows []chunk.Row) error {
	q := Query{From: chunk.Time(rows[0].Time), To: chunk.Time(rows[len(rows)-1].Time + 1), Points: []string{b.Device + ".*"}}
	var views []*streamView
	err := st.db.read(st.ctx, func(t *tx) (err error) {
		views, err = t.streamViews(q)
		return err
	})
	if err != nil {
		return err
	}
	views = slices.DeleteFunc(views, func(v *streamView) bool { return b.Origin == chunk.Salvaged && v.Origin == chunk.Imported })
	for _, v := range views {
		if other := st.buffers[v.Source]; other != nil && other.stream != nil {
			v.packed = other.stream.packed
		}
	}
	m := merger{ctx: st.ctx, db: st.db, borrow: true, from: q.From.UnixMilli(), to: q.To.UnixMilli()}
	return m.run(views, func(stored point.Scan) bool {
		ms := stored.Time.UnixMilli()
		for len(rows) > 0 && rows[0].Time < ms {
			rows = rows[1:]
		}
		if len(rows) > 0 && rows[0].Time == ms {
			rows[0] = st.mergeRows(b, stored.Samples, rows[:1])
		}
		return len(rows) > 0
	})
}

func (st *staging) write(b *stagingBuffer, rows []chunk.Row) error {
	if b.stream == nil {
		var s *stream
		err := st.db.write(st.ctx, synced, func(t *tx) error {
			id, err := t.ensureStream(b.Source)
			if err == nil {
				s, err = t.loadStream(id)
			}
			return err
		})
		if err != nil {
			return err
		}
		b.stream = s
		b.packedBefore = s.packed
	}
	st.builder.Start(b.Source, b.stream.hash)
	for i, row := range rows {
		st.builder.Add(b.stream.packed+int64(i), row)
	}
	for built := range slices.Chunk(st.builder.Finish(), packGroupSize) {
		err := st.db.write(st.ctx, unsynced, func(t *tx) (err error) {
			for i := 0; i < len(built) && err == nil; i++ {
				err = t.insertChunk(b.stream.id, &built[i])
			}
			return err
		})
		if err != nil {
			return err
		}
		for i, c := range built {
			b.stream.advance(&built[i])
			b.added.add(Added{Samples: c.Samples, From: chunk.Time(c.Start), To: chunk.Time(c.End)})
		}
	}
	return nil
}

// publish makes everything staged visible in one transaction, in which it then calls also.
func (st *staging) publish(also func(*tx) error) error {
	if err := st.flushAll(); err != nil {
		return err
	}
	return st.db.write(st.ctx, synced, func(t *tx) error {
		m, err := t.loadManifest()
		if err != nil {
			return err
		}
		for _, b := range st.ordered {
			if b.stream == nil {
				continue
			}
			counts := &m.streams[b.stream.id]
			if counts.stored != b.packedBefore {
				return errStale
			}
			counts.stored = b.stream.packed
			counts.packed = b.stream.packed
			counts.samples += b.added.Samples
			counts.latestTime = max(counts.latestTime, b.added.To.UnixMilli())
			if err := t.saveStream(b.stream); err != nil {
				return err
			}
		}
		if err := t.seal(); err != nil {
			return err
		}
		return also(t)
	})
}
