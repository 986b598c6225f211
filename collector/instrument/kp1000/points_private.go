// This file holds the KP1000's table of points and requests in the PRIVATE protocol.

package kp1000

import (
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

// The fields that other points depend on.
var (
	productKindField   = hardwareReply.field(1)
	output2FittedField = hardwareReply.field(4)
	signalsFittedField = hardwareReply.field(6)
	inputTypeField     = inputReply.field(1)
	unitField          = inputReply.field(2)
)

// The formats of fields. Numbers carry their own decimal point, so only their unit is a setting.
var (
	codeFormat    = table.Number("int", "", func(m *table.Image, at table.Addr) point.Value { return nonNegative(fieldCode(m, at)) })
	percentFormat = table.Number("number", "%", fieldValue)
	secondsFormat = table.Number("number", "s", fieldValue)
	flagFormat    = boolFormat(1, 0)

	// From lists the decimals settings too, so that a change of a value's decimals is on record at once.
	measuredFormat = table.Format{Kind: point.KindNumber, Type: "number", Decode: fieldValue, Scale: &table.Scale{
		OwnPoint: true, From: []table.Addr{inputTypeField, spDecimalsReply.field(1), pvDecimalsReply.field(1)},
		Read: func(m *table.Image) table.Setting {
			return inputSetting(lastFieldCode(m, inputTypeField), lastFieldCode(m, unitField))
		},
	}}
)

func nonNegative(n int) point.Value {
	if n < 0 {
		return point.Value{}
	}
	return point.Int(int64(n))
}

// boolFormat is the format of a field that is true for trueCode, false for falseCodes, and otherwise invalid.
func boolFormat(trueCode int, falseCodes ...int) table.Format {
	return table.Format{Kind: point.KindBool, Type: "bool", Decode: func(m *table.Image, at table.Addr) point.Value {
		if n := fieldCode(m, at); n == trueCode || slices.Contains(falseCodes, n) {
			return point.Bool(n == trueCode)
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
	needsOption := func(option table.Addr) func(*table.Image) point.Quality {
		return func(m *table.Image) point.Quality { return table.Valid(lastFieldCode(m, option) != 0) }
	}
	needsOutput2 := needsOption(output2FittedField)
	return slices.Concat([]table.Row{
		// Out of range the PV is all nines, which could be a real reading too, so the quality comes from the status.
		{Name: "pv", At: liveReply.field(4), As: measuredFormat, Watch: table.Measured,
			Check: func(m *table.Image) point.Quality { return statusQuality(fieldCode(m, liveReply.field(3))) }},
		{Name: "pv_status", At: liveReply.field(3), As: codeFormat},
		{Name: "sp", At: liveReply.field(5), As: measuredFormat, Watch: table.Set},
		{Name: "mv", At: liveReply.field(11), As: outputFormat},
		{Name: "mv_status", At: liveReply.field(10), As: codeFormat},
		{Name: "manual", At: status2Reply.field(7), As: flagFormat},
		{Name: "autotune", At: status2Reply.field(10), As: flagFormat},
		{Name: "mv2", At: liveReply.field(13), As: outputFormat, Check: needsOutput2},
		{Name: "mv2_status", At: liveReply.field(12), As: codeFormat, Check: needsOutput2},
		{Name: "manual2", At: status2Reply.field(8), As: flagFormat, Check: needsOutput2},
		{Name: "pattern", At: liveReply.field(1), As: codeFormat},
		{Name: "step", At: liveReply.field(2), As: codeFormat},
		{Name: "program_time", At: liveReply.field(8), As: table.Number("int", "s", func(m *table.Image, at table.Addr) point.Value {
			// Field 7 is 3 for days, 2 for hours and 1 for minutes.
			return programSeconds(fieldCode(m, at), fieldCode(m, liveReply.field(9)), 3-fieldCode(m, liveReply.field(7)))
		})},
		{Name: "time_mode", At: liveReply.field(6), As: table.Number("int", "", func(m *table.Image, at table.Addr) point.Value {
			if mode := fieldCode(m, at); mode <= 4 {
				return nonNegative(mode - 1)
			}
			return point.Value{}
		})},
	},
		runStateRows(status2Reply.field(1), privateRunState),
		table.Series("alarm%d", 1, alarmCount, func(n int) table.Row {
			return table.Row{At: status1Reply.field(n), As: boolFormat(1, 0, 10), Alarm: table.Always}
		}),
		table.Series("alarm%d_standby", 1, alarmCount, func(n int) table.Row {
			return table.Row{At: status1Reply.field(n), As: boolFormat(10, 0, 1)}
		}),
		table.Series("event%d", 1, timeSignalCount, func(n int) table.Row {
			return table.Row{At: status1Reply.field(6 + n), As: flagFormat, Check: needsOption(signalsFittedField)}
		}),
		[]table.Row{
			{Name: "fault", At: status1Reply.field(6), As: boolFormat(4, 0, 1, 2), Alarm: table.Always},
			{Name: "wait_alarm", At: status1Reply.field(5), As: flagFormat, Alarm: table.Always, Note: "waited too long for the soak"},
			{Name: "soak_wait", At: status2Reply.field(9), As: flagFormat, Note: "the guaranteed soak holds the program"},
		})
}

// outputFormat is invalid beyond its range, since it may be filled with nines.
var outputFormat = table.Number("number", "%", func(m *table.Image, at table.Addr) point.Value {
	if v := fieldValue(m, at); v.Float() >= -5 && v.Float() <= 105 {
		return v
	}
	return point.Value{}
})

// privateRunState takes the first flag that is set, in an order that holds whether or not RUN stays set during STOP.
func privateRunState(m *table.Image) int {
	for _, candidate := range [...]struct{ field, state int }{
		{3, stateReset}, {4, stateEnd}, {2, stateStop}, {5, stateAdvance}, {1, stateRun},
	} {
		if fieldCode(m, status2Reply.field(candidate.field)) == 1 {
			return candidate.state
		}
	}
	return 0
}

func hasLinearInput(m *table.Image) bool { return isLinear(lastFieldCode(m, inputTypeField)) }

func privateSlowRows() []table.Row {
	rangeEnd := func(name string, n int) table.Row {
		format := measuredFormat
		format.Decode = func(m *table.Image, _ table.Addr) point.Value {
			if hasLinearInput(m) {
				return fieldValue(m, scaleReply.field(n))
			}
			return fieldValue(m, rangeReply.field(n))
		}
		return table.Row{Name: name, At: rangeReply.field(n), As: format, Elsewhere: true}
	}
	return slices.Concat([]table.Row{
		{Name: "constant_mode", At: status2Reply.field(6), As: flagFormat},
		{Name: "sp_target", At: inForceReply.field(1), As: measuredFormat, Drifts: true},
		{Name: "pid_p", At: inForceReply.field(2), As: percentFormat},
		{Name: "pid_i", At: inForceReply.field(3), As: secondsFormat},
		{Name: "pid_d", At: inForceReply.field(4), As: secondsFormat},
		{Name: "mv_low", At: inForceReply.field(9), As: percentFormat},
		{Name: "mv_high", At: inForceReply.field(10), As: percentFormat},
		{Name: "pv_offset", At: inForceReply.field(12), As: measuredFormat},
		{Name: "input_type", At: inputTypeField, As: codeFormat},
		{Name: "unit_code", At: unitField, As: codeFormat},
		{Name: "sp_decimals", At: spDecimalsReply.field(1), As: codeFormat},
		{Name: "pv_decimals", At: pvDecimalsReply.field(1), As: codeFormat},
		rangeEnd("range_low", 1), rangeEnd("range_high", 2),
		{Name: "key_lock", At: status2Reply.field(11), As: flagFormat},
		{Name: "slave", At: status2Reply.field(12), As: flagFormat},
	},
		alarmSettingRows(func(n int) table.Addr { return (alarmReply + reply(n-1)).field(2) }, privateAlarmKind,
			func(n int) table.Row { return table.Row{At: inForceReply.field(4 + n), As: measuredFormat} }),
		table.Series("mode%d_locked", 0, 8, func(n int) table.Row {
			return table.Row{At: locksReply.field(2 + n), As: lockFormat}
		}))
}

// lockFormat counts a hidden mode as locked.
var lockFormat = table.Format{Kind: point.KindBool, Type: "bool", Decode: func(m *table.Image, at table.Addr) point.Value {
	if state := fieldCode(m, at); state >= 0 {
		return point.Bool(state != 0)
	}
	return point.Value{}
}}

// privateAlarmKind reads the modes DH, DHW, DL, DLW, AH and AL; 6 is "other".
func privateAlarmKind(m *table.Image, at table.Addr) alarmKind {
	mode := fieldCode(m, at)
	return alarmKind{documented: mode >= 0 && mode <= 5, deviation: mode <= 3, low: mode == 2 || mode == 3 || mode == 5}
}

func privateBlocks() []table.Block {
	parameters := inForceReply.block(table.Slow)
	// The low words of the pattern, the step and the RESET flag.
	parameters.Follows = []table.Addr{liveReply.field(1) + 1, liveReply.field(2) + 1, status2Reply.field(3) + 1}
	sensorRange := rangeReply.block(table.Slow)
	sensorRange.When = func(m *table.Image) bool { return !hasLinearInput(m) }
	linearScale := scaleReply.block(table.Slow)
	linearScale.When = hasLinearInput
	list := []table.Block{
		liveReply.block(table.Fast), status1Reply.block(table.Fast), status2Reply.block(table.Fast),
		hardwareReply.block(table.Name),
		inputReply.block(table.Scaling), spDecimalsReply.block(table.Scaling), pvDecimalsReply.block(table.Scaling),
		parameters, sensorRange, linearScale, locksReply.block(table.Slow),
	}
	for n := range reply(alarmCount) {
		list = append(list, (alarmReply + n).block(table.Slow))
	}
	return list
}
