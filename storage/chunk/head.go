// This file holds a chunk's head: its source, its span of scans and a Stat for each column.

package chunk

import (
	"looplog/storage/point"
	"looplog/storage/wire"
)

// The maximum size of a chunk. It bounds the memory that compaction needs, and what one damaged byte can cost.
const (
	MaxScans   = 1 << 14 // with half as many, one noisy point would fill just over half a page, and waste the rest
	MaxSamples = 3 << 16
)

// Span places a chunk in its stream, whose scans are numbered from 0 in the order they were stored.
type Span struct {
	First, Scans, Samples int64
	Start, End            int64 // the times of its first and last scan
}

// Next returns the number of the scan after the span.
func (s Span) Next() int64 { return s.First + s.Scans }

// Join returns both spans as one, if a chunk may hold that: consecutive scans, in time order, of one UTC day.
func (s Span) Join(next Span) (Span, bool) {
	if s.Scans == 0 {
		return next, true
	}
	both := Span{First: s.First, Scans: s.Scans + next.Scans, Samples: s.Samples + next.Samples, Start: s.Start, End: next.End}
	return both, next.First == s.Next() && next.Start >= s.End && Floor(s.Start, Day) == Floor(next.End, Day) &&
		both.Scans <= MaxScans && both.Samples <= MaxSamples
}

// Stat sums up one column of a chunk.
type Stat struct {
	Column
	Start, End int64      // the times of its first and last sample
	Kind       point.Kind // of its last good sample
	Constant   bool       // every sample equals the last
	last       reading
}

// Last returns the column's last sample.
func (s *Stat) Last() point.Sample { return s.last.appendSample(nil, &s.Column)[0] }

// Head describes a chunk. Many queries need only this, and not the chunk's columns.
type Head struct {
	Source
	Span
	Stats []Stat
}

// Record returns the head's encoding.
func (h *Head) Record() []byte {
	var stats []byte
	for _, s := range h.Stats {
		stats = wire.AppendInts(s.Append(stats), s.Start-h.Start, h.End-s.End)
		stats = s.last.append(wire.AppendFlags(append(stats, byte(s.Kind)), s.Constant))
	}
	record := wire.AppendInts(h.Append(wire.Begin('H', version)), h.First, h.Scans, h.Samples, h.Start, h.End-h.Start)
	return wire.End(wire.AppendDeflated(record, stats))
}

// OpenHead is the inverse of Record.
func OpenHead(record []byte) (Head, error) {
	in := wire.Open(record, 'H', version)
	h := Head{Source: ReadSource(in), Span: Span{First: in.Int(), Scans: in.Int(), Samples: in.Int(), Start: in.Int()}}
	h.End = h.Start + in.Int()
	stats := in.Inflated()
	for stats.More() {
		h.Stats = append(h.Stats, Stat{Column: ReadColumn(stats), Start: h.Start + stats.Int(), End: h.End - stats.Int(),
			Kind: point.Kind(stats.Byte()), Constant: stats.Byte() != 0, last: readReading(stats)})
	}
	if h.Scans < 1 || h.Scans > MaxScans {
		stats.Fail()
	}
	return h, stats.Err()
}
