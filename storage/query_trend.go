// This file reduces one point's samples to buckets of minimum, mean and maximum.

package storage

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

// MaxBuckets is the maximum number of buckets that Trend accepts.
const MaxBuckets = 100_000

// maxRawSpan is the longest period whose trend is always made from the samples themselves.
const maxRawSpan = 3 * chunk.Day

// Bucket sums up one point's samples of one unit from Time up to End. Bools count as 0 and 1; texts do not count.
type Bucket struct {
	Time, End      time.Time
	Min, Mean, Max float64 // of the Count good samples; zero if there are none
	Count, Bad     int64
	Unit           string
	Imported       bool // some of its samples were imported
}

// Trend divides a period into buckets and returns every one, empty or not. A bucket in which the unit changed
// comes once for each unit. A zero from or to stands for the point's first or last sample.
//
// Each bucket is exact for its own Time and End. They are of equal length, except that over more than three days
// those of ten minutes or more have their inner edges on the nearest ten minutes, where the summaries have theirs.
func (s *Store) Trend(ctx context.Context, name string, from, to time.Time, buckets int) (result []Bucket, err error) {
	if buckets < 1 || buckets > MaxBuckets {
		return nil, fmt.Errorf("a trend can have 1 to %d buckets, not %d", MaxBuckets, buckets)
	}
	if strings.Contains(name, "*") {
		return nil, errors.New("a trend is of one point; name it without a *")
	}
	err = s.read(ctx, func(t *tx) error {
		views, err := t.streamViews(Query{From: from, To: to, Points: []string{name}})
		if err != nil {
			return err
		}
		start, end, err := t.trendBounds(views, from, to)
		if err != nil || start >= end {
			return err
		}
		g := newTrendGrid(start, end, int64(buckets))
		_, g.point = point.Split(name)
		for _, v := range views {
			if err := t.db.skipCorrupt(g.addStream(t, v), Finding{Device: v.Device, Problem: problemIndex}); err != nil {
				return err
			}
		}
		result = g.finish()
		return nil
	})
	return result, err
}

// trendBounds closes the open ends of a period at the first and last samples.
func (t *tx) trendBounds(views []*streamView, from, to time.Time) (start, end int64, err error) {
	start, end = boundsMillis(from, to)
	if !from.IsZero() && !to.IsZero() {
		return start, end, nil
	}
	series, err := t.series(views)
	first, last := int64(maxTime), int64(minTime)
	for _, s := range series {
		first, last = min(first, s.First.UnixMilli()), max(last, s.Last.UnixMilli()+1)
	}
	if from.IsZero() {
		start = first
	}
	if to.IsZero() {
		end = last
	}
	return start, end, err
}

// trendGrid is a chunk.Grid of buckets. Until finish, a bucket's Mean is its sum.
type trendGrid struct {
	point      string
	edges      []int64
	snapped    bool // the inner edges lie on those of summary cells, so summaries can be used
	buckets    []Bucket
	otherUnits map[int][]Bucket
	current    int    // the bucket used last, which is usually the next one needed
	window     period // of the samples being added
	imported   bool
}

func newTrendGrid(from, to, n int64) *trendGrid {
	span := to - from
	n = min(n, span)
	g := &trendGrid{edges: make([]int64, n+1), buckets: make([]Bucket, n), otherUnits: map[int][]Bucket{},
		snapped: span > maxRawSpan && span/n >= chunk.CellLength}
	for i := range n + 1 {
		g.edges[i] = from + span/n*i + span%n*i/n
		if g.snapped && i > 0 && i < n {
			g.edges[i] = chunk.Floor(g.edges[i]+chunk.CellLength/2, chunk.CellLength)
		}
	}
	return g
}

func (g *trendGrid) bucketIndex(ms int64) int {
	if ms < g.edges[g.current] || ms >= g.edges[g.current+1] {
		g.current, _ = slices.BinarySearch(g.edges, ms+1)
		g.current--
	}
	return g.current
}

// End implements chunk.Grid.
func (g *trendGrid) End(ms int64) int64 {
	switch {
	case ms < g.window.from:
		return g.window.from
	case ms > g.window.to:
		return math.MaxInt64
	}
	return min(g.edges[g.bucketIndex(ms)+1], g.window.to+1)
}

// Add implements chunk.Grid.
func (g *trendGrid) Add(ms int64, scale chunk.Scale, cell chunk.Cell) {
	if ms < g.window.from || ms > g.window.to {
		return
	}
	b := g.bucket(g.bucketIndex(ms), scale.Unit, cell.Count > 0)
	if cell.Count > 0 {
		low, high := point.Decimal(cell.Min, scale.Exp).Float(), point.Decimal(cell.Max, scale.Exp).Float()
		if b.Count == 0 || low < b.Min {
			b.Min = low
		}
		if b.Count == 0 || high > b.Max {
			b.Max = high
		}
		if scale.Exp < 0 {
			b.Mean += cell.Sum / math.Pow10(-int(scale.Exp))
		} else {
			b.Mean += cell.Sum * math.Pow10(int(scale.Exp))
		}
	}
	b.Count += cell.Count
	b.Bad += cell.Bad
	b.Imported = b.Imported || g.imported
}

// bucket returns an interval's bucket for a unit. Bad samples have no value, so they go in the first whatever their
// unit.
func (g *trendGrid) bucket(i int, unit string, good bool) *Bucket {
	b := &g.buckets[i]
	if b.Count == 0 && (good || b.Unit == "") {
		b.Unit = unit
	}
	if b.Unit == unit || !good {
		return b
	}
	at := slices.IndexFunc(g.otherUnits[i], func(other Bucket) bool { return other.Unit == unit })
	if at < 0 {
		at = len(g.otherUnits[i])
		g.otherUnits[i] = append(g.otherUnits[i], Bucket{Unit: unit})
	}
	return &g.otherUnits[i][at]
}

func (g *trendGrid) addStream(t *tx, v *streamView) error {
	g.imported = v.Origin == chunk.Imported
	whole := period{g.edges[0], g.edges[len(g.edges)-1] - 1}
	var err error
	if g.snapped {
		err = g.addDays(t, v, whole)
	} else {
		err = g.addSamples(t, v, whole)
	}
	g.window = whole
	var samples []point.Sample
	for _, scan := range v.unpacked {
		samples = scan.AppendSamples(samples[:0], v.filter)
		for _, s := range samples {
			counts := s.Value.Counts()
			if s.Quality != point.Good {
				g.Add(scan.Time, chunk.Scale{Unit: s.Unit}, chunk.Cell{Bad: 1})
			} else if s.Value.Kind() != point.KindText {
				g.Add(scan.Time, chunk.Scale{Unit: s.Unit, Exp: s.Value.Exp()},
					chunk.Cell{Count: 1, Min: counts, Max: counts, Sum: float64(counts)})
			}
		}
	}
	return err
}

// addDays uses the summaries where they are up to date and intact, and the samples elsewhere and at the ends.
func (g *trendGrid) addDays(t *tx, v *streamView, whole period) error {
	inner := period{chunk.Floor(whole.from+chunk.CellLength-1, chunk.CellLength), chunk.Floor(whole.to+1, chunk.CellLength) - 1}
	if err := g.addSamples(t, v, period{whole.from, inner.from - 1}); err != nil {
		return err
	}
	key := chunk.SummaryKey{Stream: int64(v.id), Point: g.point}
	var ready bool
	var record []byte
	add := g.Add
	err := t.query(`SELECT d.day, d.changes = d.summarised, s.record FROM days d
		LEFT JOIN summaries s ON s.stream = d.stream AND s.day = d.day AND s.point = ?
		WHERE d.stream = ? AND d.day > ? AND d.day <= ? ORDER BY d.day`,
		g.point, v.id, inner.from-chunk.Day, inner.to).each(func() error {
		g.window = period{max(inner.from, key.Day), min(inner.to, key.Day+chunk.Day-1)}
		if ready && (record == nil || chunk.ReadSummary(record, key, add) == nil) {
			return nil
		} else if ready {
			t.db.store.damage.add(periodFinding(v.Device, key.Day, key.Day+chunk.Day, problemSummary))
		}
		return g.addSamples(t, v, g.window)
	}, &key.Day, &ready, &record)
	if err != nil {
		return err
	}
	return g.addSamples(t, v, period{inner.to + 1, whole.to})
}

func (g *trendGrid) addSamples(t *tx, v *streamView, window period) error {
	g.window = window
	if window.from > window.to {
		return nil
	}
	refs, err := t.refsBetween(v.id, v.packed, window.from, window.to+1)
	for _, r := range refs {
		c, err := t.readChunkOrSkip(v.Source, r)
		for i := 0; c != nil && i < len(c.Stats) && err == nil; i++ {
			if c.Stats[i].Point == g.point {
				err = t.db.skipCorruptChunk(c.Reduce(i, g), v.Source, r)
			}
		}
		if err != nil {
			return err
		}
	}
	return err
}

func (g *trendGrid) finish() []Bucket {
	result := make([]Bucket, 0, len(g.buckets)+len(g.otherUnits))
	for i := range g.buckets {
		for _, b := range append(g.buckets[i:i+1:i+1], g.otherUnits[i]...) {
			b.Time = chunk.Time(g.edges[i])
			b.End = chunk.Time(g.edges[i+1])
			if b.Count > 0 {
				b.Mean = min(max(b.Mean/float64(b.Count), b.Min), b.Max) // rounding must not take it outside Min and Max
			}
			result = append(result, b)
		}
	}
	return result
}
