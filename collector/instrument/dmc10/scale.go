package dmc10

import (
	"cmp"
	"slices"

	"looplog/collector/instrument/table"
)

// The event types that are alarms, that have a limit, and that have a second one.
var (
	alarmTypes = []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 15, 17, 18, 19, 20, 22, 23, 24, 25, 26, 27, 30}
	mainTypes  = []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 17, 18, 22, 23, 24, 25, 26, 27}
	subTypes   = []int{3, 6, 9, 17, 24, 27}
)

func isThermocouple(input int) bool { return input >= 1 && input <= 14 }

func isRTD(input int) bool { return input >= 21 && input <= 34 }

func isLinear(input int) bool { return input >= 41 && input <= 44 }

// wholeDegrees lists the input types that have no decimals, whatever the decimals word says.
var wholeDegrees = []int{1, 5, 7, 10, 11, 12, 13, 14, 21, 24, 27, 28}

func (d module) scale(channel int) *table.Scale {
	return &table.Scale{Name: "scaled", Unit: d.units.Of(channel), From: []table.Addr{d.scalingOf(channel)}, Read: func(m *table.Image) table.Setting {
		s := setting(m, channel)
		s.Ignored = !d.isLoop(m, channel)
		return s
	}}
}

func setting(m *table.Image, channel int) table.Setting {
	at := inputOf(channel)
	input := m.Int(at + inputType)
	s := table.Setting{Decimals: table.Decimals(m.Int(at+decimals), 3)}
	if s.Linear = !isThermocouple(input) && !isRTD(input); s.Linear {
		return s
	}
	if slices.Contains(wholeDegrees, input) {
		s.Decimals = 0
	}
	// The manual calls unit 1 only a "special unit", but offers it for temperature sensors alone.
	return s.Temperature(m.Int(at+unitCode), 1, table.Fahrenheit)
}

// limit is an event's limit, which has the scale of what the event watches.
func (d module) limit(event, offset int, types []int, note string) table.Row {
	base := eventOf(event)
	scale := &table.Scale{Name: "by type", Read: func(m *table.Image) table.Setting { return d.limitSetting(m, base, types) }}
	for n := 1; n <= d.channels; n++ {
		scale.From = append(scale.From, d.scalingOf(n))
	}
	as := table.Scaled(scale)
	as.UnitOf = func(m *table.Image) string { return scale.Read(m).Unit }
	return table.Row{At: base.Plus(offset), As: as, Note: note}
}

func (d module) limitSetting(m *table.Image, base table.Addr, types []int) table.Setting {
	const heaterBreak, heaterShort, anyChannel, allChannels = 17, 18, 5, 6
	none := table.Setting{Decimals: table.NoDecimals}
	kind, watched := m.Int(base+eventType), m.Int(base+eventChannel)
	switch {
	case !slices.Contains(types, kind):
		return none
	case kind == heaterBreak, kind == heaterShort:
		return table.Setting{Decimals: 1, Unit: "A"}
	}
	// A limit for several channels has a scale only if they agree on one.
	var found []table.Setting
	for n := 1; n <= d.channels; n++ {
		if n == watched || (watched == anyChannel || watched == allChannels) && d.isLoop(m, n) {
			s := setting(m, n)
			found = append(found, table.Setting{Decimals: s.Decimals, Unit: cmp.Or(d.units.Of(n), d.unit, s.Unit)})
		}
	}
	if found = slices.Compact(found); len(found) != 1 {
		return none
	}
	return found[0]
}
