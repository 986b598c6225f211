// This file encodes a reading: the quality and value of one sample.

package chunk

import (
	"encoding/binary"
	"slices"

	"looplog/storage/point"
	"looplog/storage/wire"
)

// tag packs a sample's quality (3 bits), kind (2 bits) and zigzag exponent.
type tag uint16

func (t tag) quality() point.Quality { return point.Quality(t & 7) }
func (t tag) kind() point.Kind       { return point.Kind(t >> 3 & 3) }
func (t tag) exp() int8              { return int8(t>>6) ^ -int8(t>>5&1) }

// reading is the part of a sample that changes from scan to scan.
type reading struct {
	tag    tag
	counts int64
	text   string
}

// readingOf drops the value of a bad sample, and makes a good sample without a value invalid.
func readingOf(s *point.Sample) reading {
	kind, exp := s.Value.Kind(), s.Value.Exp()
	switch {
	case s.Quality > point.NoResponse, s.Quality == point.Good && kind == point.KindNone:
		return reading{tag: tag(point.Invalid)}
	case s.Quality != point.Good:
		return reading{tag: tag(s.Quality)}
	case kind == point.KindText:
		return reading{tag: tag(kind) << 3, text: s.Value.String()}
	}
	return reading{tag: tag(kind)<<3 | tag(uint8(exp<<1^exp>>7))<<5, counts: s.Value.Counts()}
}

func (r reading) append(dst []byte) []byte {
	dst = binary.AppendUvarint(dst, uint64(r.tag))
	switch r.tag.kind() {
	case point.KindNone:
		return dst
	case point.KindText:
		return wire.AppendBytes(dst, r.text)
	}
	return binary.AppendVarint(dst, r.counts)
}

func readReading(in *wire.Reader) reading {
	r := reading{tag: tag(in.Uint())}
	switch r.tag.kind() {
	case point.KindNone:
	case point.KindText:
		r.text = in.Text()
	default:
		r.counts = in.Int()
	}
	return r
}

func (r reading) value() point.Value {
	switch r.tag.kind() {
	case point.KindNumber:
		return point.Decimal(r.counts, r.tag.exp())
	case point.KindBool:
		return point.Bool(r.counts != 0)
	case point.KindText:
		return point.Text(r.text)
	}
	return point.Value{}
}

// appendSample fills the sample in place, to avoid copying it.
func (r reading) appendSample(dst []point.Sample, c *Column) []point.Sample {
	dst = slices.Grow(dst, 1)[:len(dst)+1]
	s := &dst[len(dst)-1]
	s.Point = c.Point
	s.Unit = c.Unit
	s.Slow = c.Slow
	s.Alarm = c.Alarm
	s.Value = r.value()
	s.Quality = r.tag.quality()
	return dst
}
