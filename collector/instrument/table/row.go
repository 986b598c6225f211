// This file holds Row, which defines one point, the helpers that build rows, and the decoding of a row into a sample.

package table

import (
	"fmt"

	"looplog/storage/point"
)

// Row is one point.
type Row struct {
	Name string
	At   Addr
	As   Format
	Note string // for the point tables in the docs

	// Check, if set, gives the quality before the word is decoded.
	Check func(*Image) point.Quality
	// When, if set, reports whether the device has the point at present.
	When func(*Image) bool
	// Alarm, if set, reports whether the value true is an alarm.
	Alarm func(*Image) bool

	// Elsewhere means that the word at At is not always read: the row depends only on the words that Check and As use.
	Elsewhere bool

	Watch  Watch // for fast rows with a Scale
	Drifts bool  // for slow rows: see instrument.Point
}

// Always is an Alarm that depends on no setting.
func Always(*Image) bool { return true }

// Valid returns point.Good if ok, and otherwise point.Invalid.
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

// Bits is Series for consecutive bits of one word, starting at firstBit. The other fields are copied from template.
func Bits(pattern string, first, last, firstBit int, template Row) []Row {
	return Series(pattern, first, last, func(n int) Row {
		template.As = Bit(firstBit + n - first)
		return template
	})
}

// sample decodes the row, and leaves in m.used the state of the words that it used. It reports false if the row does
// not apply or one of its words is unread. unit, if not empty, replaces that of the scale.
func (r *Row) sample(m *Image, unit string) (point.Sample, bool) {
	if r.When != nil && !r.When(m) {
		return point.Sample{}, false
	}
	s := point.Sample{Point: r.Name, Alarm: r.Alarm != nil && r.Alarm(m)}
	m.used = usage{}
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
	case m.used.noResponse:
		s.Value, s.Quality = point.Value{}, point.NoResponse
	case m.used.refused:
		s.Value, s.Quality = point.Value{}, point.DeviceError
	}
	return s, !m.used.unread
}
