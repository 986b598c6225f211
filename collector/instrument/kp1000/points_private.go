package kp1000

import (
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

// The fields that other points depend on.
var (
	buildKind    = build.field(1)
	buildOutput2 = build.field(4)
	buildSignals = build.field(6)
	inputField   = inputSettings.field(1)
	unitField    = inputSettings.field(2)
)

// The formats of fields. Numbers bring their own decimal point, so only their unit is a setting.
var (
	code    = table.Number("int", "", func(m *table.Image, at table.Addr) point.Value { return natural(whole(m, at)) })
	percent = table.Number("number", "%", number)
	period  = table.Number("number", "s", number)
	isOne   = oneOf(1, 0)

	// The decimals are reread when those of a value change, so that the change is on record at once.
	measured = table.Format{Kind: point.KindNumber, Type: "number", Decode: number, Scale: &table.Scale{
		OwnPoint: true, From: []table.Addr{inputField, spDecimalsSetting.field(1), pvDecimalsSetting.field(1)},
		Read: func(m *table.Image) table.Setting { return inputSetting(given(m, inputField), given(m, unitField)) },
	}}
)

func natural(n int) point.Value {
	if n < 0 {
		return point.Value{}
	}
	return point.Int(int64(n))
}

// oneOf is a field that is true for one code and false for some others.
func oneOf(yes int, no ...int) table.Format {
	return table.Format{Kind: point.KindBool, Type: "bool", Decode: func(m *table.Image, at table.Addr) point.Value {
		if n := whole(m, at); n == yes || slices.Contains(no, n) {
			return point.Bool(n == yes)
		}
		return point.Value{}
	}}
}

func privateLayout() table.Layout {
	return table.Layout{
		Fast: privateFastRows(), Slow: privateSlowRows(), Blocks: privateBlocks(),
		Running: func(m *table.Image) bool { return isRunning(privateRunState(m)) },
	}
}

func privateFastRows() []table.Row {
	fitted := func(option table.Addr) func(*table.Image) point.Quality {
		return func(m *table.Image) point.Quality { return table.Valid(given(m, option) != 0) }
	}
	second := fitted(buildOutput2)
	return slices.Concat([]table.Row{
		// Out of range the PV is all nines, which is also a true reading: only the status tells.
		{Name: "pv", At: live.field(4), As: measured, Watch: table.Measured,
			Check: func(m *table.Image) point.Quality { return statusQuality(whole(m, live.field(3))) }},
		{Name: "pv_status", At: live.field(3), As: code},
		{Name: "sp", At: live.field(5), As: measured, Watch: table.Set},
		{Name: "mv", At: live.field(11), As: output},
		{Name: "mv_status", At: live.field(10), As: code},
		{Name: "manual", At: status2.field(7), As: isOne},
		{Name: "autotune", At: status2.field(10), As: isOne},
		{Name: "mv2", At: live.field(13), As: output, Check: second},
		{Name: "mv2_status", At: live.field(12), As: code, Check: second},
		{Name: "manual2", At: status2.field(8), As: isOne, Check: second},
		{Name: "pattern", At: live.field(1), As: code},
		{Name: "step", At: live.field(2), As: code},
		{Name: "program_time", At: live.field(8), As: table.Number("int", "s", func(m *table.Image, at table.Addr) point.Value {
			return seconds(whole(m, at), whole(m, live.field(9)), 3-whole(m, live.field(7))) // 3 day, 2 hour, 1 minute
		})},
		{Name: "time_mode", At: live.field(6), As: table.Number("int", "", func(m *table.Image, at table.Addr) point.Value {
			if mode := whole(m, at); mode <= 4 {
				return natural(mode - 1)
			}
			return point.Value{}
		})},
	},
		runRows(status2.field(1), privateRunState),
		table.Series("alarm%d", 1, alarms, func(n int) table.Row {
			return table.Row{At: status1.field(n), As: oneOf(1, 0, 10), Alarm: table.Always}
		}),
		table.Series("alarm%d_standby", 1, alarms, func(n int) table.Row { return table.Row{At: status1.field(n), As: oneOf(10, 0, 1)} }),
		table.Series("event%d", 1, timeSignals, func(n int) table.Row {
			return table.Row{At: status1.field(6 + n), As: isOne, Check: fitted(buildSignals)}
		}),
		[]table.Row{
			{Name: "fault", At: status1.field(6), As: oneOf(4, 0, 1, 2), Alarm: table.Always},
			{Name: "wait_alarm", At: status1.field(5), As: isOne, Alarm: table.Always, Note: "waited too long for the soak"},
			{Name: "soak_wait", At: status2.field(9), As: isOne, Note: "the guaranteed soak holds the program"},
		})
}

// output is invalid beyond its range, since it may be filled with nines.
var output = table.Number("number", "%", func(m *table.Image, at table.Addr) point.Value {
	if v := number(m, at); v.Float() >= -5 && v.Float() <= 105 {
		return v
	}
	return point.Value{}
})

// privateRunState takes the first flag that is set, in an order that holds whether or not RUN stays set during STOP.
func privateRunState(m *table.Image) int {
	for _, flag := range [...]struct{ field, state int }{{3, stateReset}, {4, stateEnd}, {2, stateStop}, {5, stateAdvance}, {1, stateRun}} {
		if whole(m, status2.field(flag.field)) == 1 {
			return flag.state
		}
	}
	return 0
}

func linearInput(m *table.Image) bool { return isLinear(given(m, inputField)) }

func privateSlowRows() []table.Row {
	rangeEnd := func(name string, n int) table.Row {
		as := measured
		as.Decode = func(m *table.Image, _ table.Addr) point.Value {
			if linearInput(m) {
				return number(m, scaleSetting.field(n))
			}
			return number(m, rangeSetting.field(n))
		}
		return table.Row{Name: name, At: rangeSetting.field(n), As: as, Elsewhere: true}
	}
	return slices.Concat([]table.Row{
		{Name: "constant_mode", At: status2.field(6), As: isOne},
		{Name: "sp_target", At: inForce.field(1), As: measured, Drifts: true},
		{Name: "pid_p", At: inForce.field(2), As: percent},
		{Name: "pid_i", At: inForce.field(3), As: period},
		{Name: "pid_d", At: inForce.field(4), As: period},
		{Name: "mv_low", At: inForce.field(9), As: percent},
		{Name: "mv_high", At: inForce.field(10), As: percent},
		{Name: "pv_offset", At: inForce.field(12), As: measured},
		{Name: "input_type", At: inputField, As: code},
		{Name: "unit_code", At: unitField, As: code},
		{Name: "sp_decimals", At: spDecimalsSetting.field(1), As: code},
		{Name: "pv_decimals", At: pvDecimalsSetting.field(1), As: code},
		rangeEnd("range_low", 1), rangeEnd("range_high", 2),
		{Name: "key_lock", At: status2.field(11), As: isOne},
		{Name: "slave", At: status2.field(12), As: isOne},
	},
		alarmSettingRows(func(n int) table.Addr { return (alarmSetting + reply(n-1)).field(2) }, privateAlarmKind,
			func(n int) table.Row { return table.Row{At: inForce.field(4 + n), As: measured} }),
		table.Series("mode%d_locked", 0, 8, func(n int) table.Row {
			return table.Row{At: locks.field(2 + n), As: locked}
		}))
}

// locked counts a hidden mode as locked.
var locked = table.Format{Kind: point.KindBool, Type: "bool", Decode: func(m *table.Image, at table.Addr) point.Value {
	if state := whole(m, at); state >= 0 {
		return point.Bool(state != 0)
	}
	return point.Value{}
}}

// privateAlarmKind reads the modes DH, DHW, DL, DLW, AH and AL; 6 is "other".
func privateAlarmKind(m *table.Image, at table.Addr) alarmKind {
	mode := whole(m, at)
	return alarmKind{listed: mode >= 0 && mode <= 5, deviation: mode <= 3, low: mode == 2 || mode == 3 || mode == 5}
}

func privateBlocks() []table.Block {
	parameters, sensor, linear := inForce.block(table.Slow), rangeSetting.block(table.Slow), scaleSetting.block(table.Slow)
	parameters.Follows = []table.Addr{live.field(1) + 1, live.field(2) + 1, status2.field(3) + 1} // pattern, step, RESET
	sensor.When, linear.When = func(m *table.Image) bool { return !linearInput(m) }, linearInput
	list := []table.Block{
		live.block(table.Fast), status1.block(table.Fast), status2.block(table.Fast), build.block(table.Name),
		inputSettings.block(table.Scaling), spDecimalsSetting.block(table.Scaling), pvDecimalsSetting.block(table.Scaling),
		parameters, sensor, linear, locks.block(table.Slow),
	}
	for n := range reply(alarms) {
		list = append(list, (alarmSetting + n).block(table.Slow))
	}
	return list
}
