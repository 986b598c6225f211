// This file holds Format, which turns words into a value, and the common formats.

package table

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"looplog/storage/point"
)

// Format turns words into a value.
type Format struct {
	Kind point.Kind
	// Decode returns the value, or the zero Value for words that are invalid.
	Decode func(m *Image, at Addr) point.Value
	Unit   string
	UnitOf func(*Image) string // in place of Unit
	Scale  *Scale              // in place of Unit; the value then depends on the scaling

	Type, Part string // for the point tables in the docs: "int16", " bit 3"
}

// unitLabel returns the unit as the point tables show it. EU stands for the input's engineering unit.
func (f Format) unitLabel() string {
	if f.Scale != nil && !f.Scale.NoUnit {
		return "EU"
	}
	return f.Unit
}

// Number returns a format for numbers that a model decodes itself.
func Number(typeName, unit string, decode func(*Image, Addr) point.Value) Format {
	return Format{Kind: point.KindNumber, Type: typeName, Unit: unit, Decode: decode}
}

// Flag returns a format for bools that a model decodes itself.
func Flag(part string, isTrue func(*Image, Addr) bool) Format {
	return Format{Kind: point.KindBool, Type: "bool", Part: part, Decode: func(m *Image, at Addr) point.Value {
		return point.Bool(isTrue(m, at))
	}}
}

// The plain formats.
var (
	Int     = Fixed(0, "")
	Percent = Fixed(1, "%")
	Seconds = Fixed(0, "s")
	Raw     = Number("uint16", "", func(m *Image, at Addr) point.Value { return point.Int(int64(m.Word(at))) })
	NotZero = Flag("", func(m *Image, at Addr) bool { return m.Word(at) != 0 })
)

// Fixed is a signed word with a fixed number of decimals.
func Fixed(decimals int, unit string) Format {
	typeName := "int"
	if decimals > 0 {
		typeName = "0." + strings.Repeat("0", decimals)
	}
	return Number(typeName, unit, func(m *Image, at Addr) point.Value { return Shift(m.Int(at), decimals) })
}

// Shift returns counts with that many decimals, or the zero Value if decimals is NoDecimals.
func Shift(counts, decimals int) point.Value {
	if decimals == NoDecimals {
		return point.Value{}
	}
	return point.Decimal(int64(counts), int8(-decimals))
}

// Bit is one bit of a word, counted from the least significant.
func Bit(n int) Format {
	return Flag(fmt.Sprintf(" bit %d", n), func(m *Image, at Addr) bool { return m.Bit(at, n) })
}

// Is is true while the word is one of the codes.
func Is(codes ...int) Format {
	part := " = " + strings.ReplaceAll(strings.Trim(fmt.Sprint(codes), "[]"), " ", ", ")
	return Flag(part, func(m *Image, at Addr) bool { return slices.Contains(codes, m.Int(at)) })
}

// Text is a text that takes the given number of words. decode gets it without its padding.
func Text(words int, decode func([]byte) string) Format {
	return Format{Kind: point.KindText, Type: "text", Decode: func(m *Image, at Addr) point.Value {
		return point.Text(decode(Trim(m.Bytes(at, words))))
	}}
}

// Trim cuts a text at its first NUL and drops trailing spaces.
func Trim(text []byte) []byte {
	text, _, _ = bytes.Cut(text, []byte{0})
	return bytes.TrimRight(text, " ")
}

// ASCII returns printable text as it is, and any other as hex.
func ASCII(text []byte) string {
	if slices.ContainsFunc(text, func(c byte) bool { return c < ' ' || c > '~' }) {
		return Hex(text)
	}
	return string(text)
}

// Hex returns the bytes in upper-case hex, for a text that cannot be decoded.
func Hex(text []byte) string { return strings.ToUpper(hex.EncodeToString(text)) }

// unit returns the unit of a value, or "" if it depends on a word that has no value yet. It tests m.used, so it must
// run before anything else uses the image for the row.
func (f *Format) unit(m *Image, override string) string {
	unit := f.Unit
	switch {
	case f.UnitOf != nil:
		unit = f.UnitOf(m)
	case f.Scale == nil || f.Scale.NoUnit:
	case f.Scale.Unit != "", override != "":
		return cmp.Or(f.Scale.Unit, override)
	default:
		unit = f.Scale.Read(m).Unit
	}
	if m.used.noValue {
		return ""
	}
	return unit
}
