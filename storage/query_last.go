// This file finds the last sample of each point.

package storage

import (
	"cmp"
	"context"
	"slices"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

// Last returns each chosen point's last sample in the period, in time order; samples of one device and time share a
// scan. With no To, a measured point's last is the one stored last, which stays right after the clock is set back.
func (s *Store) Last(ctx context.Context, q Query) ([]point.Scan, error) {
	var scans []point.Scan
	err := s.read(ctx, func(t *tx) error {
		views, err := t.streamViews(q)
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

// lastSamples holds the best candidate so far for each point's last sample.
type lastSamples struct {
	list  []candidate
	index map[string]int
}

type candidate struct {
	view     *streamView
	sample   point.Sample
	priority int64 // a higher one wins, and then a later time
	time     int64
}

// offer keeps a candidate if it is the first or the best for its point.
func (l *lastSamples) offer(c candidate) {
	if l.index == nil {
		l.index = map[string]int{}
	}
	at, known := l.index[c.sample.Point]
	if !known {
		l.index[c.sample.Point] = len(l.list)
		l.list = append(l.list, c)
	} else if best := l.list[at]; cmp.Or(cmp.Compare(c.priority, best.priority), cmp.Compare(c.time, best.time)) > 0 {
		l.list[at] = c
	}
}

// appendLast adds the last samples of one device.
func (t *tx) appendLast(scans []point.Scan, views []*streamView, q Query) ([]point.Scan, error) {
	var device lastSamples
	from, to := boundsMillis(q.From, q.To)
	for _, v := range views {
		s, err := t.loadStream(v.id)
		if err != nil {
			return nil, err
		}
		search := lastSearch{t: t, view: v, from: from, to: to, inStoredOrder: q.To.IsZero() && v.Origin == chunk.Measured}
		search.searchJournal()
		if search.inStoredOrder {
			err = search.searchByCatalog(s.catalog)
		} else {
			err = search.searchByTime(s.catalog)
		}
		if err := t.db.skipCorrupt(err, Finding{Device: v.Device, Problem: problemIndex}); err != nil {
			return nil, err
		}
		for _, c := range search.list {
			c.priority = 0
			if c.time >= from {
				device.offer(c)
			}
		}
	}
	slices.SortStableFunc(device.list, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.view.id, b.view.id))
	})
	for i, c := range device.list {
		if i == 0 || c.time != device.list[i-1].time || c.view != device.list[i-1].view {
			scans = append(scans, c.view.Scan(c.time, nil))
		}
		scans[len(scans)-1].Samples = append(scans[len(scans)-1].Samples, c.sample)
	}
	return scans, nil
}

// lastSearch looks for the last samples of one stream.
type lastSearch struct {
	lastSamples
	t             *tx
	view          *streamView
	from, to      int64
	inStoredOrder bool // compare by scan number, not by time
}

func (s *lastSearch) offerSample(sample point.Sample, number, ms int64) {
	if !s.inStoredOrder {
		number = 0
	}
	s.offer(candidate{view: s.view, sample: sample, priority: number, time: ms})
}

func (s *lastSearch) searchJournal() {
	seen := map[int64]int64{} // for each layout, the latest time that was offered
	var samples []point.Sample
	for _, scan := range slices.Backward(s.view.unpacked) {
		if ms, ok := seen[scan.Layout.ID()]; ok && (s.inStoredOrder || ms >= scan.Time) {
			continue
		}
		seen[scan.Layout.ID()] = scan.Time
		samples = scan.AppendSamples(samples[:0], s.view.filter)
		for _, sample := range samples {
			s.offerSample(sample, scan.number, scan.Time)
		}
	}
}

func (s *lastSearch) offerHead(h *chunk.Head) {
	for i := range h.Stats {
		if stat := &h.Stats[i]; s.view.filter.Keeps(stat.Point) && stat.End < s.to {
			s.offerSample(stat.Last(), h.First, stat.End)
		}
	}
}

// searchByCatalog reads only the last chunk stored with each point, which the catalog names.
func (s *lastSearch) searchByCatalog(columns catalog) error {
	var numbers []int64
	for _, col := range columns {
		if _, found := s.index[col.Point]; !found && col.end >= s.from && s.view.filter.Keeps(col.Point) {
			numbers = append(numbers, col.lastChunkScan)
		}
	}
	slices.Sort(numbers)
	for _, number := range slices.Compact(numbers) {
		const where = "stream = ? AND first <= ? ORDER BY first DESC LIMIT 1"
		err := s.t.queryHeads(where, s.view.id, number)(func(r chunkRef, h *chunk.Head) error {
			if number < r.Next() && h.Source == s.view.Source {
				s.offerHead(h)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// searchByTime walks back a day at a time. It skips the days in which, by the catalog, no chosen point can have a later
// sample than the one found.
func (s *lastSearch) searchByTime(columns catalog) error {
	for before := s.to; ; {
		upTo := int64(minTime)
		for _, col := range columns {
			end := min(col.end, before-1)
			at, found := s.index[col.Point]
			mayBeLater := !found || s.list[at].time < end
			if col.start <= end && end >= s.from && mayBeLater && s.view.filter.Keeps(col.Point) {
				upTo = max(upTo, end)
			}
		}
		var start int64
		const query = "SELECT since FROM chunks WHERE stream = ? AND since <= ? ORDER BY since DESC LIMIT 1"
		found, err := s.t.query(query, s.view.id, upTo).one(&start)
		if err != nil || !found {
			return err
		}
		before = chunk.Floor(start, chunk.Day)
		const where = "stream = ? AND since >= ? AND since <= ? AND +first < ? ORDER BY since DESC"
		err = s.t.queryHeads(where, s.view.id, before, upTo, s.view.packed)(s.offerChunk)
		if err != nil {
			return err
		}
	}
}

func (s *lastSearch) offerChunk(r chunkRef, h *chunk.Head) error {
	if h.Source != s.view.Source {
		return nil
	}
	if r.Next() <= s.view.packed {
		s.offerHead(h)
		crossesEnd := func(c chunk.Stat) bool { return c.Start < s.to && c.End >= s.to && s.view.filter.Keeps(c.Point) }
		if !slices.ContainsFunc(h.Stats, crossesEnd) {
			return nil
		}
	}
	c, err := s.t.readChunkOrSkip(s.view.Source, r)
	if c == nil {
		return err
	}
	reader, err := c.Read(s.view.filter)
	if err != nil {
		return s.t.db.skipCorruptChunk(err, s.view.Source, r)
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
			s.offerSample(sample, 0, ms)
		}
	}
	return nil
}
