package dmc10

import (
	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

func hasFeedback(m *table.Image) bool { return m.Given(valveMode) == 1 || m.Given(valveMode) == 2 }

// valves returns how many loops there are when the upper inputs carry valve feedback or remote setpoints.
func (d module) valves() int { return d.channels / 2 }

// isLoop reports whether a channel's input is in use, and as a process value.
func (d module) isLoop(m *table.Image, channel int) bool {
	input := inputOf(channel) + inputType
	if m.Known(input) && m.Last(input) == 0 {
		return false
	}
	return channel <= d.valves() || m.Given(remoteSP) == 0 && !hasFeedback(m)
}

// pvQuality goes by the alarm bits alone: a faulty input runs off scale to a number that looks ordinary.
func (d module) pvQuality(m *table.Image, channel int) point.Quality {
	alarm := func(bit int) bool { return m.Bit(pvAlarms, bit+channel-1) }
	switch {
	case !d.isLoop(m, channel), alarm(converterBit):
		return point.Invalid
	case alarm(junctionBit) && isRTD(m.Int(inputOf(channel)+inputType)):
		return point.Burnout
	case alarm(junctionBit):
		return point.Invalid
	case alarm(overBit):
		return point.OverRange
	case alarm(underBit):
		return point.UnderRange
	}
	return point.Good
}
