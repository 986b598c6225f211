// This file holds the KP1000's states, settings and points that mean the same in both protocols.

package kp1000

import (
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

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
	alarmCount      = 4
	timeSignalCount = 5
)

func isRunState(state int) bool { return state >= stateReset && state <= stateAdvance }

// isRunning counts STOP as a pause within a run.
func isRunning(state int) bool { return isRunState(state) && state != stateReset && state != stateEnd }

func isSensor(input int) bool { return input >= 1 && input <= 28 || input >= 41 && input <= 57 }

func isLinear(input int) bool { return input >= 31 && input <= 37 }

// inputSetting gives the unit of an input type. A linear input has none, and there is no Fahrenheit.
func inputSetting(input, unit int) table.Setting {
	const kelvinCode = 2
	const goldIron, platinumCobalt = 21, 52 // input types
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

// programSeconds converts the two halves of the program time to seconds.
// unit is 0 for day:hour, 1 for hour:minute, 2 for minute:second.
func programSeconds(high, low, unit int) point.Value {
	if unit < 0 || unit > 2 || high < 0 || low < 0 || low > 59 {
		return point.Value{}
	}
	unitSeconds := [...]int64{86400, 3600, 60, 1}
	return point.Int(int64(high)*unitSeconds[unit] + int64(low)*unitSeconds[unit+1])
}

// runStateRows returns the points that follow from the run state.
func runStateRows(at table.Addr, state func(*table.Image) int) []table.Row {
	checkState := func(m *table.Image) point.Quality { return table.Valid(isRunState(state(m))) }
	flagRow := func(name, note string, isTrue func(int) bool) table.Row {
		return table.Row{
			Name: name, At: at, Check: checkState, Note: note,
			As: table.Flag("", func(m *table.Image, _ table.Addr) bool { return isTrue(state(m)) }),
		}
	}
	return []table.Row{
		{
			Name: "run_state", At: at, Check: checkState, Note: "1 RESET, 2 RUN, 3 FAST (Modbus only), 4 STOP, 5 END, 6 ADV",
			As: table.Number("int", "", func(m *table.Image, _ table.Addr) point.Value { return point.Int(int64(state(m))) }),
		},
		flagRow("running", "RUN, FAST, STOP or ADV", isRunning),
		flagRow("hold", "STOP", func(s int) bool { return s == stateStop }),
		flagRow("ended", "END", func(s int) bool { return s == stateEnd }),
	}
}

// alarmKind is how an alarm compares. The zero value is a kind that the manual does not list.
type alarmKind struct{ documented, deviation, low bool }

// alarmSettingRows returns the rows of each alarm's limit and of its kind, which is at kindAt.
func alarmSettingRows(
	kindAt func(n int) table.Addr,
	kindOf func(*table.Image, table.Addr) alarmKind,
	limitRow func(n int) table.Row,
) []table.Row {
	flagRow := func(note string, isTrue func(alarmKind) bool) func(int) table.Row {
		return func(n int) table.Row {
			return table.Row{
				At: kindAt(n), Note: note,
				As:    table.Flag("", func(m *table.Image, at table.Addr) bool { return isTrue(kindOf(m, at)) }),
				Check: func(m *table.Image) point.Quality { return table.Valid(kindOf(m, kindAt(n)).documented) },
			}
		}
	}
	return slices.Concat(
		table.Series("alarm%d_limit", 1, alarmCount, func(n int) table.Row {
			row := limitRow(n)
			row.Note = "of a deviation alarm, an offset from the setpoint"
			row.Check = func(m *table.Image) point.Quality {
				m.Await(kindAt(n))
				return table.Valid(m.Refused(kindAt(n)) || kindOf(m, kindAt(n)).documented)
			}
			return row
		}),
		table.Series("alarm%d_deviation", 1, alarmCount,
			flagRow("false for an absolute alarm", func(k alarmKind) bool { return k.deviation })),
		table.Series("alarm%d_low", 1, alarmCount,
			flagRow("false for a high alarm", func(k alarmKind) bool { return k.low })))
}
