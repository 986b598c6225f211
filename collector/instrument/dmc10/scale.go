// This file works out the decimals and unit of a DMC10's inputs and event limits.

package dmc10

import (
	"cmp"
	"slices"

	"looplog/collector/instrument/table"
)

// The event types that are alarms, that have a limit, and that have a second one.
var (
	alarmTypes     = []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 15, 17, 18, 19, 20, 22, 23, 24, 25, 26, 27, 30}
	mainLimitTypes = []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 17, 18, 22, 23, 24, 25, 26, 27}
	subLimitTypes  = []int{3, 6, 9, 17, 24, 27}
)

func isThermocouple(input int) bool { return input >= 1 && input <= 14 }

func isRTD(input int) bool { return input >= 21 && input <= 34 }

func isLinear(input int) bool { return input >= 41 && input <= 44 }

// wholeDegreeTypes lists the input types that have no decimals, whatever the decimals word says.
var wholeDegreeTypes = []int{1, 5, 7, 10, 11, 12, 13, 14, 21, 24, 27, 28}

func (d module) scale(channel int) *table.Scale {
	return &table.Scale{
		Name: "scaled", Unit: d.units.Of(channel), From: []table.Addr{d.scalingBlockAddr(channel)},
		Read: func(m *table.Image) table.Setting {
			s := inputSetting(m, channel)
			s.Ignored = !d.isLoop(m, channel)
			return s
		},
	}
}

func inputSetting(m *table.Image, channel int) table.Setting {
	at := inputSettingsAddr(channel)
	input := m.Int(at + inputTypeOffset)
	s := table.Setting{Decimals: table.Decimals(m.Int(at+decimalsOffset), 3)}
	s.Linear = !isThermocouple(input) && !isRTD(input)
	if s.Linear {
		return s
	}
	if slices.Contains(wholeDegreeTypes, input) {
		s.Decimals = 0
	}
	// The manual calls unit 1 only a "special unit", but offers it for temperature sensors alone.
	return s.Temperature(m.Int(at+unitCodeOffset), 1, table.Fahrenheit)
}

// limitRow returns the row of an event's limit, which has the scale of what the event watches.
func (d module) limitRow(event, offset int, types []int, note string) table.Row {
	base := eventSettingsAddr(event)
	scale := &table.Scale{Name: "by type", Read: func(m *table.Image) table.Setting { return d.limitSetting(m, base, types) }}
	for n := 1; n <= d.channels; n++ {
		scale.From = append(scale.From, d.scalingBlockAddr(n))
	}
	format := table.Scaled(scale)
	format.UnitOf = func(m *table.Image) string { return scale.Read(m).Unit }
	return table.Row{At: base.Plus(offset), As: format, Note: note}
}

func (d module) limitSetting(m *table.Image, base table.Addr, types []int) table.Setting {
	const heaterBreak, heaterShort = 17, 18 // event types
	const anyChannel, allChannels = 5, 6    // event channels
	none := table.Setting{Decimals: table.NoDecimals}
	eventType := m.Int(base + eventTypeOffset)
	watched := m.Int(base + eventChannelOffset)
	switch {
	case !slices.Contains(types, eventType):
		return none
	case eventType == heaterBreak, eventType == heaterShort:
		return table.Setting{Decimals: 1, Unit: "A"}
	}
	// A limit for several channels has a scale only if they agree on one.
	var found []table.Setting
	for n := 1; n <= d.channels; n++ {
		if n == watched || (watched == anyChannel || watched == allChannels) && d.isLoop(m, n) {
			s := inputSetting(m, n)
			found = append(found, table.Setting{Decimals: s.Decimals, Unit: cmp.Or(d.units.Of(n), d.unit, s.Unit)})
		}
	}
	found = slices.Compact(found)
	if len(found) != 1 {
		return none
	}
	return found[0]
}
