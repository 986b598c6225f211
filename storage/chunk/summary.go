// This file reduces chunks to cells of count, minimum, maximum and sum, and encodes a day of them as a summary.

package chunk

import (
	"math"
	"slices"

	"looplog/storage/ints"
	"looplog/storage/point"
	"looplog/storage/wire"
)

// Cell sums up samples of one unit and exponent. Min, Max and Sum are in counts, and cover the Count good ones.
type Cell struct {
	Count, Bad, Min, Max int64
	Sum                  float64
}

func (c *Cell) merge(other Cell) {
	if other.Count > 0 {
		if c.Count == 0 {
			c.Min, c.Max = other.Min, other.Max
		}
		c.Min, c.Max = min(c.Min, other.Min), max(c.Max, other.Max)
	}
	c.Count += other.Count
	c.Bad += other.Bad
	c.Sum += other.Sum
}

// Scale is what the counts of a cell mean.
type Scale struct {
	Unit string
	Exp  int8
}

// Grid collects cells in intervals of time.
type Grid interface {
	// End returns the end of the interval that holds a time.
	End(ms int64) int64
	// Add takes a cell that lies within the interval that holds a time.
	Add(ms int64, scale Scale, cell Cell)
}

// Reduce adds one column's numbers, bools and bad samples to a grid.
func (c *Chunk) Reduce(column int, grid Grid) error {
	r, err := c.openColumn(column)
	if err != nil {
		return err
	}
	uses := make([]int, len(c.shapeColumns))
	for shape, columns := range c.shapeColumns {
		for _, i := range columns {
			if int(i) == column {
				uses[shape]++
			}
		}
	}
	var cell Cell
	scale := Scale{Unit: r.Unit}
	start := int64(0)
	end := int64(math.MinInt64)
	flush := func() {
		if cell.Count+cell.Bad > 0 {
			grid.Add(start, scale, cell)
		}
		cell = Cell{}
	}
	for i, ms := range c.Times {
		for range uses[c.shapes[i]] {
			next := r.next()
			if exp := next.tag.exp(); ms >= end || exp != scale.Exp {
				flush()
				scale.Exp = exp
				start = ms
				end = grid.End(ms)
			}
			switch next.tag.kind() {
			case point.KindNone:
				cell.Bad++
			case point.KindText:
			default:
				cell.merge(Cell{Count: 1, Min: next.counts, Max: next.counts, Sum: float64(next.counts)})
			}
		}
	}
	flush()
	return nil
}

const cellsPerDay = Day / CellLength

// Summary is one point's cells for every ten minutes of one UTC day. It is a Grid.
type Summary struct {
	scales []Scale
	cells  []*[cellsPerDay]Cell
}

// End implements Grid.
func (s *Summary) End(ms int64) int64 { return Floor(ms, CellLength) + CellLength }

// Add implements Grid.
func (s *Summary) Add(ms int64, scale Scale, cell Cell) {
	i := slices.Index(s.scales, scale)
	if i < 0 {
		i = len(s.scales)
		s.scales = append(s.scales, scale)
		s.cells = append(s.cells, new([cellsPerDay]Cell))
	}
	s.cells[i][(ms-Floor(ms, Day))/CellLength].merge(cell)
}

// Summaries holds a day's Summary of each point of a stream.
type Summaries map[string]*Summary

// Add adds every column of a chunk.
func (all Summaries) Add(c *Chunk) error {
	for i := range c.Stats {
		name := c.Stats[i].Point
		if all[name] == nil {
			all[name] = new(Summary)
		}
		if err := c.Reduce(i, all[name]); err != nil {
			return err
		}
	}
	return nil
}

// SummaryKey identifies a summary. Its checksum is stored in the record, so that one summary cannot pass for another.
type SummaryKey struct {
	Stream, Day int64
	Point       string
}

func (k SummaryKey) sum() int64 {
	return int64(wire.Sum(wire.AppendBytes(wire.AppendInts(nil, k.Stream, k.Day), k.Point)))
}

// hasExactSum reports whether a cell's Sum is certain to be an exact integer.
func (c Cell) hasExactSum() bool { return c.Min > -1<<32 && c.Max < 1<<32 && c.Count < 1<<21 }

// Record returns the summary's encoding.
func (s *Summary) Record(key SummaryKey, encoder *ints.Encoder) []byte {
	record := wire.AppendInts(wire.Begin('S', version), key.sum())
	for i, scale := range s.scales {
		wide := slices.ContainsFunc(s.cells[i][:], func(c Cell) bool { return !c.hasExactSum() })
		var counts, bad, mins, ranges, sums []int64
		for _, c := range s.cells[i] {
			counts = append(counts, c.Count)
			bad = append(bad, c.Bad)
			if c.Count == 0 {
				continue
			}
			sum := int64(math.Float64bits(c.Sum))
			if !wide {
				sum = int64(c.Sum) - c.Count*(c.Min+c.Max)>>1
			}
			mins = append(mins, c.Min)
			ranges = append(ranges, c.Max-c.Min)
			sums = append(sums, sum)
		}
		record = wire.AppendFlags(append(wire.AppendBytes(record, scale.Unit), byte(scale.Exp)), wide)
		for _, list := range [...][]int64{counts, bad, mins, ranges, sums} {
			record = encoder.Append(record, list)
		}
	}
	return wire.End(record)
}

// Matches reports whether a Record holds the same cells, however they were compressed.
func (s *Summary) Matches(record []byte, key SummaryKey) bool {
	var stored Summary
	return ReadSummary(record, key, stored.Add) == nil && slices.Equal(stored.scales, s.scales) &&
		slices.EqualFunc(stored.cells, s.cells, func(a, b *[cellsPerDay]Cell) bool { return *a == *b })
}

// ReadSummary calls add with the start of each cell of a Record that is not empty.
// A record that fails its checksum adds nothing.
func ReadSummary(record []byte, key SummaryKey, add func(ms int64, scale Scale, cell Cell)) error {
	in := wire.Open(record, 'S', version)
	if in.Int() != key.sum() {
		return wire.ErrDamaged
	}
	for in.More() {
		scale := Scale{Unit: in.Text(), Exp: int8(in.Byte())}
		wide := in.Byte() != 0
		counts := ints.Open(in)
		bad := ints.Open(in)
		mins := ints.Open(in)
		ranges := ints.Open(in)
		sums := ints.Open(in)
		for i := int64(0); i < cellsPerDay && in.Err() == nil; i++ {
			c := Cell{Count: counts.Next(), Bad: bad.Next()}
			if c.Count > 0 {
				c.Min = mins.Next()
				c.Max = c.Min + ranges.Next()
				sum := sums.Next()
				if wide {
					c.Sum = math.Float64frombits(uint64(sum))
				} else {
					c.Sum = float64(sum + c.Count*(c.Min+c.Max)>>1)
				}
			}
			if c.Count+c.Bad > 0 {
				add(key.Day+i*CellLength, scale, c)
			}
		}
	}
	return in.Err()
}
