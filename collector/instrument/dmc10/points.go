package dmc10

import (
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

// Where there is a word for each channel, these are channel 1's.
const (
	summary     = table.Holding + 1001
	pvAlarms    = table.Holding + 1002
	control     = table.Holding + 1003
	pv          = table.Holding + 1004
	sp          = table.Holding + 1008
	spGroup     = table.Holding + 1012
	mv          = table.Holding + 1020
	mvHeat      = table.Holding + 1024
	mvCool      = table.Holding + 1026
	manual      = table.Holding + 1028
	ready       = table.Holding + 1032
	remote      = table.Holding + 1036
	motorCount  = table.Holding + 1038
	autotune    = table.Holding + 1040
	results     = table.Holding + 1044
	inputs      = table.Holding + 1045
	outputs     = table.Holding + 1046
	current     = table.Holding + 1047
	delays      = table.Holding + 1051 // 3 words an event
	pids        = table.Holding + 1075 // 4 words a channel
	pidResult   = table.Holding + 1091
	valve       = table.Holding + 1097
	commInputs  = table.Holding + 1100
	controlMode = table.Holding + 3201
	pvBias      = table.Holding + 3211
	valveMode   = table.Holding + 3275
	heatCool    = table.Holding + 3513
	remoteSP    = table.Holding + 3519
)

// The offsets from inputOf.
const unitCode, inputType, decimals, rangeLow, rangeHigh = 0, 2, 3, 4, 5

// The offsets from eventOf.
const eventType, eventChannel, eventMain, eventSub = 0, 1, 3, 4

// The bits of channel 1 in pvAlarms.
const overBit, underBit, junctionBit, converterBit = 0, 4, 8, 12

const eventCount = 8

func inputOf(channel int) table.Addr { return table.Holding.Plus(3403 + 18*(channel-1)) }

func eventOf(event int) table.Addr { return table.Holding.Plus(3001 + 17*(event-1)) }

// terminals are what a module's option brings: current inputs, and the first and last of its inputs and outputs.
type terminals struct {
	ct     bool
	di, do [2]int
}

var optionTerminals = map[string]terminals{
	"01": {ct: true, do: [2]int{1, 4}},
	"02": {ct: true, di: [2]int{1, 4}},
	"03": {do: [2]int{1, 4}},
	"04": {di: [2]int{1, 4}},
	"05": {ct: true, do: [2]int{1, 4}},
	"06": {ct: true, di: [2]int{1, 2}, do: [2]int{3, 4}},
}

// module is one configured DMC10.
type module struct {
	terminals
	channels int
	cpl      bool
	maxWords int    // in one request
	unit     string // the device's key
	units    table.ChannelUnits
}

func (d module) layout(int) table.Layout {
	l := table.Layout{Blocks: d.blocks()}
	for n := 1; n <= d.channels; n++ {
		eu := table.Scaled(d.scale(n))
		l.Fast = append(l.Fast, table.Prefix(n, d.fastChannelRows(n, eu))...)
		l.Slow = append(l.Slow, table.Prefix(n, slowChannelRows(n, eu))...)
	}
	l.Fast = append(l.Fast, d.fastRows()...)
	l.Slow = append(l.Slow, d.slowRows()...)
	return l
}

func (d module) fastChannelRows(n int, eu table.Format) []table.Row {
	c := n - 1
	isLoop := func(m *table.Image) point.Quality { return table.Valid(d.isLoop(m, n)) }
	fault := func(name string, at table.Addr, bit int, note string) table.Row {
		return table.Row{Name: name, At: at, As: table.Bit(bit + c), Alarm: table.Always, Note: note}
	}
	rows := []table.Row{
		{Name: "pv", At: pv.Plus(c), As: eu, Watch: table.Measured, Check: func(m *table.Image) point.Quality { return d.pvQuality(m, n) }},
		{Name: "sp", At: sp.Plus(c), As: eu, Watch: table.Set, Check: isLoop, Note: "setpoint in force"},
		{Name: "sp_group", At: spGroup.Plus(c), As: table.Int},
		{Name: "mv", At: mv.Plus(c), As: table.Percent, Check: isLoop, Note: "control output"},
		{Name: "manual", At: manual.Plus(c), As: table.NotZero},
		{Name: "running", At: ready.Plus(c), As: table.Is(0), Check: isLoop, Note: "RUN, not READY"},
		{Name: "autotune", At: autotune.Plus(c), As: table.NotZero},
		fault("pv_error", summary, 8, ""),
		fault("alarm_over", pvAlarms, overBit, "over 10 % above the range"),
		fault("alarm_under", pvAlarms, underBit, "over 10 % below the range"),
		fault("alarm_cj", pvAlarms, junctionBit, "cold junction failed, or RTD lead B or C open"),
		fault("alarm_ad", pvAlarms, converterBit, "A/D converter failed"),
		{Name: "selftune_wait", At: control, As: table.Bit(4 * c), Note: "adaptive tuning waits for the PV to settle"},
	}
	if n > 2 {
		return rows
	}
	const valveNote = "channels 1, 2; `invalid` while `valve_mode` is 0"
	motor := func(name string, bit int) table.Row {
		return table.Row{Name: name, At: control, As: table.Bit(bit + 4*c), Check: on(valveMode, control), Note: valveNote}
	}
	rows = append(rows,
		table.Row{Name: "remote", At: remote.Plus(c), As: table.NotZero, Note: "channels 1, 2; the remote setpoint is in use"},
		fault("motor_adjust_error", summary, 5, "channels 1, 2"),
		motor("valve_estimated", 2), motor("motor_adjusting", 3), motor("motor_drive_a", 10), motor("motor_drive_b", 11))
	if n <= d.valves() {
		rows = append(rows, table.Row{
			Name: "valve_position", At: valve.Plus(c), As: table.Percent, When: hasFeedback,
			Note: "only while `valve_mode` is 1 or 2; channel 2 on 4-channel modules",
		})
	}
	if d.channels == 2 {
		const note = "2-channel modules; `invalid` unless `heat_cool`"
		rows = append(rows,
			table.Row{Name: "mv_heat", At: mvHeat.Plus(c), As: table.Percent, Check: on(heatCool, mv), Elsewhere: true, Note: "heating output; " + note},
			table.Row{Name: "mv2", At: mvCool.Plus(c), As: table.Percent, Check: on(heatCool, mv), Elsewhere: true, Note: "cooling output; " + note})
	}
	return rows
}

// on returns a Check that a mode is set. The point shares a refusal with a word that is always in its request.
func on(mode, neighbour table.Addr) func(*table.Image) point.Quality {
	return func(m *table.Image) point.Quality {
		m.Word(neighbour)
		return table.Valid(m.Given(mode) != 0)
	}
}

func (d module) fastRows() []table.Row {
	fault := func(name string, bit int, note string) table.Row {
		return table.Row{Name: name, At: summary, As: table.Bit(bit), Alarm: table.Always, Note: note}
	}
	fitted := func(pattern string, numbers [2]int, at table.Addr) []table.Row {
		return table.Bits(pattern, max(numbers[0], 1), numbers[1], numbers[0]-1, table.Row{At: at, Note: "terminals, by `option`"})
	}
	rows := slices.Concat([]table.Row{
		fault("pv_error", 0, "of any channel"),
		fault("memory_error", 1, "any of the next three"),
		fault("ram_parameter_error", 13, ""),
		fault("ram_calibration_error", 14, ""),
		fault("eeprom_error", 15, ""),
	},
		table.Series("event%d", 1, eventCount, func(k int) table.Row {
			return table.Row{At: results, As: table.Bit(k - 1), Note: "the process alarms, or what `eventN_type` says",
				Alarm: func(m *table.Image) bool { return slices.Contains(alarmTypes, m.Last(eventOf(k)+eventType)) }}
		}),
		table.Bits("rsw%d", 1, 8, 8, table.Row{At: results, Note: "results of the switch-input tables"}),
		fitted("di%d", d.di, inputs),
		table.Bits("bus_in%d", 1, 4, 4, table.Row{At: inputs, Note: "side connector"}),
		fitted("do%d", d.do, outputs),
		table.Bits("bus_out%d", 1, 4, 4, table.Row{At: outputs, Note: "side connector"}),
		table.Bits("out%d", 1, d.channels, 8, table.Row{At: outputs, Note: "control output terminals, one for each channel"}))
	if !d.ct {
		return rows
	}
	validBit := func(n int) int { return 1 + 4*(n-1) }
	return slices.Concat(rows,
		table.Series("ct%d", 1, 2, func(n int) table.Row {
			return table.Row{At: current.Plus(n - 1), As: table.Fixed(1, "A"), Note: "heater current, by `option`; `invalid` unless `ctN_valid`",
				Check: func(m *table.Image) point.Quality { return table.Valid(m.Bit(control, validBit(n))) }}
		}),
		table.Series("ct%d_valid", 1, 2, func(n int) table.Row {
			return table.Row{At: control, As: table.Bit(validBit(n)), Note: "by `option`"}
		}))
}

func slowChannelRows(n int, eu table.Format) []table.Row {
	c, input := n-1, inputOf(n)
	rows := []table.Row{
		{Name: "unit_code", At: input + unitCode, As: table.Int, Note: "0 °C, 1 °F (inferred)"},
		{Name: "input_type", At: input + inputType, As: table.Int, Note: "0 for an unused channel"},
		{Name: "decimals", At: input + decimals, As: table.Int},
		{Name: "range_low", At: input + rangeLow, As: eu, Note: "of a linear input"},
		{Name: "range_high", At: input + rangeHigh, As: eu, Note: "of a linear input"},
		{Name: "pv_bias", At: pvBias.Plus(c), As: eu, Note: "already applied to `pv`"},
		{Name: "control_mode", At: controlMode.Plus(c), As: table.Int, Note: "0 on/off, 1 adaptive, 2 fixed PID"},
		{Name: "p", At: pids.Plus(4 * c), As: table.Percent},
		{Name: "i", At: pids.Plus(4*c + 1), As: table.Seconds},
		{Name: "d", At: pids.Plus(4*c + 2), As: table.Seconds},
		{Name: "pid_result", At: pidResult.Plus(c), As: table.Percent, Drifts: true, Note: "before the output ratio"},
	}
	if n <= 2 {
		rows = append(rows, table.Row{Name: "motor_count", At: motorCount.Plus(c), As: table.Int, Drifts: true, Note: "channels 1, 2"})
	}
	return rows
}

func (d module) slowRows() []table.Row {
	setting := func(name string, offset int, note string) []table.Row {
		return table.Series("event%d_"+name, 1, eventCount, func(k int) table.Row {
			return table.Row{At: eventOf(k).Plus(offset), As: table.Int, Note: note}
		})
	}
	rows := slices.Concat([]table.Row{
		{Name: "heat_cool", At: heatCool, As: table.NotZero},
		{Name: "remote_sp", At: remoteSP, As: table.NotZero, Note: "a remote setpoint input is configured"},
		{Name: "valve_mode", At: valveMode, As: table.Int, Note: "0 off; 1, 2 with feedback; 3, 4 without"},
	},
		setting("type", eventType, ""),
		setting("channel", eventChannel, "5 any, 6 all; the CT for types 17 and 18"),
		table.Series("event%d_main", 1, eventCount, func(k int) table.Row {
			return d.limit(k, eventMain, mainTypes, "limit; `invalid` but for types 1-9, 17, 18, 22-27")
		}),
		table.Series("event%d_sub", 1, eventCount, func(k int) table.Row {
			return d.limit(k, eventSub, subTypes, "second limit; `invalid` but for types 3, 6, 9, 17, 24, 27")
		}))
	for i, part := range []string{"h", "m", "s"} {
		rows = append(rows, table.Series("event%d_delay_"+part, 1, eventCount, func(k int) table.Row {
			return table.Row{At: delays.Plus(3*(k-1) + i), As: table.Int, Drifts: true, Note: "ON delay left"}
		})...)
	}
	return append(rows, table.Bits("comm_di%d", 1, 12, 0, table.Row{At: commInputs, Drifts: true, Note: "flags set by a host"})...)
}
