package table

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"looplog/storage/point"
)

// Row is one point.
type Row struct {
	Name string
	At   Addr
	As   Format
	Note string // for the manual

	// Check, if set, gives the quality before the word is decoded.
	Check func(*Image) point.Quality
	// When, if set, says whether the device has the point at present.
	When func(*Image) bool
	// Alarm, if set, says whether the point's being true is an alarm.
	Alarm func(*Image) bool

	// Elsewhere says that the word at At is not always read: only what Check and As use counts.
	Elsewhere bool

	Watch  Watch // for fast rows with a Scale
	Drifts bool  // for slow rows: see instrument.Point
}

// Always is an Alarm that depends on no setting.
func Always(*Image) bool { return true }

// Format turns words into a value.
type Format struct {
	Kind point.Kind
	// Decode returns the value, or the zero Value for words that are invalid.
	Decode func(m *Image, at Addr) point.Value
	Unit   string
	UnitOf func(*Image) string // in place of Unit
	Scale  *Scale              // in place of Unit; the value is then only as good as the scaling

	Type, Part string // for the manual: "int16", " bit 3"
}

func (f Format) unitWord() string {
	if f.Scale != nil && !f.Scale.NoUnit {
		return "EU"
	}
	return f.Unit
}

// Number returns a format for numbers that a model decodes itself.
func Number(kind, unit string, decode func(*Image, Addr) point.Value) Format {
	return Format{Kind: point.KindNumber, Type: kind, Unit: unit, Decode: decode}
}

// Flag returns a format for bools that a model decodes itself.
func Flag(part string, is func(*Image, Addr) bool) Format {
	return Format{Kind: point.KindBool, Type: "bool", Part: part, Decode: func(m *Image, at Addr) point.Value {
		return point.Bool(is(m, at))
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
	kind := "int"
	if decimals > 0 {
		kind = "0." + strings.Repeat("0", decimals)
	}
	return Number(kind, unit, func(m *Image, at Addr) point.Value { return Shift(m.Int(at), decimals) })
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

// Text is a text of some words. decode gets it without its padding.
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

// Hex stands in for a text that cannot be decoded.
func Hex(text []byte) string { return strings.ToUpper(hex.EncodeToString(text)) }

// Valid returns the quality of a value that is good only if ok.
func Valid(ok bool) point.Quality {
	if ok {
		return point.Good
	}
	return point.Invalid
}

// Within returns a Check that a word lies between low and high.
func Within(at Addr, low, high int) func(*Image) point.Quality {
	return func(m *Image) point.Quality { return Valid(m.Int(at) >= low && m.Int(at) <= high) }
}

// Series returns the rows for the numbers first to last. Each is named by putting its number into the pattern.
func Series(pattern string, first, last int, row func(n int) Row) []Row {
	var rows []Row
	for n := first; n <= last; n++ {
		r := row(n)
		r.Name = fmt.Sprintf(pattern, n)
		rows = append(rows, r)
	}
	return rows
}

// Bits is Series for consecutive bits of one word, starting at bit. The rows are otherwise like the one given.
func Bits(pattern string, first, last, bit int, like Row) []Row {
	return Series(pattern, first, last, func(n int) Row {
		like.As = Bit(bit + n - first)
		return like
	})
}

// Prefix puts a channel's name before the names of its rows.
func Prefix(channel int, rows []Row) []Row {
	for i := range rows {
		rows[i].Name = fmt.Sprintf("ch%d.%s", channel, rows[i].Name)
	}
	return rows
}

// ChannelUnits is the key `units` of a model with channels: units = { ch3 = "bar" }.
type ChannelUnits map[string]string

// Of returns the unit given for a channel, if any.
func (u ChannelUnits) Of(channel int) string { return u["ch"+strconv.Itoa(channel)] }

// Check reports names that are no channel's.
func (u ChannelUnits) Check(channels int, problem func(key, message string)) {
	for _, name := range slices.Sorted(maps.Keys(u)) {
		if n, _ := strconv.Atoi(strings.TrimPrefix(name, "ch")); n < 1 || n > channels || name != "ch"+strconv.Itoa(n) {
			problem("units", fmt.Sprintf(`%q is not one of ch1 to ch%d; write such as units = { ch2 = "bar" }`, name, channels))
		}
	}
}

// sample decodes the row, and leaves in m.use what it used. It reports false if there is nothing to say yet.
// unit, if not empty, replaces that of the scale.
func (r *Row) sample(m *Image, unit string) (point.Sample, bool) {
	if r.When != nil && !r.When(m) {
		return point.Sample{}, false
	}
	s := point.Sample{Point: r.Name, Alarm: r.Alarm != nil && r.Alarm(m)}
	m.use = usage{}
	s.Unit = r.As.unit(m, unit)
	if !r.Elsewhere {
		m.Word(r.At)
	}
	if r.Check != nil {
		s.Quality = r.Check(m)
	}
	if s.Quality == point.Good {
		s.Value = r.As.Decode(m, r.At)
		s.Quality = Valid(s.Value.Kind() != point.KindNone)
	}
	switch {
	case m.use.lost:
		s.Value, s.Quality = point.Value{}, point.NoResponse
	case m.use.refused:
		s.Value, s.Quality = point.Value{}, point.DeviceError
	}
	return s, !m.use.unread
}

// unit must be the first to use the image for a row.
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
	if m.use.unknown {
		return ""
	}
	return unit
}
