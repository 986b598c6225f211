// This file reads only the samples that differ from the one before.

package storage

import (
	"container/heap"
	"context"
	"iter"
	"slices"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

// Changes is Scans with only each point's first sample and those that differ from the one before,
// in value, quality or unit. It does not read a chunk in which the chosen points are constant.
func (s *Store) Changes(ctx context.Context, q Query) iter.Seq2[point.Scan, error] {
	return func(yield func(point.Scan, error) bool) {
		previous := map[string]map[string]point.Sample{}
		for scan, err := range s.mergedScans(ctx, q, true) {
			if err != nil {
				yield(scan, err)
				return
			}
			device := previous[scan.Device]
			if device == nil {
				device = map[string]point.Sample{}
				previous[scan.Device] = device
			}
			scan.Samples = slices.DeleteFunc(scan.Samples, func(sample point.Sample) bool {
				before, known := device[sample.Point]
				if known && before.Value == sample.Value && before.Quality == sample.Quality && before.Unit == sample.Unit {
					return true
				}
				device[sample.Point] = sample
				return false
			})
			if len(scan.Samples) > 0 && !yield(scan, nil) {
				return
			}
		}
	}
}

// listHeads is listDay for Changes: it keeps the head of each chunk whose body need not be read.
func (m *merger) listHeads(t *tx, v *streamView, start, end int64) (day []listedChunk, err error) {
	from, to := max(start, m.from), min(end, m.to)
	const where = "stream = ? AND since >= ? AND since < ? AND until >= ? AND +first < ? ORDER BY since, id"
	err = t.queryHeads(where, v.id, start, to, from, v.packed)(
		func(r chunkRef, h *chunk.Head) error {
			h.Stats = slices.DeleteFunc(h.Stats, func(s chunk.Stat) bool { return !v.filter.Keeps(s.Point) })
			if r.Start < m.from || r.Next() > v.packed || h.Source != v.Source || !allConstant(h.Stats) {
				h = nil
			}
			day = append(day, listedChunk{chunkRef: r, head: h})
			return nil
		})
	if err != nil {
		return nil, err
	}
	// Another scan of the device within a chunk's time could differ, and then the chunk's next sample is a change.
	var others []period
	for _, other := range m.views {
		if other.Device != v.Device {
			continue
		}
		if len(other.unpacked) > 0 {
			others = append(others, period{other.unpacked[0].Time, other.unpacked[len(other.unpacked)-1].Time})
		}
		refs, err := t.refsBetween(other.id, other.packed, from, to)
		if err != nil {
			return nil, err
		}
		for _, r := range refs {
			others = append(others, period{r.Start, r.End})
		}
	}
	for i, l := range day {
		overlaps := 0 // counting itself
		for _, p := range others {
			if l.Start <= p.to && l.End >= p.from {
				overlaps++
			}
		}
		day[i].isolated = overlaps == 1
		if !day[i].isolated {
			day[i].head = nil
		}
	}
	return day, nil
}

// allConstant reports whether each point keeps one value, quality and unit.
func allConstant(stats []chunk.Stat) bool {
	seen := make(map[string]bool, len(stats))
	for _, s := range stats {
		if !s.Constant || seen[s.Point] {
			return false
		}
		seen[s.Point] = true
	}
	return true
}

// addFirstSamples adds a run of the first sample of each column, for a head whose columns are all constant.
func (m *merger) addFirstSamples(viewIndex int, h *chunk.Head) {
	var times []int64
	var scans [][]point.Sample
	for _, s := range h.Stats { // they are in order of first appearance
		if len(times) == 0 || times[len(times)-1] != s.Start {
			times = append(times, s.Start)
			scans = append(scans, nil)
		}
		scans[len(scans)-1] = append(scans[len(scans)-1], s.Last())
	}
	m.addList(viewIndex, h.First, len(times), func(i int) int64 { return times[i] }, func(i int) []point.Sample { return scans[i] })
}

// addChanges adds a run of a chunk's scans below a number, without those that repeat the one before.
func (m *merger) addChanges(viewIndex int, reader *chunk.Reader, end int64) {
	run := &scanRun{time: reader.Time(), viewIndex: viewIndex, number: reader.First}
	current := reader.AppendSamples(nil)
	var next []point.Sample
	run.next = func(r *scanRun) (point.Scan, bool, error) {
		scan := m.views[viewIndex].Scan(r.time, slices.Clone(current))
		for reader.Number() < end {
			r.time = reader.Time()
			next = reader.AppendSamples(next[:0])
			if !slices.Equal(next, current) {
				current, next = next, current
				return scan, true, nil
			}
		}
		return scan, false, nil
	}
	heap.Push(&m.queue, run)
}
