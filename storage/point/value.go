// This file holds Value, and its conversions to and from text, JSON and floats.

package point

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Kind is the type of a Value. The numbers are stored on disk.
type Kind uint8

// The kinds. KindNone is the absent value of a sample that is not good.
const (
	KindNone Kind = iota
	KindNumber
	KindBool
	KindText
)

// String returns "none", "number", "bool" or "text".
func (k Kind) String() string { return [...]string{"none", "number", "bool", "text"}[k&3] }

// Value is an exact decimal, a bool or a text. The zero Value is absent.
// Values are comparable, and 1.0 differs from 1.00: resolution is part of the record.
type Value struct {
	text   string
	counts int64
	exp    int8
	kind   Kind
}

// Decimal returns counts × 10^exp, so Decimal(-1230, -2) is -12.30.
func Decimal(counts int64, exp int8) Value { return Value{kind: KindNumber, counts: counts, exp: exp} }

// Int returns a whole number.
func Int(n int64) Value { return Decimal(n, 0) }

// Bool returns a bool value.
func Bool(b bool) Value {
	if b {
		return Value{kind: KindBool, counts: 1}
	}
	return Value{kind: KindBool}
}

// Text returns a text value.
func Text(s string) Value { return Value{kind: KindText, text: s} }

// ParseDecimal reads a number such as "-12.30" or "1.5e-3" and keeps its decimals as written.
func ParseDecimal(s string) (Value, error) {
	digits := s
	exp := int64(0)
	if i := strings.IndexAny(s, "eE"); i >= 0 {
		var err error
		if exp, err = strconv.ParseInt(s[i+1:], 10, 16); err != nil {
			return Value{}, fmt.Errorf("%q is not a number", s)
		}
		digits = s[:i]
	}
	whole, fraction, _ := strings.Cut(digits, ".")
	counts, err := strconv.ParseInt(whole+fraction, 10, 64)
	if err != nil || strings.ContainsAny(fraction, "+-") {
		return Value{}, fmt.Errorf("%q is not a number of at most 18 digits", s)
	}
	exp -= int64(len(fraction))
	if exp < math.MinInt8 || exp > math.MaxInt8 {
		return Value{}, fmt.Errorf("%q is too large or too small a number", s)
	}
	return Decimal(counts, int8(exp)), nil
}

// Kind returns the value's type.
func (v Value) Kind() Kind { return v.kind }

// Counts returns a number's digits as an integer, such as -1230 for -12.30; for a bool, 0 or 1.
func (v Value) Counts() int64 { return v.counts }

// Exp returns a number's decimal exponent: -1 for tenths.
func (v Value) Exp() int8 { return v.exp }

// True reports whether v is the bool true.
func (v Value) True() bool { return v.kind == KindBool && v.counts != 0 }

// Float returns the float nearest to a number, 0 or 1 for a bool, and NaN otherwise.
func (v Value) Float() float64 {
	const exactCounts, exactPower = 1 << 53, 22
	switch {
	case v.kind != KindNumber && v.kind != KindBool:
		return math.NaN()
	case v.counts > exactCounts || v.counts < -exactCounts || v.exp > exactPower || v.exp < -exactPower:
		f, _ := strconv.ParseFloat(v.String(), 64) // our own digits, and within a float's range
		return f
	case v.exp < 0:
		return float64(v.counts) / math.Pow10(-int(v.exp))
	default:
		return float64(v.counts) * math.Pow10(int(v.exp))
	}
}

// Append adds the value's plain text to dst: a number with all its decimals and no exponent,
// "true" or "false", the text itself, or nothing for an absent value.
func (v Value) Append(dst []byte) []byte {
	switch v.kind {
	case KindNumber:
		return v.appendNumber(dst)
	case KindBool:
		return strconv.AppendBool(dst, v.counts != 0)
	default:
		return append(dst, v.text...)
	}
}

func (v Value) appendNumber(dst []byte) []byte {
	if v.exp >= 0 {
		dst = strconv.AppendInt(dst, v.counts, 10)
		for i := int8(0); i < v.exp && v.counts != 0; i++ {
			dst = append(dst, '0')
		}
		return dst
	}
	magnitude := uint64(v.counts)
	if v.counts < 0 {
		dst = append(dst, '-')
		magnitude = -magnitude
	}
	var buf [20]byte
	digits := strconv.AppendUint(buf[:0], magnitude, 10)
	whole := len(digits) + int(v.exp)
	if whole > 0 {
		dst = append(append(dst, digits[:whole]...), '.')
		return append(dst, digits[whole:]...)
	}
	dst = append(dst, '0', '.')
	for ; whole < 0; whole++ {
		dst = append(dst, '0')
	}
	return append(dst, digits...)
}

// String returns what Append adds.
func (v Value) String() string {
	if v.kind == KindText {
		return v.text
	}
	return string(v.Append(make([]byte, 0, 24)))
}

// MarshalJSON writes a number with its decimals, a bool, a string or null.
func (v Value) MarshalJSON() ([]byte, error) {
	switch v.kind {
	case KindNone:
		return []byte("null"), nil
	case KindText:
		return json.Marshal(v.text)
	default:
		return v.Append(nil), nil
	}
}

// UnmarshalJSON is the inverse of MarshalJSON.
func (v *Value) UnmarshalJSON(data []byte) (err error) {
	switch s := string(data); {
	case s == "null":
		*v = Value{}
	case s == "true" || s == "false":
		*v = Bool(s == "true")
	case strings.HasPrefix(s, `"`):
		*v = Text("")
		err = json.Unmarshal(data, &v.text)
	default:
		*v, err = ParseDecimal(s)
	}
	return err
}
