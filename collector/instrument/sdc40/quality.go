package sdc40

import (
	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

// A faulty input has no code in its value: quality comes from the diagnostics read in the same request.

// raised reports whether any of the diagnostics, numbered as on the display, is on.
func raised(m *table.Image, numbers ...int) bool {
	for _, n := range numbers {
		at, bit := alarms1, n-1
		switch {
		case n >= 94:
			at, bit = alarms2, n-94+10
		case n >= 80:
			at, bit = alarms2, n-80+6
		case n >= 70:
			at, bit = alarms2, n-70
		}
		if m.Bit(at, bit) {
			return true
		}
	}
	return false
}

func input1Quality(m *table.Image) point.Quality {
	switch {
	case raised(m, 70, 82, 97, 98, 99):
		return point.Invalid
	case raised(m, 7, 8, 9, 13):
		return point.Burnout
	case raised(m, 1):
		return point.OverRange
	case raised(m, 2): // printed as a second over-range, as is AL04
		return point.UnderRange
	}
	return point.Good
}

func input2Quality(m *table.Image) point.Quality {
	switch {
	case raised(m, 71, 82, 97, 98, 99):
		return point.Invalid
	case raised(m, 3):
		return point.OverRange
	case raised(m, 4):
		return point.UnderRange
	}
	return point.Good
}

func motorQuality(m *table.Image) point.Quality {
	if raised(m, 10) {
		return point.Burnout
	}
	return table.Valid(!raised(m, 11, 12))
}

func (c controller) isSwapped(m *table.Image) bool {
	return c.variant == variantA && m.Last(swapped) != 0
}

// pvQuality also heeds input 2 where nothing tells which of the two feeds the value.
func (c controller) pvQuality(m *table.Image) point.Quality {
	either := c.isSwapped(m) || c.has("input2") || c.variant == table.Undecided
	if q := input1Quality(m); q != point.Good || !either {
		return q
	}
	return table.Valid(input2Quality(m) == point.Good)
}

func (c controller) pv2Quality(m *table.Image) point.Quality {
	if q := input2Quality(m); q != point.Good || !c.isSwapped(m) {
		return q
	}
	return table.Valid(input1Quality(m) == point.Good)
}

// derived is the quality of a value that is computed from another.
func derived(source func(*table.Image) point.Quality) func(*table.Image) point.Quality {
	return func(m *table.Image) point.Quality { return table.Valid(source(m) == point.Good) }
}
