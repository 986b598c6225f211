package sdc40

import (
	"fmt"
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

const (
	alarms1        = table.Holding + 501
	alarms2        = table.Holding + 502
	events         = table.Holding + 503
	status1        = table.Holding + 504
	pv             = table.Holding + 506
	pidGroup       = table.Holding + 508
	switchActions  = table.Holding + 526
	eventLimits    = table.Holding + 1501
	pids           = table.Holding + 2001 // 10 words a group
	correction     = table.Holding + 2503
	eventTypes     = table.Holding + 2515 // every second word
	onlyOnG        = table.Holding + 2601
	unitCode       = table.Holding + 3005
	inputType      = table.Holding + 3006
	linearDecimals = table.Holding + 3007
	input2Type     = table.Holding + 3011
	input2Decimals = table.Holding + 3012
	swapped        = table.Holding + 3031
	station        = table.Holding + 3084
	hardware       = table.Holding + 3096
)

func word(n int) table.Addr { return table.Holding.Plus(n) }

// The variants. While it is table.Undecided, only what they have in common is read.
const (
	variantA = iota
	variantG
)

// controller is one configured SDC40 of a known variant.
type controller struct {
	*scaling
	variant int
}

// has reports whether an option is listed as fitted, and can be on this variant.
func (c controller) has(option string) bool {
	return slices.Contains(c.Fitted, option) && optionVariants[option] == c.variant
}

func (c controller) layout() table.Layout {
	first, second := table.Scaled(c.scale(0)), table.Scaled(c.scale(1))
	return table.Layout{
		Fast: slices.Concat(c.fastRows(first), c.optionRows(first, second)), Slow: c.slowRows(first),
		Blocks: c.blocks(), Warn: c.warn, Settle: c.settle,
	}
}

func (c controller) fastRows(eu table.Format) []table.Row {
	diagnostics := func(first, last int, at table.Addr, bit int) []table.Row {
		return table.Bits("alarm%d", first, last, bit, table.Row{At: at, Alarm: table.Always, Note: "diagnostics, numbered as on the display"})
	}
	rows := []table.Row{
		{Name: "pv", At: pv, As: eu, Check: c.pvQuality, Watch: table.Measured, Note: "the master loop's in a cascade"},
		{Name: "sp", At: word(509), As: eu, Watch: table.Set, Note: "setpoint in force"},
		{Name: "mv", At: word(510), As: table.Percent, Note: "control output; the master loop's in a cascade"},
		{Name: "deviation", At: word(511), As: eu, Check: derived(c.pvQuality), Note: "`invalid` unless `pv` is good"},
		{Name: "sp_group", At: word(507), As: table.Int},
		{Name: "pid_group", At: pidGroup, As: table.Int},
		{Name: "status1", At: status1, As: table.Raw},
		{Name: "status2", At: word(505), As: table.Raw},
		{Name: "running", At: status1, As: field(0, []int{2}, []int{1}), Note: "inferred"},
		{Name: "manual", At: status1, As: field(4, []int{2}, []int{1, 4, 5}), Note: "inferred"},
		{Name: "autotune", At: status1, As: field(4, []int{4, 5}, []int{1, 2}), Note: "inferred"},
	}
	if c.variant == variantA {
		rows = append(rows, table.Row{Name: "remote", At: status1, As: field(8, []int{2}, []int{1}), Note: "A only; inferred"})
	}
	return slices.Concat(rows,
		table.Bits("event%d", 1, 8, 0, table.Row{At: events, Alarm: table.Always, Note: "the process alarms"}),
		diagnostics(1, 16, alarms1, 0), diagnostics(70, 75, alarms2, 0), diagnostics(80, 83, alarms2, 6), diagnostics(94, 99, alarms2, 10),
		table.Bits("di%d", 1, 12, 0, table.Row{At: word(515), Note: "remote switches"}),
		table.Bits("rsw_assigned%d", 0, 12, 0, table.Row{At: word(516), Note: "that function is assigned to a switch"}))
}

// optionRows are left out unless fitted, because a missing option answers with numbers that mean nothing.
func (c controller) optionRows(eu, eu2 table.Format) (rows []table.Row) {
	add := func(option string, list ...table.Row) {
		for _, row := range list {
			if row.Note = "with `" + option + "`" + row.Note; c.has(option) {
				rows = append(rows, row)
			}
		}
	}
	add("rsp", table.Row{Name: "rsp", At: word(512), As: eu, Check: input2Quality, Note: "; remote setpoint"})
	add("heat_cool",
		table.Row{Name: "mv_heat", At: word(513), As: table.Percent},
		table.Row{Name: "mv_cool", At: word(514), As: table.Percent})
	add("motor", table.Row{Name: "motor_position", At: word(517), As: table.Percent, Check: motorQuality})
	add("cascade",
		table.Row{Name: "pv2", At: word(518), As: eu2, Check: c.pv2Quality, Watch: table.Measured},
		table.Row{Name: "sp_group2", At: word(519), As: table.Int},
		table.Row{Name: "pid_group2", At: word(520), As: table.Int},
		table.Row{Name: "sp2", At: word(521), As: eu2},
		table.Row{Name: "mv2", At: word(522), As: table.Percent, Note: "; the final output"},
		table.Row{Name: "deviation2", At: word(523), As: eu2, Check: derived(c.pv2Quality)},
		table.Row{Name: "internal_rsp", At: word(524), As: eu2})
	add("input2",
		table.Row{Name: "pv_real", At: word(518), As: eu, Check: input1Quality},
		table.Row{Name: "pv1_rb", At: word(519), As: eu, Check: input1Quality, Note: "; after ratio and bias (inferred)"},
		table.Row{Name: "pv1", At: word(520), As: eu, Check: input1Quality, Watch: table.Measured},
		table.Row{Name: "pv2_rb", At: word(521), As: eu2, Check: input2Quality, Note: "; after ratio and bias (inferred)"},
		table.Row{Name: "pv2", At: word(522), As: eu2, Check: input2Quality, Watch: table.Measured})
	return rows
}

func (c controller) slowRows(eu table.Format) []table.Row {
	rows := slices.Concat([]table.Row{
		{Name: "input_type", At: inputType, As: table.Int, Note: "C6"},
		{Name: "range_low", At: word(3008), As: eu, Note: "0 % of input 1"},
		{Name: "range_high", At: word(3009), As: eu, Note: "100 % of input 1"},
		{Name: "input2_type", At: input2Type, As: table.Int, Note: "C11"},
		{Name: "sp_low", At: word(3017), As: eu, Note: "setpoint limit"},
		{Name: "sp_high", At: word(3018), As: eu, Note: "setpoint limit"},
		{Name: "pv_ratio_raw", At: correction, As: table.Int},
		{Name: "pv_bias_raw", At: correction + 1, As: table.Int},
		c.pidTerm("pid_p", 0, table.Percent), c.pidTerm("pid_i", 1, table.Seconds), c.pidTerm("pid_d", 2, table.Seconds),
		{Name: "hardware1", At: hardware, As: table.Int},
		{Name: "hardware2", At: hardware + 1, As: table.Int},
		{Name: "rom_id", At: hardware + 2, As: table.Int},
		{Name: "rom_item", At: hardware + 3, As: table.Int},
		{Name: "rom_version", At: hardware + 4, As: table.Int},
	},
		table.Series("event%d_limit_raw", 1, 8, func(n int) table.Row { return table.Row{At: eventLimits.Plus(n - 1), As: table.Int} }),
		table.Series("event%d_type", 1, 8, func(n int) table.Row { return table.Row{At: eventTypes.Plus(2 * (n - 1)), As: table.Int} }))
	actions := table.Series("rsw_action%d", 0, c.actions()-1, func(n int) table.Row {
		return table.Row{At: switchActions.Plus(n), As: table.Int, Drifts: true, Note: "what the switches demand"}
	})
	if c.variant != variantA {
		return append(rows, slices.Delete(actions, 3, 4)...)
	}
	return slices.Concat(rows, actions, []table.Row{
		{Name: "unit_code", At: unitCode, As: table.Int, Note: "A only; C5: 0 °C, 1 °F (inferred)"},
		{Name: "linear_decimals", At: linearDecimals, As: table.Int, Note: "A only; C7, for a linear input"},
		{Name: "input2_decimals", At: input2Decimals, As: table.Int, Note: "A only; C12"},
		{Name: "inputs_swapped", At: swapped, As: table.NotZero, Note: "A only; C31 (inferred)"},
	})
}

func (c controller) actions() int {
	if c.variant == variantA {
		return 13
	}
	return 10
}

func (c controller) pidGroups() int {
	if c.variant == variantA {
		return 8
	}
	return 4
}

// pidTerm is a constant of the PID group in use.
func (c controller) pidTerm(name string, offset int, as table.Format) table.Row {
	decode := as.Decode
	as.Decode = func(m *table.Image, at table.Addr) point.Value { return decode(m, pids.Plus(10*m.Int(at)+offset)) }
	as.Part = fmt.Sprintf(" × 10 + %d", pids.Plus(offset).Wire())
	return table.Row{Name: name, At: pidGroup, As: as, Note: "of the group in use; scale inferred", When: func(m *table.Image) bool {
		return m.Last(pidGroup) >= 0 && m.Last(pidGroup) < c.pidGroups()
	}}
}

// field decodes four bits of the status word. Its layout is known only for writes, so any other value is invalid.
func field(bit int, yes, no []int) table.Format {
	return table.Format{
		Kind: point.KindBool, Type: "bool", Part: fmt.Sprintf(" bits %d-%d", bit, bit+3),
		Decode: func(m *table.Image, at table.Addr) point.Value {
			if code := int(m.Word(at) >> bit & 0xF); slices.Contains(yes, code) || slices.Contains(no, code) {
				return point.Bool(slices.Contains(yes, code))
			}
			return point.Value{}
		},
	}
}
