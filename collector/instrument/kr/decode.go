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

var decimalsField = table.Format{Kind: point.KindNumber, Type: "int", Part: " bits 0-3", Decode: func(m *table.Image, at table.Addr) point.Value {
	return point.Int(int64(m.Word(at) & decimalsMask))
}}

// quality judges a channel's value word and status word. The manual does not say that codes and flags come together.
func quality(word, status uint16) point.Quality {
	value, flag := int16(word), func(bit int) bool { return status>>bit&1 != 0 }
	switch {
	case value == 32767:
		return point.OverRange
	case value == -32767:
		return point.UnderRange
	case value == 32766:
		return point.Burnout
	case value == 32765, value == 32764, value == -32765: // cold junction, formula, no data
		return point.Invalid
	case flag(burnoutBit):
		return point.Burnout
	case flag(overflowBit):
		return point.OverRange
	case flag(underflowBit):
		return point.UnderRange
	case flag(inputErrorBit), status&decimalsMask > 4:
		return point.Invalid
	case !flag(exponentialBit):
		return table.Valid(value >= -30000 && value <= 30000)
	}
	// The manual leaves open whether an error code is the mantissa or the whole word.
	if q := exponentError(mantissa(word)); q != point.Good {
		return q
	}
	return exponentError(word)
}

func exponentError(code uint16) point.Quality {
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
	word, decimals := m.Word(at), int8(m.Word(at+1)&decimalsMask)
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

// digits reads a word of two ASCII digits, of which the first may be a space.
func digits(word uint16) (n int, ok bool) {
	tens, ones := byte(word>>8), byte(word)
	if tens == ' ' {
		tens = '0'
	}
	return int(tens-'0')*10 + int(ones-'0'), tens-'0' <= 9 && ones-'0' <= 9
}

func decodeDigits(m *table.Image, at table.Addr) point.Value {
	if n, ok := digits(m.Word(at)); ok {
		return point.Int(int64(n))
	}
	return point.Value{}
}

// decodeInputCount also takes a plain number: two digits cannot count 128 inputs, and the word beside it is one.
func decodeInputCount(m *table.Image, at table.Addr) point.Value {
	if n := m.Int(at); n >= 1 && n <= maxChannels {
		return point.Int(int64(n))
	}
	return decodeDigits(m, at)
}

var clockText = table.Format{Kind: point.KindText, Type: "text", Decode: func(m *table.Image, at table.Addr) point.Value {
	t, err := time.Parse("20060102150405", "20"+strings.ReplaceAll(string(m.Bytes(at, 6)), " ", "0"))
	if err != nil {
		return point.Value{}
	}
	return point.Text(t.Format(time.DateTime))
}}

// shiftJIS decodes a text, or gives its bytes as hex if they are no text.
func shiftJIS(raw []byte) string {
	text, err := japanese.ShiftJIS.NewDecoder().String(string(raw))
	if err != nil || strings.ContainsFunc(text, func(r rune) bool { return r == unicode.ReplacementChar || unicode.IsControl(r) }) {
		return table.Hex(raw)
	}
	return text
}

// unitText is shiftJIS with one spelling for degrees. Japanese panels also write them with the half-width mark DF.
func unitText(raw []byte) string {
	return strings.NewReplacer("℃", table.Celsius, "ﾟC", table.Celsius, "ﾟF", table.Fahrenheit).Replace(shiftJIS(raw))
}
