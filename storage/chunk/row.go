// This file holds one scan as a row: its source, its layout of columns, its values and its hash.

package chunk

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"looplog/storage/point"
	"looplog/storage/wire"
)

// version is that of every encoding in this package.
const version = 1

// Hash is a SHA-256.
type Hash [sha256.Size]byte

// Origin says how scans reached the store. The numbers are stored on disk.
type Origin uint8

// The origins.
const (
	Measured Origin = iota
	Imported
	Salvaged // measured, and recovered from a damaged database
)

// Source is what all scans of a stream have in common.
type Source struct {
	Device, Model string
	Origin        Origin
}

// Append adds the source's encoding.
func (s Source) Append(dst []byte) []byte {
	return append(wire.AppendBytes(wire.AppendBytes(dst, s.Device), s.Model), byte(s.Origin))
}

// ReadSource is the inverse of Append.
func ReadSource(in *wire.Reader) Source {
	return Source{Device: in.Text(), Model: in.Text(), Origin: Origin(in.Byte())}
}

// Seed returns the stream's hash before its first scan.
func (s Source) Seed() Hash { return sha256.Sum256(s.Append(nil)) }

// Scan returns a scan of this source.
func (s Source) Scan(ms int64, samples []point.Sample) point.Scan {
	return point.Scan{Device: s.Device, Model: s.Model, Time: Time(ms), Samples: samples, Imported: s.Origin == Imported}
}

// Column is everything about a sample but its value and quality.
type Column struct {
	Point, Unit string
	Slow, Alarm bool
}

func columnOf(s *point.Sample) Column { return Column{s.Point, s.Unit, s.Slow, s.Alarm} }

// Append adds the column's encoding.
func (c Column) Append(dst []byte) []byte {
	return wire.AppendFlags(wire.AppendBytes(wire.AppendBytes(dst, c.Point), c.Unit), c.Slow, c.Alarm)
}

// ReadColumn is the inverse of Append.
func ReadColumn(in *wire.Reader) Column {
	name := in.Text()
	unit := in.Text()
	flags := in.Byte()
	return Column{Point: name, Unit: unit, Slow: flags&1 != 0, Alarm: flags&2 != 0}
}

// Layout is the columns of a scan, in its order. It never changes.
type Layout struct {
	Columns []Column
	Record  []byte // its encoding
	Hash    Hash   // of Record
}

// NewLayout returns the layout of the given samples.
func NewLayout(samples []point.Sample) *Layout {
	columns := make([]Column, len(samples))
	for i := range samples {
		columns[i] = columnOf(&samples[i])
	}
	return layoutOf(columns)
}

func layoutOf(columns []Column) *Layout {
	record := wire.Begin('L', version)
	for _, c := range columns {
		record = c.Append(record)
	}
	record = wire.End(record)
	return &Layout{Columns: columns, Record: record, Hash: sha256.Sum256(record)}
}

// OpenLayout decodes a layout's Record.
func OpenLayout(record []byte) (*Layout, error) {
	l := &Layout{Record: record, Hash: sha256.Sum256(record)}
	in := wire.Open(record, 'L', version)
	for in.More() {
		l.Columns = append(l.Columns, ReadColumn(in))
	}
	return l, in.Err()
}

// ID is the short name by which the journal refers to the layout.
func (l *Layout) ID() int64 { return int64(binary.LittleEndian.Uint64(l.Hash[:])) }

// Fits reports whether the samples have this layout.
func (l *Layout) Fits(samples []point.Sample) bool {
	if len(samples) != len(l.Columns) {
		return false
	}
	for i := range samples {
		if c, s := &l.Columns[i], &samples[i]; c.Point != s.Point || c.Unit != s.Unit || c.Slow != s.Slow || c.Alarm != s.Alarm {
			return false
		}
	}
	return true
}

// Overlaps reports whether two layouts have a point in common.
func (l *Layout) Overlaps(other *Layout) bool {
	return slices.ContainsFunc(l.Columns, func(a Column) bool {
		return slices.ContainsFunc(other.Columns, func(b Column) bool { return a.Point == b.Point })
	})
}

// Row is one scan in compact form.
type Row struct {
	Time   int64 // milliseconds since 1970
	Layout *Layout
	Values []byte // a reading for each column
}

// AppendValues adds the Values of a row of these samples.
func AppendValues(dst []byte, samples []point.Sample) []byte {
	for i := range samples {
		dst = readingOf(&samples[i]).append(dst)
	}
	return dst
}

// Filter chooses points by name. A nil Filter chooses all.
type Filter func(point string) bool

// Keeps reports whether the filter chooses the point.
func (f Filter) Keeps(point string) bool { return f == nil || f(point) }

// AppendSamples adds the row's chosen samples.
func (r Row) AppendSamples(dst []point.Sample, keep Filter) []point.Sample {
	in := wire.NewReader(r.Values)
	for i := range r.Layout.Columns {
		c := &r.Layout.Columns[i]
		value := readReading(in)
		if keep.Keeps(c.Point) {
			dst = value.appendSample(dst, c)
		}
	}
	return dst
}

// Extend returns a stream's hash after this row, given its hash before. It depends on nothing
// but the scans, so it stays the same however they are cut into chunks.
func (r Row) Extend(before Hash) Hash {
	var buf [512]byte
	b := append(append(buf[:0], before[:]...), r.Layout.Hash[:]...)
	return sha256.Sum256(append(binary.AppendVarint(b, r.Time), r.Values...))
}
