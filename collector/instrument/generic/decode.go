// This file decodes a configured point from its registers.

package generic

import (
	"math"
	"math/bits"
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

type dataType uint8

const (
	int16Type dataType = iota
	uint16Type
	int32Type
	uint32Type
	float32Type
	boolType
)

func (t dataType) words() int {
	if t == int32Type || t == uint32Type || t == float32Type {
		return 2
	}
	return 1
}

// The bits of an index into orderNames.
const swapBytes, swapWords = 1, 2

// field is a point prepared for decoding. A device may have thousands, so the rarely used parts are behind a pointer.
type field struct {
	config     *pointConfig
	conversion *conversion // nil if the point has none
	at         table.Addr
	index      int32 // among the device's samples
	mask       uint16
	dataType   dataType
	order      uint8
	decimals   int8 // -1 if not given
}

// conversion holds a point's special values, scale and offset.
type conversion struct {
	specials      []specialValue
	scale, offset decimal
}

// specialValue is a raw value that stands for a quality.
type specialValue struct {
	raw     uint32
	quality point.Quality
}

func newField(p *pointConfig, index int) field {
	f := field{
		config: p, at: p.bank().Plus(p.Register), index: int32(index), mask: math.MaxUint16,
		dataType: p.dataType(), order: uint8(max(0, slices.Index(orderNames, p.Order))), decimals: -1,
	}
	if p.Bit != nil {
		f.mask = 1 << *p.Bit
	}
	if p.Decimals != nil {
		f.decimals = int8(*p.Decimals)
	}
	if len(p.Special) > 0 || p.Scale.Kind() != point.KindNone || p.Offset.Kind() != point.KindNone {
		f.conversion = &conversion{
			specials: p.specialValues(func(string, string) {}),
			scale:    decimal{1, 0},
			offset:   fromValue(p.Offset),
		}
		if p.Scale.Kind() != point.KindNone {
			f.conversion.scale = fromValue(p.Scale)
		}
	}
	return f
}

func (f *field) end() table.Addr { return f.at.Plus(f.dataType.words()) }

// decode decodes the point from words, which start at the point's own address. It does not allocate.
func (f *field) decode(words []uint16) (point.Value, point.Quality) {
	raw := f.raw(words)
	if f.conversion != nil {
		for _, s := range f.conversion.specials {
			if s.quality != point.Good && (s.raw == raw || f.dataType == float32Type && s.raw == canonicalNaN(raw)) {
				return point.Value{}, s.quality
			}
		}
	}
	n := decimal{counts: int64(raw), exp: -int(max(f.decimals, 0))}
	switch f.dataType {
	case boolType:
		return point.Bool(uint16(raw)&f.mask != 0), point.Good
	case int16Type:
		n.counts = int64(int16(raw))
	case int32Type:
		n.counts = int64(int32(raw))
	case float32Type:
		x := float64(math.Float32frombits(raw))
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return point.Value{}, point.Invalid
		}
		n = fromFloat(x, -1, 32)
	}
	if f.conversion != nil {
		n = n.scaleAndOffset(f.conversion.scale, f.conversion.offset)
	}
	if f.dataType == float32Type && f.decimals >= 0 {
		n = n.round(-int(f.decimals))
	}
	if n.exp < math.MinInt8 || n.exp > math.MaxInt8 {
		return point.Value{}, point.Invalid
	}
	return point.Decimal(n.counts, int8(n.exp)), point.Good
}

func (f *field) raw(words []uint16) uint32 {
	if f.dataType.words() == 1 {
		return uint32(words[0])
	}
	high, low := words[0], words[1]
	if f.order&swapWords != 0 {
		high, low = low, high
	}
	if f.order&swapBytes != 0 {
		high, low = bits.ReverseBytes16(high), bits.ReverseBytes16(low)
	}
	return uint32(high)<<16 | uint32(low)
}

// canonicalNaN gives every NaN the same bits, and leaves any other float32 as it is.
func canonicalNaN(raw uint32) uint32 {
	const infinity, quietNaN = 0x7F800000, 0x7FC00000
	if raw&math.MaxInt32 > infinity {
		return quietNaN
	}
	return raw
}
