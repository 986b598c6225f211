package generic

import (
	"math"
	"math/bits"
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

type kind uint8

const (
	int16Type kind = iota
	uint16Type
	int32Type
	uint32Type
	float32Type
	boolType
)

func (k kind) words() int {
	if k == int32Type || k == uint32Type || k == float32Type {
		return 2
	}
	return 1
}

// The bits of an index into orderNames.
const swapBytes, swapWords = 1, 2

// field is a point made ready for decoding. A device may have thousands, so what few points use is kept apart.
type field struct {
	config   *pointConfig
	extra    *extra
	at       table.Addr
	place    int32 // among the device's samples
	mask     uint16
	kind     kind
	order    uint8
	decimals int8 // -1 if not given
}

type extra struct {
	specials      []special
	scale, offset decimal
}

type special struct {
	raw     uint32
	quality point.Quality
}

func newField(p *pointConfig, place int) field {
	f := field{
		config: p, at: p.bank().Plus(p.Register), place: int32(place), mask: math.MaxUint16,
		kind: p.kind(), order: uint8(max(0, slices.Index(orderNames, p.Order))), decimals: -1,
	}
	if p.Bit != nil {
		f.mask = 1 << *p.Bit
	}
	if p.Decimals != nil {
		f.decimals = int8(*p.Decimals)
	}
	if len(p.Special) > 0 || p.Scale.Kind() != point.KindNone || p.Offset.Kind() != point.KindNone {
		f.extra = &extra{specials: p.specials(func(string, string) {}), scale: decimal{1, 0}, offset: fromValue(p.Offset)}
		if p.Scale.Kind() != point.KindNone {
			f.extra.scale = fromValue(p.Scale)
		}
	}
	return f
}

func (f *field) end() table.Addr { return f.at.Plus(f.kind.words()) }

// decode reads the point from the words that begin with its own. It does not allocate.
func (f *field) decode(words []uint16) (point.Value, point.Quality) {
	raw := f.raw(words)
	if f.extra != nil {
		for _, s := range f.extra.specials {
			if s.quality != point.Good && (s.raw == raw || f.kind == float32Type && s.raw == floatBits(raw)) {
				return point.Value{}, s.quality
			}
		}
	}
	n := decimal{counts: int64(raw), exp: -int(max(f.decimals, 0))}
	switch f.kind {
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
	if f.extra != nil {
		n = n.linear(f.extra.scale, f.extra.offset)
	}
	if f.kind == float32Type && f.decimals >= 0 {
		n = n.round(-int(f.decimals))
	}
	if n.exp < math.MinInt8 || n.exp > math.MaxInt8 {
		return point.Value{}, point.Invalid
	}
	return point.Decimal(n.counts, int8(n.exp)), point.Good
}

func (f *field) raw(words []uint16) uint32 {
	if f.kind.words() == 1 {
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

// floatBits gives every NaN the same bits.
func floatBits(raw uint32) uint32 {
	const infinity, quietNaN = 0x7F800000, 0x7FC00000
	if raw&math.MaxInt32 > infinity {
		return quietNaN
	}
	return raw
}
