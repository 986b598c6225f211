// This file holds the SDC40's addresses and its table of points.

package sdc40

import (
	"fmt"
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

const (
	alarms1Addr        = table.Holding + 501
	alarms2Addr        = table.Holding + 502
	eventsAddr         = table.Holding + 503
	status1Addr        = table.Holding + 504
	pvAddr             = table.Holding + 506
	pidGroupAddr       = table.Holding + 508
	switchActionsAddr  = table.Holding + 526
	eventLimitsAddr    = table.Holding + 1501
	pidAddr            = table.Holding + 2001 // 10 words a group
	correctionAddr     = table.Holding + 2503
	eventTypesAddr     = table.Holding + 2515 // every second word
	onlyOnGAddr        = table.Holding + 2601
	unitCodeAddr       = table.Holding + 3005
	inputTypeAddr      = table.Holding + 3006
	linearDecimalsAddr = table.Holding + 3007
	input2TypeAddr     = table.Holding + 3011
	input2DecimalsAddr = table.Holding + 3012
	swappedAddr        = table.Holding + 3031
	stationAddr        = table.Holding + 3084
	hardwareAddr       = table.Holding + 3096
)

func wordAddr(n int) table.Addr { return table.Holding.Plus(n) }

// The variants. While the variant is table.Undecided, only what both have in common is read.
const (
	variantA = iota
	variantG
)

// controller is one configured SDC40 of a known variant.
type controller struct {
	*scalingState
	variant int
}

// hasOption reports whether an option is listed as fitted, and exists on this variant.
func (c controller) hasOption(option string) bool {
	return slices.Contains(c.Fitted, option) && optionVariants[option] == c.variant
}

func (c controller) layout() table.Layout {
	scaled, scaled2 := table.Scaled(c.scale(0)), table.Scaled(c.scale(1))
	return table.Layout{
		Fast: slices.Concat(c.fastRows(scaled), c.optionRows(scaled, scaled2)), Slow: c.slowRows(scaled),
		Blocks: c.blocks(), Warn: c.warnings, Settle: c.checkInputSettings,
	}
}

func (c controller) fastRows(scaled table.Format) []table.Row {
	diagnostics := func(first, last int, at table.Addr, bit int) []table.Row {
		return table.Bits("alarm%d", first, last, bit,
			table.Row{At: at, Alarm: table.Always, Note: "diagnostics, numbered as on the display"})
	}
	rows := []table.Row{
		{Name: "pv", At: pvAddr, As: scaled, Check: c.pvQuality, Watch: table.Measured, Note: "the master loop's in a cascade"},
		{Name: "sp", At: wordAddr(509), As: scaled, Watch: table.Set, Note: "setpoint in force"},
		{Name: "mv", At: wordAddr(510), As: table.Percent, Note: "control output; the master loop's in a cascade"},
		{Name: "deviation", At: wordAddr(511), As: scaled, Check: derivedQuality(c.pvQuality), Note: "`invalid` unless `pv` is good"},
		{Name: "sp_group", At: wordAddr(507), As: table.Int},
		{Name: "pid_group", At: pidGroupAddr, As: table.Int},
		{Name: "status1", At: status1Addr, As: table.Raw},
		{Name: "status2", At: wordAddr(505), As: table.Raw},
		{Name: "running", At: status1Addr, As: statusField(0, []int{2}, []int{1}), Note: "inferred"},
		{Name: "manual", At: status1Addr, As: statusField(4, []int{2}, []int{1, 4, 5}), Note: "inferred"},
		{Name: "autotune", At: status1Addr, As: statusField(4, []int{4, 5}, []int{1, 2}), Note: "inferred"},
	}
	if c.variant == variantA {
		rows = append(rows, table.Row{
			Name: "remote", At: status1Addr, As: statusField(8, []int{2}, []int{1}),
			Note: "A only; inferred",
		})
	}
	return slices.Concat(rows,
		table.Bits("event%d", 1, 8, 0, table.Row{At: eventsAddr, Alarm: table.Always, Note: "the process alarms"}),
		diagnostics(1, 16, alarms1Addr, 0), diagnostics(70, 75, alarms2Addr, 0),
		diagnostics(80, 83, alarms2Addr, 6), diagnostics(94, 99, alarms2Addr, 10),
		table.Bits("di%d", 1, 12, 0, table.Row{At: wordAddr(515), Note: "remote switches"}),
		table.Bits("rsw_assigned%d", 0, 12, 0, table.Row{At: wordAddr(516), Note: "that function is assigned to a switch"}))
}

// optionRows returns the rows of the fitted options only, because a missing option returns meaningless numbers.
func (c controller) optionRows(scaled, scaled2 table.Format) (rows []table.Row) {
	add := func(option string, list ...table.Row) {
		for _, row := range list {
			row.Note = "with `" + option + "`" + row.Note
			if c.hasOption(option) {
				rows = append(rows, row)
			}
		}
	}
	add("rsp", table.Row{Name: "rsp", At: wordAddr(512), As: scaled, Check: input2Quality, Note: "; remote setpoint"})
	add("heat_cool",
		table.Row{Name: "mv_heat", At: wordAddr(513), As: table.Percent},
		table.Row{Name: "mv_cool", At: wordAddr(514), As: table.Percent})
	add("motor", table.Row{Name: "motor_position", At: wordAddr(517), As: table.Percent, Check: motorQuality})
	add("cascade",
		table.Row{Name: "pv2", At: wordAddr(518), As: scaled2, Check: c.pv2Quality, Watch: table.Measured},
		table.Row{Name: "sp_group2", At: wordAddr(519), As: table.Int},
		table.Row{Name: "pid_group2", At: wordAddr(520), As: table.Int},
		table.Row{Name: "sp2", At: wordAddr(521), As: scaled2},
		table.Row{Name: "mv2", At: wordAddr(522), As: table.Percent, Note: "; the final output"},
		table.Row{Name: "deviation2", At: wordAddr(523), As: scaled2, Check: derivedQuality(c.pv2Quality)},
		table.Row{Name: "internal_rsp", At: wordAddr(524), As: scaled2})
	add("input2",
		table.Row{Name: "pv_real", At: wordAddr(518), As: scaled, Check: input1Quality},
		table.Row{Name: "pv1_rb", At: wordAddr(519), As: scaled, Check: input1Quality, Note: "; after ratio and bias (inferred)"},
		table.Row{Name: "pv1", At: wordAddr(520), As: scaled, Check: input1Quality, Watch: table.Measured},
		table.Row{Name: "pv2_rb", At: wordAddr(521), As: scaled2, Check: input2Quality, Note: "; after ratio and bias (inferred)"},
		table.Row{Name: "pv2", At: wordAddr(522), As: scaled2, Check: input2Quality, Watch: table.Measured})
	return rows
}

func (c controller) slowRows(scaled table.Format) []table.Row {
	rows := slices.Concat([]table.Row{
		{Name: "input_type", At: inputTypeAddr, As: table.Int, Note: "C6"},
		{Name: "range_low", At: wordAddr(3008), As: scaled, Note: "0 % of input 1"},
		{Name: "range_high", At: wordAddr(3009), As: scaled, Note: "100 % of input 1"},
		{Name: "input2_type", At: input2TypeAddr, As: table.Int, Note: "C11"},
		{Name: "sp_low", At: wordAddr(3017), As: scaled, Note: "setpoint limit"},
		{Name: "sp_high", At: wordAddr(3018), As: scaled, Note: "setpoint limit"},
		{Name: "pv_ratio_raw", At: correctionAddr, As: table.Int},
		{Name: "pv_bias_raw", At: correctionAddr + 1, As: table.Int},
		c.pidRow("pid_p", 0, table.Percent), c.pidRow("pid_i", 1, table.Seconds), c.pidRow("pid_d", 2, table.Seconds),
		{Name: "hardware1", At: hardwareAddr, As: table.Int},
		{Name: "hardware2", At: hardwareAddr + 1, As: table.Int},
		{Name: "rom_id", At: hardwareAddr + 2, As: table.Int},
		{Name: "rom_item", At: hardwareAddr + 3, As: table.Int},
		{Name: "rom_version", At: hardwareAddr + 4, As: table.Int},
	},
		table.Series("event%d_limit_raw", 1, 8, func(n int) table.Row {
			return table.Row{At: eventLimitsAddr.Plus(n - 1), As: table.Int}
		}),
		table.Series("event%d_type", 1, 8, func(n int) table.Row {
			return table.Row{At: eventTypesAddr.Plus(2 * (n - 1)), As: table.Int}
		}))
	actions := table.Series("rsw_action%d", 0, c.switchActionCount()-1, func(n int) table.Row {
		return table.Row{At: switchActionsAddr.Plus(n), As: table.Int, Drifts: true, Note: "what the switches demand"}
	})
	if c.variant != variantA {
		return append(rows, slices.Delete(actions, 3, 4)...)
	}
	return slices.Concat(rows, actions, []table.Row{
		{Name: "unit_code", At: unitCodeAddr, As: table.Int, Note: "A only; C5: 0 °C, 1 °F (inferred)"},
		{Name: "linear_decimals", At: linearDecimalsAddr, As: table.Int, Note: "A only; C7, for a linear input"},
		{Name: "input2_decimals", At: input2DecimalsAddr, As: table.Int, Note: "A only; C12"},
		{Name: "inputs_swapped", At: swappedAddr, As: table.NotZero, Note: "A only; C31 (inferred)"},
	})
}

func (c controller) switchActionCount() int {
	if c.variant == variantA {
		return 13
	}
	return 10
}

func (c controller) pidGroupCount() int {
	if c.variant == variantA {
		return 8
	}
	return 4
}

// pidRow returns the row of one constant of the PID group in use.
func (c controller) pidRow(name string, offset int, format table.Format) table.Row {
	decode := format.Decode
	format.Decode = func(m *table.Image, at table.Addr) point.Value {
		return decode(m, pidAddr.Plus(10*m.Int(at)+offset))
	}
	format.Part = fmt.Sprintf(" × 10 + %d", pidAddr.Plus(offset).Wire())
	return table.Row{
		Name: name, At: pidGroupAddr, As: format, Note: "of the group in use; scale inferred",
		When: func(m *table.Image) bool {
			return m.Last(pidGroupAddr) >= 0 && m.Last(pidGroupAddr) < c.pidGroupCount()
		},
	}
}

// statusField is the format of four bits of the status word. Their layout is documented only for writes, so any other
// code is invalid.
func statusField(bit int, trueCodes, falseCodes []int) table.Format {
	return table.Format{
		Kind: point.KindBool, Type: "bool", Part: fmt.Sprintf(" bits %d-%d", bit, bit+3),
		Decode: func(m *table.Image, at table.Addr) point.Value {
			if code := int(m.Word(at) >> bit & 0xF); slices.Contains(trueCodes, code) || slices.Contains(falseCodes, code) {
				return point.Bool(slices.Contains(trueCodes, code))
			}
			return point.Value{}
		},
	}
}
