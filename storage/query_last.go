package storage

import (
	"cmp"
	"context"
	"slices"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

// Last returns each chosen point's last sample in the period, in time order; samples of one device and time share a scan.
// With no To, a measured point's last is the one stored last, which stays right after the clock is set back.
func (s *Store) Last(ctx context.Context, q Query) ([]point.Scan, error) {
	var scans []point.Scan
	err := s.read(ctx, func(t *tx) error {
		views, err := t.views(q)
		for len(views) > 0 && err == nil {
			n := 1
			for n < len(views) && views[n].Device == views[0].Device {
				n++
			}
			scans, err = t.appendLast(scans, views[:n], q)
			views = views[n:]
		}
		return err
	})
	slices.SortStableFunc(scans, func(a, b point.Scan) int { return a.Time.Compare(b.Time) })
	return scans, err
}

// finds holds the best sample so far of each point.
type finds struct {
	list  []find
	index map[string]int
}

type find struct {
	view   *view
	sample point.Sample
	order  int64 // a higher one wins, and then a later time
	time   int64
}

func (f *finds) offer(candidate find) {
	if f.index == nil {
		f.index = map[string]int{}
	}
	at, known := f.index[candidate.sample.Point]
	if !known {
		f.index[candidate.sample.Point], f.list = len(f.list), append(f.list, candidate)
	} else if held := f.list[at]; cmp.Or(cmp.Compare(candidate.order, held.order), cmp.Compare(candidate.time, held.time)) > 0 {
		f.list[at] = candidate
	}
}

// appendLast adds the last samples of one device.
func (t *tx) appendLast(scans []point.Scan, views []*view, q Query) ([]point.Scan, error) {
	var device finds
	from, to := bounds(q.From, q.To)
	for _, v := range views {
		s, err := t.stream(v.id)
		if err != nil {
			return nil, err
		}
		search := lastSearch{t: t, view: v, from: from, to: to, asStored: q.To.IsZero() && v.Origin == chunk.Measured}
		search.inTail()
		if search.asStored {
			err = search.inRecentChunks(s.catalog)
		} else {
			err = search.inEarlierChunks(s.catalog)
		}
		if err := t.db.tolerate(err, Finding{Device: v.Device, Problem: problemIndex}); err != nil {
			return nil, err
		}
		for _, f := range search.list {
			if f.order = 0; f.time >= from {
				device.offer(f)
			}
		}
	}
	slices.SortStableFunc(device.list, func(a, b find) int { return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.view.id, b.view.id)) })
	for i, f := range device.list {
		if i == 0 || f.time != device.list[i-1].time || f.view != device.list[i-1].view {
			scans = append(scans, f.view.Scan(f.time, nil))
		}
		scans[len(scans)-1].Samples = append(scans[len(scans)-1].Samples, f.sample)
	}
	return scans, nil
}

// lastSearch looks for the last samples of one stream.
type lastSearch struct {
	finds
	t        *tx
	view     *view
	from, to int64
	asStored bool // go by the order of storing rather than by time
}

func (s *lastSearch) take(sample point.Sample, number, ms int64) {
	if !s.asStored {
		number = 0
	}
	s.offer(find{view: s.view, sample: sample, order: number, time: ms})
}

func (s *lastSearch) inTail() {
	seen := map[int64]int64{} // for each layout, the latest time that was taken
	var samples []point.Sample
	for _, e := range slices.Backward(s.view.tail) {
		if ms, ok := seen[e.Layout.ID()]; ok && (s.asStored || ms >= e.Time) {
			continue
		}
		seen[e.Layout.ID()], samples = e.Time, e.AppendSamples(samples[:0], s.view.keep)
		for _, sample := range samples {
			s.take(sample, e.number, e.Time)
		}
	}
}

func (s *lastSearch) takeHead(h *chunk.Head) {
	for i := range h.Stats {
		if stat := &h.Stats[i]; s.view.keep.Keeps(stat.Point) && stat.End < s.to {
			s.take(stat.Last(), h.First, stat.End)
		}
	}
}

// inRecentChunks goes straight to the chunk that got each point last.
func (s *lastSearch) inRecentChunks(listed catalog) error {
	var numbers []int64
	for _, l := range listed {
		if _, found := s.index[l.Point]; !found && l.end >= s.from && s.view.keep.Keeps(l.Point) {
			numbers = append(numbers, l.recent)
		}
	}
	slices.Sort(numbers)
	for _, number := range slices.Compact(numbers) {
		err := s.t.heads("stream = ? AND first <= ? ORDER BY first DESC LIMIT 1", s.view.id, number)(func(r ref, h *chunk.Head) error {
			if number < r.Next() && h.Source == s.view.Source {
				s.takeHead(h)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// inEarlierChunks walks back a day at a time, jumping over the days in which the catalog rules out every open point.
func (s *lastSearch) inEarlierChunks(listed catalog) error {
	for before := s.to; ; {
		reach := int64(earliest)
		for _, l := range listed {
			end := min(l.end, before-1)
			if at, found := s.index[l.Point]; l.start <= end && end >= s.from && (!found || s.list[at].time < end) && s.view.keep.Keeps(l.Point) {
				reach = max(reach, end)
			}
		}
		var start int64
		found, err := s.t.query("SELECT since FROM chunks WHERE stream = ? AND since <= ? ORDER BY since DESC LIMIT 1", s.view.id, reach).one(&start)
		if err != nil || !found {
			return err
		}
		before = chunk.Floor(start, chunk.Day)
		err = s.t.heads("stream = ? AND since >= ? AND since <= ? AND +first < ? ORDER BY since DESC", s.view.id, before, reach, s.view.packed)(s.takeChunk)
		if err != nil {
			return err
		}
	}
}

func (s *lastSearch) takeChunk(r ref, h *chunk.Head) error {
	if h.Source != s.view.Source {
		return nil
	}
	if r.Next() <= s.view.packed {
		s.takeHead(h)
		if !slices.ContainsFunc(h.Stats, func(c chunk.Stat) bool { return c.Start < s.to && c.End >= s.to && s.view.keep.Keeps(c.Point) }) {
			return nil
		}
	}
	c, err := s.t.open(s.view.Source, r)
	if c == nil {
		return err
	}
	reader, err := c.Read(s.view.keep)
	if err != nil {
		return s.t.db.tolerateChunk(err, s.view.Source, r)
	}
	// Only the last scan of each layout matters, and the others need not be made into samples.
	last := map[*chunk.Layout]int{}
	for i := 0; i < len(c.Times) && c.Times[i] < s.to && c.First+int64(i) < s.view.packed; i++ {
		last[c.Layout(i)] = i
	}
	for reader.More() && reader.Time() < s.to {
		if last[c.Layout(reader.Index)] != reader.Index {
			reader.Skip()
			continue
		}
		ms := reader.Time()
		for _, sample := range reader.AppendSamples(nil) {
			s.take(sample, 0, ms)
		}
	}
	return nil
}
