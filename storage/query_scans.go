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
// unless it borrows them, and may use the store meanwhile. It holds one compressed chunk for each device. A damaged chunk is a gap: see Damage.
func (s *Store) Scans(ctx context.Context, q Query) iter.Seq2[point.Scan, error] {
	return s.merged(ctx, q, false)
}

// merged yields a query's scans. With firstsOnly it may leave out samples that equal the one before them.
func (s *Store) merged(ctx context.Context, q Query, firstsOnly bool) iter.Seq2[point.Scan, error] {
	return func(yield func(point.Scan, error) bool) {
		err := s.with("reading", func(db *database) error {
			m := merger{ctx: ctx, db: db, firstsOnly: firstsOnly, borrow: q.Borrow && !firstsOnly}
			m.from, m.to = bounds(q.From, q.To)
			var views []*view
			err := db.read(ctx, func(t *tx) (err error) {
				views, err = t.views(q)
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
	ctx        context.Context
	db         *database
	from, to   int64
	firstsOnly bool
	borrow     bool
	lent       []point.Sample
	views      []*view
	queue      runQueue
}

// run is scans in time order, or a promise of some from a time on.
type run struct {
	time   int64
	rank   int   // of its view; a promise has -1, and so comes before any scan of its time
	number int64 // orders the runs of one stream
	// next returns the scan at time, which may be empty, and moves time on. It reports whether the run goes on.
	next func(r *run) (scan point.Scan, more bool, err error)
}

type runQueue []*run

func (q runQueue) Len() int      { return len(q) }
func (q runQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q runQueue) Less(i, j int) bool {
	if q[i].time != q[j].time {
		return q[i].time < q[j].time
	}
	return cmp.Or(cmp.Compare(q[i].rank, q[j].rank), cmp.Compare(q[i].number, q[j].number)) < 0
}
func (q *runQueue) Push(r any) { *q = append(*q, r.(*run)) }
func (q *runQueue) Pop() any {
	last := len(*q) - 1
	r := (*q)[last]
	(*q)[last], *q = nil, (*q)[:last]
	return r
}

func (m *merger) run(views []*view, yield func(point.Scan) bool) error {
	m.views = views
	for rank, v := range views {
		m.addChunks(rank, v)
		slices.SortStableFunc(v.tail, func(a, b journalScan) int { return cmp.Compare(a.Time, b.Time) })
		m.addList(rank, v.packed, len(v.tail), func(i int) int64 { return v.tail[i].Time }, func(i int) []point.Sample {
			if v.keep == nil {
				return v.tail[i].AppendSamples(make([]point.Sample, 0, len(v.tail[i].Layout.Columns)), nil)
			}
			return v.tail[i].AppendSamples(nil, v.keep)
		})
	}
	for n := 0; len(m.queue) > 0; n++ {
		if n%256 == 0 && m.ctx.Err() != nil {
			return m.ctx.Err()
		}
		r := heap.Pop(&m.queue).(*run)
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
func (m *merger) addList(rank int, number int64, n int, time func(int) int64, samples func(int) []point.Sample) {
	if n == 0 || time(0) >= m.to {
		return
	}
	i := 0
	heap.Push(&m.queue, &run{time: time(0), rank: rank, number: number, next: func(r *run) (point.Scan, bool, error) {
		scan := m.views[rank].Scan(r.time, samples(i))
		if i++; i < n {
			r.time = time(i)
		}
		return scan, i < n, nil
	}})
}

// listed is a chunk that a query will come to.
type listed struct {
	ref
	alone bool        // no other scan of the device falls within its time; known only with firstsOnly
	head  *chunk.Head // if that is all that the query needs of it
}

// addChunks adds a promise that opens each of a stream's chunks when its time comes, listing them a day at a time.
func (m *merger) addChunks(rank int, v *view) {
	var day []listed
	since := m.from
	heap.Push(&m.queue, &run{time: earliest, rank: -1, next: func(r *run) (none point.Scan, more bool, err error) {
		if len(day) > 0 {
			err, day = m.open(rank, day[0]), day[1:]
		}
		for len(day) == 0 && since < m.to && err == nil {
			day, since, err = m.list(v, since)
		}
		if len(day) > 0 {
			r.time = day[0].Start
		}
		return none, len(day) > 0, err
	}})
}

// list returns the chunks of the first day from a time on that has any, and the end of that day.
func (m *merger) list(v *view, since int64) (day []listed, end int64, err error) {
	end = latest
	err = m.db.read(m.ctx, func(t *tx) error {
		var start int64
		found, err := t.query("SELECT since FROM chunks WHERE stream = ? AND since >= ? AND since < ? ORDER BY since LIMIT 1",
			v.id, chunk.Floor(since, chunk.Day), m.to).one(&start)
		if err != nil || !found {
			return err
		}
		start = chunk.Floor(max(start, since), chunk.Day)
		end = start + chunk.Day
		if m.firstsOnly {
			day, err = m.listHeads(t, v, start, end)
			return err
		}
		refs, err := t.refsBetween(v.id, v.packed, max(start, m.from), min(end, m.to))
		for _, r := range refs {
			day = append(day, listed{ref: r})
		}
		return err
	})
	return day, end, m.db.tolerate(err, Finding{Device: v.Device, Problem: problemIndex})
}

func (m *merger) open(rank int, l listed) error {
	v := m.views[rank]
	if l.head != nil {
		m.addFirsts(rank, l.head)
		return nil
	}
	c, err := m.db.fetch(m.ctx, v.Source, l.ref)
	if c == nil || !slices.ContainsFunc(c.Stats, func(s chunk.Stat) bool { return v.keep.Keeps(s.Point) }) {
		return err
	}
	reader, err := c.Read(v.keep)
	if err != nil {
		return m.db.tolerateChunk(err, v.Source, l.ref)
	}
	end := min(l.Next(), v.packed, c.Next())
	for reader.Number() < end && (reader.Number() < l.First || reader.Time() < m.from) {
		reader.Skip()
	}
	if reader.Number() >= end || reader.Time() >= m.to {
		return nil
	}
	if l.alone {
		m.addChanges(rank, reader, end)
		return nil
	}
	heap.Push(&m.queue, &run{time: reader.Time(), rank: rank, number: l.First, next: func(r *run) (point.Scan, bool, error) {
		if !m.borrow {
			m.lent = make([]point.Sample, 0, reader.Width())
		}
		m.lent = reader.AppendSamples(m.lent[:0])
		scan := v.Scan(r.time, m.lent)
		if reader.Number() >= end {
			return scan, false, nil
		}
		r.time = reader.Time()
		return scan, true, nil
	}})
	return nil
}
