package storage

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

// Added is what an import or a salvage did.
type Added struct {
	Samples    int64     // that were new
	Duplicates int64     // left out: the point had that value at that time already
	Conflicts  int64     // left out: the point had another value at that time, which stays
	From, To   time.Time // of the new ones
}

// Import adds another logger's scans, given in any order, and marks them as imported. It adds all or nothing, in
// constant memory and short transactions, and leaves them compacted. It does not keep a scan's slice.
// An error from scans is returned as it is. The name says where they came from, for the event.
func (s *Store) Import(ctx context.Context, name string, scans iter.Seq2[point.Scan, error]) (Added, error) {
	var inputErr error
	added, err := s.stage(ctx, "importing into", func(st *staging) error {
		for scan, err := range scans {
			if inputErr = err; err != nil {
				return err
			}
			if err := st.add(chunk.Source{Device: scan.Device, Model: scan.Model, Origin: chunk.Imported}, scan); err != nil {
				return err
			}
		}
		return st.publish(func(t *tx) error {
			for _, b := range st.order {
				if b.added.Samples == 0 {
					continue
				}
				err := t.appendEvents(point.Event{Time: time.Now(), Kind: point.EventImport, Device: b.Device, From: b.added.From, To: b.added.To,
					Message: fmt.Sprintf("imported %d samples from %s", b.added.Samples, name)})
				if err != nil {
					return err
				}
			}
			return nil
		})
	})
	if inputErr != nil {
		return Added{}, inputErr
	}
	return added, err
}

// staging writes chunks beyond the packed scans of their streams, where no reader looks, until publish moves that mark.
type staging struct {
	ctx      context.Context
	db       *database
	buffers  map[chunk.Source]*buffer
	order    []*buffer
	buffered int // samples
	maker    rowMaker
	builder  chunk.Builder
}

// buffer holds one source's scans until there are enough for a chunk.
type buffer struct {
	chunk.Source
	scans   []point.Scan
	samples []point.Sample // those of all the scans
	stream  *stream        // with the staged chunks counted in; nil until there is one
	start   int64          // its packed scans before that
	added   Added
}

// stage runs work, which ends by publishing; if it does not, whatever it staged is removed.
func (s *Store) stage(ctx context.Context, doing string, work func(*staging) error) (total Added, err error) {
	err = s.with(doing, func(db *database) error {
		lock := s.lock(importLock)
		if _, err := lock.TryLockContext(ctx, 50*time.Millisecond); err != nil {
			return err
		}
		defer lock.Close()
		if err := errors.Join(db.pack(ctx), db.unstage(ctx)); err != nil {
			return err
		}
		st := &staging{ctx: ctx, db: db, buffers: map[chunk.Source]*buffer{}}
		if err := work(st); err != nil {
			if ctx := context.WithoutCancel(ctx); db.unstage(ctx) == nil { // or else the service or the next import does it
				_ = db.vacuum(ctx, false)
			}
			return err
		}
		staged := map[int]bool{}
		for _, b := range st.order {
			if total.include(b.added); b.stream != nil {
				staged[b.stream.id] = true
			}
		}
		_ = db.finish(ctx, func(d streamDay) bool { return staged[d.stream] }) // the samples are in; the service can do this later
		return nil
	})
	return total, err
}

func (a *Added) include(other Added) {
	if other.Samples > 0 && (a.Samples == 0 || other.From.Before(a.From)) {
		a.From = other.From
	}
	if other.Samples > 0 && (a.Samples == 0 || other.To.After(a.To)) {
		a.To = other.To
	}
	a.Samples, a.Duplicates, a.Conflicts = a.Samples+other.Samples, a.Duplicates+other.Duplicates, a.Conflicts+other.Conflicts
}

// unstage removes what an unfinished import left. The caller holds the import lock.
func (db *database) unstage(ctx context.Context) error {
	for more := true; more; time.Sleep(time.Millisecond) {
		more = false
		err := db.write(ctx, lazy, func(t *tx) error {
			sources, err := t.sources()
			for id := 0; id < len(sources) && !more && err == nil; id++ {
				if sources[id].Origin == chunk.Measured {
					continue
				}
				var refs []ref
				refs, err = t.refs("stream = ? AND first >= ? LIMIT ?", id, t.loaded.streams[id].packed, retireGroup)
				for i := 0; i < len(refs) && err == nil; i++ {
					more, err = true, t.deleteChunk(refs[i])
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
		b = &buffer{Source: source}
		st.buffers[source], st.order = b, append(st.order, b)
	}
	scan.Time = chunk.Time(scan.Time.UnixMilli())
	if last := len(b.scans) - 1; last >= 0 && b.scans[last].Time.Equal(scan.Time) && st.buffered < chunk.MaxSamples {
		n := len(b.scans[last].Samples) + len(scan.Samples)
		b.samples, st.buffered = append(b.samples, scan.Samples...), st.buffered+len(scan.Samples)
		b.scans[last].Samples = slices.Clip(b.samples[len(b.samples)-n:])
		return nil
	}
	if st.buffered+len(scan.Samples) > chunk.MaxSamples {
		if err := st.flushAll(); err != nil {
			return err
		}
	} else if len(b.scans) == chunk.MaxScans {
		if err := st.flush(b); err != nil {
			return err
		}
	}
	b.samples, st.buffered = append(b.samples, scan.Samples...), st.buffered+len(scan.Samples)
	scan.Samples = slices.Clip(b.samples[len(b.samples)-len(scan.Samples):])
	b.scans = append(b.scans, scan)
	return nil
}

func (st *staging) flushAll() error {
	for _, b := range st.order {
		if err := st.flush(b); err != nil {
			return err
		}
		if len(st.order) > 1 {
			b.samples = nil
		}
	}
	return nil
}

// flush stages a buffer's new samples.
func (st *staging) flush(b *buffer) error {
	if len(b.scans) == 0 {
		return st.ctx.Err()
	}
	scans := coalesce(b.scans)
	if err := st.dropKnown(b, scans); err != nil {
		return err
	}
	if scans = slices.DeleteFunc(scans, func(s point.Scan) bool { return len(s.Samples) == 0 }); len(scans) > 0 {
		if err := st.write(b, scans); err != nil {
			return err
		}
	}
	st.buffered, b.scans, b.samples = st.buffered-len(b.samples), b.scans[:0], b.samples[:0]
	return nil
}

// coalesce sorts scans by time, and makes those of one time into one.
func coalesce(scans []point.Scan) []point.Scan {
	slices.SortStableFunc(scans, func(a, b point.Scan) int { return a.Time.Compare(b.Time) })
	out := scans[:1]
	for _, scan := range scans[1:] {
		if last := &out[len(out)-1]; last.Time.Equal(scan.Time) {
			last.Samples = append(last.Samples, scan.Samples...)
		} else {
			out = append(out, scan)
		}
	}
	return out
}

// dropKnown removes the samples whose point and time are stored or staged already, or come twice.
func (st *staging) dropKnown(b *buffer, scans []point.Scan) error {
	seen := map[string]point.Sample{}
	drop := func(scan *point.Scan, remember bool) {
		scan.Samples = slices.DeleteFunc(scan.Samples, func(s point.Sample) bool {
			was, known := seen[s.Point]
			switch {
			case known && was.Value == s.Value && was.Quality == s.Quality:
				b.added.Duplicates++
			case known:
				b.added.Conflicts++
			case remember:
				seen[s.Point] = s
			}
			return known
		})
		clear(seen)
	}
	var distinct *chunk.Layout // known to name no point twice
	for i := range scans {
		if distinct == nil || !distinct.Fits(scans[i].Samples) {
			drop(&scans[i], true)
			distinct = chunk.NewLayout(scans[i].Samples)
		}
	}

	q := Query{From: scans[0].Time, To: scans[len(scans)-1].Time.Add(time.Millisecond), Points: []string{b.Device + ".*"}}
	var views []*view
	err := st.db.read(st.ctx, func(t *tx) (err error) {
		views, err = t.views(q)
		return err
	})
	if err != nil {
		return err
	}
	views = slices.DeleteFunc(views, func(v *view) bool { return b.Origin == chunk.Salvaged && v.Origin == chunk.Imported })
	for _, v := range views {
		if other := st.buffers[v.Source]; other != nil && other.stream != nil {
			v.packed = other.stream.packed
		}
	}
	m := merger{ctx: st.ctx, db: st.db, borrow: true, from: q.From.UnixMilli(), to: q.To.UnixMilli()}
	return m.run(views, func(stored point.Scan) bool {
		for len(scans) > 0 && scans[0].Time.Before(stored.Time) {
			scans = scans[1:]
		}
		if len(scans) > 0 && scans[0].Time.Equal(stored.Time) {
			for _, s := range stored.Samples {
				seen[s.Point] = s
			}
			drop(&scans[0], false)
		}
		return len(scans) > 0
	})
}

func (st *staging) write(b *buffer, scans []point.Scan) error {
	if b.stream == nil {
		var s *stream
		err := st.db.write(st.ctx, synced, func(t *tx) error {
			id, err := t.streamOf(b.Source)
			if err == nil {
				s, err = t.stream(id)
			}
			return err
		})
		if err != nil {
			return err
		}
		b.stream, b.start = s, s.packed
	}
	st.builder.Start(b.Source, b.stream.hash)
	for i, scan := range scans {
		st.builder.Add(b.stream.packed+int64(i), st.maker.row(b.Source, scan).Row)
	}
	for built := range slices.Chunk(st.builder.Finish(), packGroup) {
		err := st.db.write(st.ctx, lazy, func(t *tx) (err error) {
			for i := 0; i < len(built) && err == nil; i++ {
				err = t.insertChunk(b.stream.id, &built[i])
			}
			return err
		})
		if err != nil {
			return err
		}
		for i, c := range built {
			b.stream.extend(&built[i])
			b.added.include(Added{Samples: c.Samples, From: chunk.Time(c.Start), To: chunk.Time(c.End)})
		}
	}
	return nil
}

// publish makes everything staged visible in one transaction, along with what also adds.
func (st *staging) publish(also func(*tx) error) error {
	if err := st.flushAll(); err != nil {
		return err
	}
	return st.db.write(st.ctx, synced, func(t *tx) error {
		tip, err := t.tip()
		if err != nil {
			return err
		}
		for _, b := range st.order {
			if b.stream == nil {
				continue
			}
			p := &tip.streams[b.stream.id]
			if p.stored != b.start {
				return errStale
			}
			p.stored, p.packed, p.samples, p.latest = b.stream.packed, b.stream.packed, p.samples+b.added.Samples, max(p.latest, b.added.To.UnixMilli())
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
