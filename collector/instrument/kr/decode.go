// This file decodes the KR's values, qualities, ASCII digits, clock and texts.

package kr

import (
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/encoding/japanese"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

const decimalsMask = 0x000F

var decimalsFormat = table.Format{
	Kind: point.KindNumber, Type: "int", Part: " bits 0-3",
	Decode: func(m *table.Image, at table.Addr) point.Value {
		return point.Int(int64(m.Word(at) & decimalsMask))
	},
}

// pvQuality returns the quality of a channel's value. It tests both the error codes in the value word and the flags in
// the status word, since the manual does not say that they come together.
func pvQuality(word, status uint16) point.Quality {
	value := int16(word)
	hasBit := func(bit int) bool { return status>>bit&1 != 0 }
	switch {
	case value == 32767:
		return point.OverRange
	case value == -32767:
		return point.UnderRange
	case value == 32766:
		return point.Burnout
	case value == 32765, value == 32764, value == -32765: // cold junction, formula, no data
		return point.Invalid
	case hasBit(burnoutBit):
		return point.Burnout
	case hasBit(overflowBit):
		return point.OverRange
	case hasBit(underflowBit):
		return point.UnderRange
	case hasBit(inputErrorBit), status&decimalsMask > 4:
		return point.Invalid
	case !hasBit(exponentialBit):
		return table.Valid(value >= -30000 && value <= 30000)
	}
	// The manual leaves open whether an error code is the mantissa or the whole word.
	if q := exponentCodeQuality(mantissa(word)); q != point.Good {
		return q
	}
	return exponentCodeQuality(word)
}

func exponentCodeQuality(code uint16) point.Quality {
	switch code {
	case 1023:
		return point.OverRange
	case 1022:
		return point.UnderRange
	case 1020:
		return point.Burnout
	case 1021, 1019, 1018, 1017:
		return point.Invalid
	}
	return point.Good
}

func mantissa(word uint16) uint16 { return word >> 5 & 0x3FF }

// decodeValue scales a value by the status word beside it. The exponent format is, from the top: a sign, 10 bits of
// mantissa, a sign and 4 bits of exponent.
func decodeValue(m *table.Image, at table.Addr) point.Value {
	word := m.Word(at)
	decimals := int8(m.Word(at+1) & decimalsMask)
	if !m.Bit(at+1, exponentialBit) {
		return point.Decimal(int64(int16(word)), -decimals)
	}
	counts, exp := int64(mantissa(word)), int8(word&0xF)
	if word&0x8000 != 0 {
		counts = -counts
	}
	if word&0x10 != 0 {
		exp = -exp
	}
	return point.Decimal(counts, exp-decimals)
}

// parseDigits reads a word of two ASCII digits, of which the first may be a space.
func parseDigits(word uint16) (n int, ok bool) {
	tens, ones := byte(word>>8), byte(word)
	if tens == ' ' {
		tens = '0'
	}
	return int(tens-'0')*10 + int(ones-'0'), tens-'0' <= 9 && ones-'0' <= 9
}

func decodeDigits(m *table.Image, at table.Addr) point.Value {
	if n, ok := parseDigits(m.Word(at)); ok {
		return point.Int(int64(n))
	}
	return point.Value{}
}

// decodeInputCount accepts a plain number as well as two ASCII digits: two digits cannot count 128 inputs, and the word
// beside it is a plain number.
func decodeInputCount(m *table.Image, at table.Addr) point.Value {
	if n := m.Int(at); n >= 1 && n <= maxChannels {
		return point.Int(int64(n))
	}
	return decodeDigits(m, at)
}

var clockFormat = table.Format{Kind: point.KindText, Type: "text", Decode: func(m *table.Image, at table.Addr) point.Value {
	t, err := time.Parse("20060102150405", "20"+strings.ReplaceAll(string(m.Bytes(at, 6)), " ", "0"))
	if err != nil {
		return point.Value{}
	}
	return point.Text(t.Format(time.DateTime))
}}

// decodeShiftJIS decodes a text, or returns its bytes as hex if they are not valid text.
func decodeShiftJIS(raw []byte) string {
	text, err := japanese.ShiftJIS.NewDecoder().String(string(raw))
	if err != nil || strings.ContainsFunc(text, func(r rune) bool { return r == unicode.ReplacementChar || unicode.IsControl(r) }) {
		return table.Hex(raw)
	}
	return text
}

// decodeUnit is decodeShiftJIS with one spelling for degrees.
// Japanese panels also write them with the half-width mark at byte 0xDF.
func decodeUnit(raw []byte) string {
	return strings.NewReplacer("℃", table.Celsius, "ﾟC", table.Celsius, "ﾟF", table.Fahrenheit).Replace(decodeShiftJIS(raw))
}
