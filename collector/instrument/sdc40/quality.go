// This file decides the quality of the SDC40's values. A faulty input has no error code in its value, so quality comes
// from the diagnostics read in the same scan.

package sdc40

import (
	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

// anyDiagnostic reports whether any of the diagnostics, numbered as on the display, is on.
func anyDiagnostic(m *table.Image, numbers ...int) bool {
	for _, n := range numbers {
		at, bit := alarms1Addr, n-1
		switch {
		case n >= 94:
			at, bit = alarms2Addr, n-94+10
		case n >= 80:
			at, bit = alarms2Addr, n-80+6
		case n >= 70:
			at, bit = alarms2Addr, n-70
		}
		if m.Bit(at, bit) {
			return true
		}
	}
	return false
}

func input1Quality(m *table.Image) point.Quality {
	switch {
	case anyDiagnostic(m, 70, 82, 97, 98, 99):
		return point.Invalid
	case anyDiagnostic(m, 7, 8, 9, 13):
		return point.Burnout
	case anyDiagnostic(m, 1):
		return point.OverRange
	case anyDiagnostic(m, 2): // the manual prints it as a second over-range, as it does AL04
		return point.UnderRange
	}
	return point.Good
}

func input2Quality(m *table.Image) point.Quality {
	switch {
	case anyDiagnostic(m, 71, 82, 97, 98, 99):
		return point.Invalid
	case anyDiagnostic(m, 3):
		return point.OverRange
	case anyDiagnostic(m, 4):
		return point.UnderRange
	}
	return point.Good
}

func motorQuality(m *table.Image) point.Quality {
	if anyDiagnostic(m, 10) {
		return point.Burnout
	}
	return table.Valid(!anyDiagnostic(m, 11, 12))
}

func (c controller) isSwapped(m *table.Image) bool {
	return c.variant == variantA && m.Last(swappedAddr) != 0
}

// pvQuality also requires input 2 to be good where it is unknown which input feeds the value.
func (c controller) pvQuality(m *table.Image) point.Quality {
	mayUseInput2 := c.isSwapped(m) || c.hasOption("input2") || c.variant == table.Undecided
	if q := input1Quality(m); q != point.Good || !mayUseInput2 {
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

// derivedQuality returns the Check of a value that is computed from another.
func derivedQuality(source func(*table.Image) point.Quality) func(*table.Image) point.Quality {
	return func(m *table.Image) point.Quality { return table.Valid(source(m) == point.Good) }
}
