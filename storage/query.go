// This file holds Query, and the view of each stream from which every query reads.

package storage

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

// Query chooses samples.
type Query struct {
	From, To time.Time // From is inclusive and To exclusive; a zero time leaves that end open
	Points   []string  // patterns over full names; none means all
	Borrow   bool      // a scan from Scans is valid only until the next, which saves allocating it
	// AsOf, if set, is the number of an entry. Scans measured after that was stored are left out, whatever their times;
	// imported and salvaged ones are not. It needs To.
	AsOf int64
}

// boundsMillis returns a period in milliseconds, rounded up so that it holds the same scans. A zero time is an open
// end.
func boundsMillis(from, to time.Time) (int64, int64) {
	ms := func(t time.Time, ifZero int64) int64 {
		if t.IsZero() {
			return ifZero
		}
		return min(max(t.Add(time.Millisecond-1).UnixMilli(), minTime), maxTime)
	}
	return ms(from, minTime), ms(to, maxTime)
}

// filter returns the filter for a device's points, and false if the query can match none of them.
func (q Query) filter(device string) (chunk.Filter, bool) {
	var patterns []string
	for _, pattern := range q.Points {
		if pattern == "*" || pattern == device+".*" {
			return nil, true
		}
		fixed, _, wild := strings.Cut(pattern, "*")
		if strings.HasPrefix(fixed, device+".") || wild && strings.HasPrefix(device, fixed) {
			patterns = append(patterns, pattern)
		}
	}
	if len(patterns) == 0 {
		return nil, len(q.Points) == 0
	}
	known := map[string]bool{}
	return func(name string) bool {
		keep, ok := known[name]
		if !ok {
			keep = slices.ContainsFunc(patterns, func(pattern string) bool { return point.Match(pattern, device+"."+name) })
			known[name] = keep
		}
		return keep
	}, true
}

// streamView is one stream as it was when a query began. It stays valid after its transaction:
// the journal's part is copied, and packed scans keep their numbers.
type streamView struct {
	id int
	chunk.Source
	filter   chunk.Filter
	packed   int64
	unpacked []journalScan // within the query's period
}

// streamViews returns the streams that may hold something for a query, by device.
func (t *tx) streamViews(q Query) ([]*streamView, error) {
	sources, err := t.sources()
	if err != nil {
		return nil, err
	}
	var views []*streamView
	wanted := make([]bool, len(sources))
	for id, source := range sources {
		var filter chunk.Filter
		filter, wanted[id] = q.filter(source.Device)
		if wanted[id] {
			views = append(views, &streamView{id: id, Source: source, filter: filter, packed: t.manifest.streams[id].packed})
		}
	}
	from, to := boundsMillis(q.From, q.To)
	unpacked, err := t.unpackedScans(from, func(id int) bool { return wanted[id] })
	for _, v := range views {
		v.unpacked = slices.DeleteFunc(unpacked[v.id], func(scan journalScan) bool { return scan.Time >= to })
	}
	if err == nil && q.AsOf > 0 {
		err = t.applyAsOf(views, q)
	}
	slices.SortStableFunc(views, func(a, b *streamView) int { return cmp.Compare(a.Device, b.Device) })
	return views, err
}

// period is a range of times, in milliseconds, with both ends included.
type period struct{ from, to int64 }
