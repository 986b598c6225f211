// This file holds the DMC10's addresses and its table of points.

package dmc10

import (
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

// The addresses. Where there is a word for each channel, these are channel 1's.
const (
	summaryAddr     = table.Holding + 1001
	pvAlarmsAddr    = table.Holding + 1002
	controlAddr     = table.Holding + 1003
	pvAddr          = table.Holding + 1004
	spAddr          = table.Holding + 1008
	spGroupAddr     = table.Holding + 1012
	mvAddr          = table.Holding + 1020
	mvHeatAddr      = table.Holding + 1024
	mvCoolAddr      = table.Holding + 1026
	manualAddr      = table.Holding + 1028
	readyAddr       = table.Holding + 1032
	remoteAddr      = table.Holding + 1036
	motorCountAddr  = table.Holding + 1038
	autotuneAddr    = table.Holding + 1040
	resultsAddr     = table.Holding + 1044
	inputsAddr      = table.Holding + 1045
	outputsAddr     = table.Holding + 1046
	currentAddr     = table.Holding + 1047
	delaysAddr      = table.Holding + 1051 // 3 words an event
	pidAddr         = table.Holding + 1075 // 4 words a channel
	pidResultAddr   = table.Holding + 1091
	valveAddr       = table.Holding + 1097
	commInputsAddr  = table.Holding + 1100
	controlModeAddr = table.Holding + 3201
	pvBiasAddr      = table.Holding + 3211
	valveModeAddr   = table.Holding + 3275
	heatCoolAddr    = table.Holding + 3513
	remoteSPAddr    = table.Holding + 3519
)

// The offsets from inputSettingsAddr.
const (
	unitCodeOffset  = 0
	inputTypeOffset = 2
	decimalsOffset  = 3
	rangeLowOffset  = 4
	rangeHighOffset = 5
)

// The offsets from eventSettingsAddr.
const (
	eventTypeOffset    = 0
	eventChannelOffset = 1
	eventMainOffset    = 3
	eventSubOffset     = 4
)

// The bits of channel 1 in the word at pvAlarmsAddr.
const (
	overBit         = 0
	underBit        = 4
	coldJunctionBit = 8
	converterBit    = 12
)

const eventCount = 8

func inputSettingsAddr(channel int) table.Addr { return table.Holding.Plus(3403 + 18*(channel-1)) }

func eventSettingsAddr(event int) table.Addr { return table.Holding.Plus(3001 + 17*(event-1)) }

// terminals are what a module's option adds: current transformer (CT) inputs, and the first and last numbers of its
// digital inputs and outputs.
type terminals struct {
	hasCT  bool
	di, do [2]int
}

var optionTerminals = map[string]terminals{
	"01": {hasCT: true, do: [2]int{1, 4}},
	"02": {hasCT: true, di: [2]int{1, 4}},
	"03": {do: [2]int{1, 4}},
	"04": {di: [2]int{1, 4}},
	"05": {hasCT: true, do: [2]int{1, 4}},
	"06": {hasCT: true, di: [2]int{1, 2}, do: [2]int{3, 4}},
}

// module is one configured DMC10.
type module struct {
	terminals
	channels int
	isCPL    bool
	maxWords int    // in one request
	unit     string // the device's `unit` key
	units    table.ChannelUnits
}

func (d module) layout(int) table.Layout {
	l := table.Layout{Blocks: d.blocks()}
	for n := 1; n <= d.channels; n++ {
		scaled := table.Scaled(d.scale(n))
		l.Fast = append(l.Fast, table.Prefix(n, d.fastChannelRows(n, scaled))...)
		l.Slow = append(l.Slow, table.Prefix(n, slowChannelRows(n, scaled))...)
	}
	l.Fast = append(l.Fast, d.fastRows()...)
	l.Slow = append(l.Slow, d.slowRows()...)
	return l
}

func (d module) fastChannelRows(n int, scaled table.Format) []table.Row {
	i := n - 1
	isLoop := func(m *table.Image) point.Quality { return table.Valid(d.isLoop(m, n)) }
	faultRow := func(name string, at table.Addr, bit int, note string) table.Row {
		return table.Row{Name: name, At: at, As: table.Bit(bit + i), Alarm: table.Always, Note: note}
	}
	rows := []table.Row{
		{
			Name: "pv", At: pvAddr.Plus(i), As: scaled, Watch: table.Measured,
			Check: func(m *table.Image) point.Quality { return d.pvQuality(m, n) },
		},
		{Name: "sp", At: spAddr.Plus(i), As: scaled, Watch: table.Set, Check: isLoop, Note: "setpoint in force"},
		{Name: "sp_group", At: spGroupAddr.Plus(i), As: table.Int},
		{Name: "mv", At: mvAddr.Plus(i), As: table.Percent, Check: isLoop, Note: "control output"},
		{Name: "manual", At: manualAddr.Plus(i), As: table.NotZero},
		{Name: "running", At: readyAddr.Plus(i), As: table.Is(0), Check: isLoop, Note: "RUN, not READY"},
		{Name: "autotune", At: autotuneAddr.Plus(i), As: table.NotZero},
		faultRow("pv_error", summaryAddr, 8, ""),
		faultRow("alarm_over", pvAlarmsAddr, overBit, "over 10 % above the range"),
		faultRow("alarm_under", pvAlarmsAddr, underBit, "over 10 % below the range"),
		faultRow("alarm_cj", pvAlarmsAddr, coldJunctionBit, "cold junction failed, or RTD lead B or C open"),
		faultRow("alarm_ad", pvAlarmsAddr, converterBit, "A/D converter failed"),
		{Name: "selftune_wait", At: controlAddr, As: table.Bit(4 * i), Note: "adaptive tuning waits for the PV to settle"},
	}
	if n > 2 {
		return rows
	}
	const valveNote = "channels 1, 2; `invalid` while `valve_mode` is 0"
	motorRow := func(name string, bit int) table.Row {
		return table.Row{
			Name: name, At: controlAddr, As: table.Bit(bit + 4*i), Check: requireMode(valveModeAddr, controlAddr),
			Note: valveNote,
		}
	}
	rows = append(rows,
		table.Row{Name: "remote", At: remoteAddr.Plus(i), As: table.NotZero, Note: "channels 1, 2; the remote setpoint is in use"},
		faultRow("motor_adjust_error", summaryAddr, 5, "channels 1, 2"),
		motorRow("valve_estimated", 2), motorRow("motor_adjusting", 3), motorRow("motor_drive_a", 10), motorRow("motor_drive_b", 11))
	if n <= d.valveCount() {
		rows = append(rows, table.Row{
			Name: "valve_position", At: valveAddr.Plus(i), As: table.Percent, When: hasFeedback,
			Note: "only while `valve_mode` is 1 or 2; channel 2 on 4-channel modules",
		})
	}
	if d.channels == 2 {
		const note = "2-channel modules; `invalid` unless `heat_cool`"
		rows = append(rows,
			table.Row{
				Name: "mv_heat", At: mvHeatAddr.Plus(i), As: table.Percent,
				Check: requireMode(heatCoolAddr, mvAddr), Elsewhere: true, Note: "heating output; " + note,
			},
			table.Row{
				Name: "mv2", At: mvCoolAddr.Plus(i), As: table.Percent,
				Check: requireMode(heatCoolAddr, mvAddr), Elsewhere: true, Note: "cooling output; " + note,
			})
	}
	return rows
}

// requireMode returns a Check that a mode is set. It also requires a neighbouring word that is always in the point's
// request, so that the point is device_error when that request is refused.
func requireMode(mode, neighbour table.Addr) func(*table.Image) point.Quality {
	return func(m *table.Image) point.Quality {
		m.Word(neighbour)
		return table.Valid(m.Given(mode) != 0)
	}
}

func (d module) fastRows() []table.Row {
	faultRow := func(name string, bit int, note string) table.Row {
		return table.Row{Name: name, At: summaryAddr, As: table.Bit(bit), Alarm: table.Always, Note: note}
	}
	terminalRows := func(pattern string, numbers [2]int, at table.Addr) []table.Row {
		return table.Bits(pattern, max(numbers[0], 1), numbers[1], numbers[0]-1, table.Row{At: at, Note: "terminals, by `option`"})
	}
	rows := slices.Concat([]table.Row{
		faultRow("pv_error", 0, "of any channel"),
		faultRow("memory_error", 1, "any of the next three"),
		faultRow("ram_parameter_error", 13, ""),
		faultRow("ram_calibration_error", 14, ""),
		faultRow("eeprom_error", 15, ""),
	},
		table.Series("event%d", 1, eventCount, func(k int) table.Row {
			return table.Row{At: resultsAddr, As: table.Bit(k - 1), Note: "the process alarms, or what `eventN_type` says",
				Alarm: func(m *table.Image) bool {
					return slices.Contains(alarmTypes, m.Last(eventSettingsAddr(k)+eventTypeOffset))
				}}
		}),
		table.Bits("rsw%d", 1, 8, 8, table.Row{At: resultsAddr, Note: "results of the switch-input tables"}),
		terminalRows("di%d", d.di, inputsAddr),
		table.Bits("bus_in%d", 1, 4, 4, table.Row{At: inputsAddr, Note: "side connector"}),
		terminalRows("do%d", d.do, outputsAddr),
		table.Bits("bus_out%d", 1, 4, 4, table.Row{At: outputsAddr, Note: "side connector"}),
		table.Bits("out%d", 1, d.channels, 8, table.Row{At: outputsAddr, Note: "control output terminals, one for each channel"}))
	if !d.hasCT {
		return rows
	}
	validBit := func(n int) int { return 1 + 4*(n-1) }
	return slices.Concat(rows,
		table.Series("ct%d", 1, 2, func(n int) table.Row {
			return table.Row{
				At: currentAddr.Plus(n - 1), As: table.Fixed(1, "A"),
				Note:  "heater current, by `option`; `invalid` unless `ctN_valid`",
				Check: func(m *table.Image) point.Quality { return table.Valid(m.Bit(controlAddr, validBit(n))) },
			}
		}),
		table.Series("ct%d_valid", 1, 2, func(n int) table.Row {
			return table.Row{At: controlAddr, As: table.Bit(validBit(n)), Note: "by `option`"}
		}))
}

func slowChannelRows(n int, scaled table.Format) []table.Row {
	i := n - 1
	input := inputSettingsAddr(n)
	rows := []table.Row{
		{Name: "unit_code", At: input + unitCodeOffset, As: table.Int, Note: "0 °C, 1 °F (inferred)"},
		{Name: "input_type", At: input + inputTypeOffset, As: table.Int, Note: "0 for an unused channel"},
		{Name: "decimals", At: input + decimalsOffset, As: table.Int},
		{Name: "range_low", At: input + rangeLowOffset, As: scaled, Note: "of a linear input"},
		{Name: "range_high", At: input + rangeHighOffset, As: scaled, Note: "of a linear input"},
		{Name: "pv_bias", At: pvBiasAddr.Plus(i), As: scaled, Note: "already applied to `pv`"},
		{Name: "control_mode", At: controlModeAddr.Plus(i), As: table.Int, Note: "0 on/off, 1 adaptive, 2 fixed PID"},
		{Name: "p", At: pidAddr.Plus(4 * i), As: table.Percent},
		{Name: "i", At: pidAddr.Plus(4*i + 1), As: table.Seconds},
		{Name: "d", At: pidAddr.Plus(4*i + 2), As: table.Seconds},
		{Name: "pid_result", At: pidResultAddr.Plus(i), As: table.Percent, Drifts: true, Note: "before the output ratio"},
	}
	if n <= 2 {
		rows = append(rows, table.Row{
			Name: "motor_count", At: motorCountAddr.Plus(i), As: table.Int, Drifts: true,
			Note: "channels 1, 2",
		})
	}
	return rows
}

func (d module) slowRows() []table.Row {
	eventRows := func(name string, offset int, note string) []table.Row {
		return table.Series("event%d_"+name, 1, eventCount, func(k int) table.Row {
			return table.Row{At: eventSettingsAddr(k).Plus(offset), As: table.Int, Note: note}
		})
	}
	rows := slices.Concat([]table.Row{
		{Name: "heat_cool", At: heatCoolAddr, As: table.NotZero},
		{Name: "remote_sp", At: remoteSPAddr, As: table.NotZero, Note: "a remote setpoint input is configured"},
		{Name: "valve_mode", At: valveModeAddr, As: table.Int, Note: "0 off; 1, 2 with feedback; 3, 4 without"},
	},
		eventRows("type", eventTypeOffset, ""),
		eventRows("channel", eventChannelOffset, "5 any, 6 all; the CT for types 17 and 18"),
		table.Series("event%d_main", 1, eventCount, func(k int) table.Row {
			return d.limitRow(k, eventMainOffset, mainLimitTypes, "limit; `invalid` but for types 1-9, 17, 18, 22-27")
		}),
		table.Series("event%d_sub", 1, eventCount, func(k int) table.Row {
			return d.limitRow(k, eventSubOffset, subLimitTypes, "second limit; `invalid` but for types 3, 6, 9, 17, 24, 27")
		}))
	for i, part := range []string{"h", "m", "s"} {
		rows = append(rows, table.Series("event%d_delay_"+part, 1, eventCount, func(k int) table.Row {
			return table.Row{At: delaysAddr.Plus(3*(k-1) + i), As: table.Int, Drifts: true, Note: "ON delay left"}
		})...)
	}
	return append(rows, table.Bits("comm_di%d", 1, 12, 0,
		table.Row{At: commInputsAddr, Drifts: true, Note: "flags set by a host"})...)
}
