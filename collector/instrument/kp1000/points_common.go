package kp1000

import (
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

// What a state or setting means is the same in both protocols.

// The run states, numbered as in Modbus.
const (
	stateReset = 1 + iota
	stateRun
	stateFast
	stateStop
	stateEnd
	stateAdvance
)

const (
	alarms      = 4
	timeSignals = 5
)

func isRunState(state int) bool { return state >= stateReset && state <= stateAdvance }

// isRunning counts STOP as a pause within a run.
func isRunning(state int) bool { return isRunState(state) && state != stateReset && state != stateEnd }

func isSensor(input int) bool { return input >= 1 && input <= 28 || input >= 41 && input <= 57 }

func isLinear(input int) bool { return input >= 31 && input <= 37 }

// inputSetting gives the unit of an input type. A linear input has none, and there is no Fahrenheit.
func inputSetting(input, unit int) table.Setting {
	const kelvinCode, goldIron, platinumCobalt = 2, 21, 52
	switch {
	case !isSensor(input):
		return table.Setting{Linear: true}
	case input == goldIron, input == platinumCobalt:
		return table.Setting{Unit: table.Kelvin}
	}
	return table.Setting{}.Temperature(unit, kelvinCode, table.Kelvin)
}

func statusQuality(status int) point.Quality {
	switch status {
	case 1:
		return point.OverRange
	case 2:
		return point.UnderRange
	}
	return table.Valid(status == 0)
}

// seconds converts the two halves of the program time. unit is 0 for day:hour, 1 for hour:minute, 2 for minute:second.
func seconds(high, low, unit int) point.Value {
	if unit < 0 || unit > 2 || high < 0 || low < 0 || low > 59 {
		return point.Value{}
	}
	steps := [...]int64{86400, 3600, 60, 1}
	return point.Int(int64(high)*steps[unit] + int64(low)*steps[unit+1])
}

// runRows are the points that follow from the run state.
func runRows(at table.Addr, state func(*table.Image) int) []table.Row {
	known := func(m *table.Image) point.Quality { return table.Valid(isRunState(state(m))) }
	flag := func(name, note string, is func(int) bool) table.Row {
		return table.Row{Name: name, At: at, Check: known, Note: note, As: table.Flag("", func(m *table.Image, _ table.Addr) bool { return is(state(m)) })}
	}
	return []table.Row{
		{
			Name: "run_state", At: at, Check: known, Note: "1 RESET, 2 RUN, 3 FAST (Modbus only), 4 STOP, 5 END, 6 ADV",
			As: table.Number("int", "", func(m *table.Image, _ table.Addr) point.Value { return point.Int(int64(state(m))) }),
		},
		flag("running", "RUN, FAST, STOP or ADV", isRunning),
		flag("hold", "STOP", func(s int) bool { return s == stateStop }),
		flag("ended", "END", func(s int) bool { return s == stateEnd }),
	}
}

// alarmKind is how an alarm compares. The zero value is a kind that the manual does not list.
type alarmKind struct{ listed, deviation, low bool }

// alarmSettingRows are each alarm's kind, which is at kindAt, and its limit.
func alarmSettingRows(kindAt func(n int) table.Addr, kindOf func(*table.Image, table.Addr) alarmKind, limit func(n int) table.Row) []table.Row {
	flag := func(note string, is func(alarmKind) bool) func(int) table.Row {
		return func(n int) table.Row {
			return table.Row{
				At: kindAt(n), Note: note, As: table.Flag("", func(m *table.Image, at table.Addr) bool { return is(kindOf(m, at)) }),
				Check: func(m *table.Image) point.Quality { return table.Valid(kindOf(m, kindAt(n)).listed) },
			}
		}
	}
	return slices.Concat(
		table.Series("alarm%d_limit", 1, alarms, func(n int) table.Row {
			row := limit(n)
			row.Note = "of a deviation alarm, an offset from the setpoint"
			row.Check = func(m *table.Image) point.Quality {
				m.Await(kindAt(n))
				return table.Valid(m.Refused(kindAt(n)) || kindOf(m, kindAt(n)).listed)
			}
			return row
		}),
		table.Series("alarm%d_deviation", 1, alarms, flag("false for an absolute alarm", func(k alarmKind) bool { return k.deviation })),
		table.Series("alarm%d_low", 1, alarms, flag("false for a high alarm", func(k alarmKind) bool { return k.low })))
}
