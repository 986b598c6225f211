// This file reads scans in time order, by merging the chunks and journal scans of every stream.

package storage

import (
	"cmp"
	"container/heap"
	"context"
	"iter"
	"slices"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

// Scans yields the chosen samples in time order across devices, as they were when it began. The caller owns each scan
// unless it borrows them, and may use the store meanwhile. It holds one compressed chunk for each device. A damaged
// chunk is a gap: see Damage.
func (s *Store) Scans(ctx context.Context, q Query) iter.Seq2[point.Scan, error] {
	return s.mergedScans(ctx, q, false)
}

// mergedScans yields a query's scans. With changesOnly it may leave out samples that equal the one before them.
func (s *Store) mergedScans(ctx context.Context, q Query, changesOnly bool) iter.Seq2[point.Scan, error] {
	return func(yield func(point.Scan, error) bool) {
		err := s.withDatabase("reading", func(db *database) error {
			m := merger{ctx: ctx, db: db, changesOnly: changesOnly, borrow: q.Borrow && !changesOnly}
			m.from, m.to = boundsMillis(q.From, q.To)
			var views []*streamView
			err := db.read(ctx, func(t *tx) (err error) {
				views, err = t.streamViews(q)
				return err
			})
			if err != nil {
				return err
			}
			return m.run(views, func(scan point.Scan) bool { return yield(scan, nil) })
		})
		if err != nil {
			yield(point.Scan{}, err)
		}
	}
}

// merger interleaves runs of scans by time. Chunks overlap after the clock is set back, and across devices.
type merger struct {
	ctx         context.Context
	db          *database
	from, to    int64
	changesOnly bool
	borrow      bool
	buf         []point.Sample
	views       []*streamView
	queue       runHeap
}

// scanRun is a sequence of scans in time order, or a placeholder that opens a stream's chunks as their times come.
type scanRun struct {
	time      int64
	viewIndex int   // -1 for a placeholder, so that it sorts before any scan of its time
	number    int64 // orders the runs of one stream
	// next returns the scan at time, which may be empty, and advances time. It reports whether the run has more.
	next func(r *scanRun) (scan point.Scan, more bool, err error)
}

type runHeap []*scanRun

func (q runHeap) Len() int      { return len(q) }
func (q runHeap) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q runHeap) Less(i, j int) bool {
	if q[i].time != q[j].time {
		return q[i].time < q[j].time
	}
	return cmp.Or(cmp.Compare(q[i].viewIndex, q[j].viewIndex), cmp.Compare(q[i].number, q[j].number)) < 0
}
func (q *runHeap) Push(r any) { *q = append(*q, r.(*scanRun)) }
func (q *runHeap) Pop() any {
	last := len(*q) - 1
	r := (*q)[last]
	(*q)[last] = nil
	*q = (*q)[:last]
	return r
}

func (m *merger) run(views []*streamView, yield func(point.Scan) bool) error {
	m.views = views
	for viewIndex, v := range views {
		m.addChunks(viewIndex, v)
		slices.SortStableFunc(v.unpacked, func(a, b journalScan) int { return cmp.Compare(a.Time, b.Time) })
		m.addList(viewIndex, v.packed, len(v.unpacked), func(i int) int64 { return v.unpacked[i].Time }, func(i int) []point.Sample {
			if v.filter == nil {
				return v.unpacked[i].AppendSamples(make([]point.Sample, 0, len(v.unpacked[i].Layout.Columns)), nil)
			}
			return v.unpacked[i].AppendSamples(nil, v.filter)
		})
	}
	for n := 0; len(m.queue) > 0; n++ {
		if n%256 == 0 && m.ctx.Err() != nil {
			return m.ctx.Err()
		}
		r := heap.Pop(&m.queue).(*scanRun)
		scan, more, err := r.next(r)
		if err != nil {
			return err
		}
		if more && r.time < m.to {
			heap.Push(&m.queue, r)
		}
		if len(scan.Samples) > 0 && !yield(scan) {
			break
		}
	}
	return nil
}

// addList adds a run of n scans that are in memory.
func (m *merger) addList(viewIndex int, number int64, n int, time func(int) int64, samples func(int) []point.Sample) {
	if n == 0 || time(0) >= m.to {
		return
	}
	i := 0
	run := &scanRun{time: time(0), viewIndex: viewIndex, number: number}
	run.next = func(r *scanRun) (point.Scan, bool, error) {
		scan := m.views[viewIndex].Scan(r.time, samples(i))
		i++
		if i < n {
			r.time = time(i)
		}
		return scan, i < n, nil
	}
	heap.Push(&m.queue, run)
}

// listedChunk is a chunk that a query has yet to open.
type listedChunk struct {
	chunkRef
	isolated bool        // no other scan of the device falls within its period; set only with changesOnly
	head     *chunk.Head // set if the query needs only the head
}

// addChunks adds a placeholder that opens each of a stream's chunks when its time comes, listing them a day at a time.
func (m *merger) addChunks(viewIndex int, v *streamView) {
	var day []listedChunk
	since := m.from
	heap.Push(&m.queue, &scanRun{time: minTime, viewIndex: -1, next: func(r *scanRun) (none point.Scan, more bool, err error) {
		if len(day) > 0 {
			err = m.openChunk(viewIndex, day[0])
			day = day[1:]
		}
		for len(day) == 0 && since < m.to && err == nil {
			day, since, err = m.listDay(v, since)
		}
		if len(day) > 0 {
			r.time = day[0].Start
		}
		return none, len(day) > 0, err
	}})
}

// listDay returns the chunks of the first day at or after since that has any, and the end of that day.
func (m *merger) listDay(v *streamView, since int64) (day []listedChunk, end int64, err error) {
	end = maxTime
	err = m.db.read(m.ctx, func(t *tx) error {
		var start int64
		found, err := t.query("SELECT since FROM chunks WHERE stream = ? AND since >= ? AND since < ? ORDER BY since LIMIT 1",
			v.id, chunk.Floor(since, chunk.Day), m.to).one(&start)
		if err != nil || !found {
			return err
		}
		start = chunk.Floor(max(start, since), chunk.Day)
		end = start + chunk.Day
		if m.changesOnly {
			day, err = m.listHeads(t, v, start, end)
			return err
		}
		refs, err := t.refsBetween(v.id, v.packed, max(start, m.from), min(end, m.to))
		for _, r := range refs {
			day = append(day, listedChunk{chunkRef: r})
		}
		return err
	})
	return day, end, m.db.skipCorrupt(err, Finding{Device: v.Device, Problem: problemIndex})
}

func (m *merger) openChunk(viewIndex int, l listedChunk) error {
	v := m.views[viewIndex]
	if l.head != nil {
		m.addFirstSamples(viewIndex, l.head)
		return nil
	}
	c, err := m.db.fetchChunk(m.ctx, v.Source, l.chunkRef)
	if c == nil || !slices.ContainsFunc(c.Stats, func(s chunk.Stat) bool { return v.filter.Keeps(s.Point) }) {
		return err
	}
	reader, err := c.Read(v.filter)
	if err != nil {
		return m.db.skipCorruptChunk(err, v.Source, l.chunkRef)
	}
	end := min(l.Next(), v.packed, c.Next())
	for reader.Number() < end && (reader.Number() < l.First || reader.Time() < m.from) {
		reader.Skip()
	}
	if reader.Number() >= end || reader.Time() >= m.to {
		return nil
	}
	if l.isolated {
		m.addChanges(viewIndex, reader, end)
		return nil
	}
	run := &scanRun{time: reader.Time(), viewIndex: viewIndex, number: l.First}
	run.next = func(r *scanRun) (point.Scan, bool, error) {
		if !m.borrow {
			m.buf = make([]point.Sample, 0, reader.Width())
		}
		m.buf = reader.AppendSamples(m.buf[:0])
		scan := v.Scan(r.time, m.buf)
		if reader.Number() >= end {
			return scan, false, nil
		}
		r.time = reader.Time()
		return scan, true, nil
	}
	heap.Push(&m.queue, run)
	return nil
}
