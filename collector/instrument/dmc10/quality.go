// This file decides which of a DMC10's channels are control loops, and the quality of their process values.

package dmc10

import (
	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

// hasFeedback reports whether the valve mode uses position feedback.
func hasFeedback(m *table.Image) bool {
	return m.Given(valveModeAddr) == 1 || m.Given(valveModeAddr) == 2
}

// valveCount returns how many loops there are when the upper inputs carry valve feedback or remote setpoints.
func (d module) valveCount() int { return d.channels / 2 }

// isLoop reports whether a channel's input is in use as a process value.
func (d module) isLoop(m *table.Image, channel int) bool {
	input := inputSettingsAddr(channel) + inputTypeOffset
	if m.Known(input) && m.Last(input) == 0 {
		return false
	}
	return channel <= d.valveCount() || m.Given(remoteSPAddr) == 0 && !hasFeedback(m)
}

// pvQuality uses the alarm bits, not the value: a faulty input runs off scale to a number that looks ordinary.
func (d module) pvQuality(m *table.Image, channel int) point.Quality {
	alarm := func(bit int) bool { return m.Bit(pvAlarmsAddr, bit+channel-1) }
	switch {
	case !d.isLoop(m, channel), alarm(converterBit):
		return point.Invalid
	case alarm(coldJunctionBit) && isRTD(m.Int(inputSettingsAddr(channel)+inputTypeOffset)):
		return point.Burnout
	case alarm(coldJunctionBit):
		return point.Invalid
	case alarm(overBit):
		return point.OverRange
	case alarm(underBit):
		return point.UnderRange
	}
	return point.Good
}
