package fp93

import (
	"fmt"
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

const (
	name      = table.Holding + 0x0040
	pv        = table.Holding + 0x0100
	sp        = table.Holding + 0x0101
	mv        = table.Holding + 0x0102
	flags     = table.Holding + 0x0104
	outputs   = table.Holding + 0x0105
	pidGroup  = table.Holding + 0x0107
	inputs    = table.Holding + 0x010B
	unitCode  = table.Holding + 0x0110
	rangeCode = table.Holding + 0x0111
	decimals  = table.Holding + 0x0113
	program   = table.Holding + 0x0120
	fixSP     = table.Holding + 0x0300
	spLimits  = table.Holding + 0x030A
	pids      = table.Holding + 0x0400 // 8 words a set
	events    = table.Holding + 0x0500 // 8 words each: events 1 to 3, then digital outputs 1 to 4
	pvBias    = table.Holding + 0x0701
	timeUnit  = table.Holding + 0x0819
)

// The special words.
const (
	over  = 0x7FFF
	under = 0x8000
	reset = 0x7FFE // bits 1 to 14 are set, so it must never be masked
)

func layout(int) table.Layout {
	return table.Layout{Fast: fastRows(), Slow: slowRows(), Blocks: blocks(), Warn: warn, Running: running}
}

func fastRows() []table.Row {
	return slices.Concat([]table.Row{
		{Name: "pv", At: pv, As: eu, Check: pvQuality, Watch: table.Measured, Note: "`over_range` can be a broken sensor"},
		{Name: "sp", At: sp, As: eu, Check: ordinary(sp), Watch: table.Set, Note: "setpoint in force"},
		{Name: "mv", At: mv, As: table.Percent, Check: ordinary(mv), Note: "control output"},
		{Name: "autotune", At: flags, As: table.Bit(0)},
		{Name: "manual", At: flags, As: table.Bit(1)},
		{Name: "comm_mode", At: flags, As: table.Bit(8), Note: "true in COM, false in LOC"},
		{Name: "autotune_wait", At: flags, As: table.Bit(9), Note: "tuning is on standby"},
	},
		table.Series("event%d", 1, 3, func(n int) table.Row { return output(n-1, "an alarm if its type is 1 to 7") }),
		table.Series("do%d", 1, 4, func(n int) table.Row { return output(n+2, "false if not fitted") }),
		table.Bits("di%d", 1, 4, 0, table.Row{At: inputs}),
		[]table.Row{
			{Name: "pid_group", At: pidGroup, As: table.Int, Note: "PID set in use"},
			{Name: "running", At: program, As: state(0)},
			{Name: "hold", At: program, As: state(1)},
			{Name: "soak_wait", At: program, As: state(2), Note: "the guaranteed soak is waiting"},
			{Name: "ramp_down", At: program, As: state(8)},
			{Name: "soak", At: program, As: state(9), Note: "level step"},
			{Name: "ramp_up", At: program, As: state(10)},
			{Name: "program_mode", At: program, As: table.Bit(15), Check: notReset, Note: "false in FIX mode; `invalid` in reset"},
			progress("pattern", 1, table.Int, ""),
			progress("pattern_repeat", 3, table.Int, "pass of the pattern (inferred)"),
			progress("step", 4, table.Int, ""),
			progress("step_remaining", 5, stepTime, "unit by `time_unit_code` (inferred)"),
			progress("program_pid_group", 6, table.Int, ""),
		})
}

func slowRows() []table.Row {
	term := func(pattern string, offset int, as table.Format) []table.Row {
		return table.Series(pattern, 1, 6, func(n int) table.Row {
			return table.Row{At: pids.Plus(8*(n-1) + offset), As: as, Note: "scale inferred"}
		})
	}
	return slices.Concat([]table.Row{
		{Name: "model", At: name, As: table.Text(4, table.ASCII)},
		{Name: "unit_code", At: unitCode, As: table.Int, Note: "0 °C, 1 °F"},
		{Name: "range_code", At: rangeCode, As: table.Int},
		{Name: "decimals", At: decimals, As: table.Int},
		{Name: "scale_low", At: decimals + 1, As: eu, Note: "of a linear input"},
		{Name: "scale_high", At: decimals + 2, As: eu, Note: "of a linear input"},
		{Name: "fix_sp", At: fixSP, As: eu, Note: "setpoint of FIX mode"},
		{Name: "sp_low", At: spLimits, As: eu, Note: "setpoint limit"},
		{Name: "sp_high", At: spLimits + 1, As: eu, Note: "setpoint limit"},
		{Name: "pv_bias", At: pvBias, As: eu, Note: "sensor offset; scale inferred"},
		{Name: "time_unit_code", At: timeUnit, As: table.Int, Note: "0 h:min, 1 min:s (inferred)"},
	},
		term("pid%d_p", 0, table.Percent), term("pid%d_i", 1, table.Seconds), term("pid%d_d", 2, table.Seconds),
		table.Series("event%d_type", 1, 3, func(n int) table.Row { return table.Row{At: outputType(n - 1), As: table.Int} }),
		table.Series("event%d_fix_setpoint", 1, 3, func(n int) table.Row {
			kind := outputType(n - 1)
			return table.Row{At: kind + 1, As: eu, Check: table.Within(kind, 1, 6), Note: "FIX mode only; `invalid` unless the type is 1 to 6"}
		}),
		table.Series("do%d_type", 1, 4, func(n int) table.Row {
			return table.Row{At: outputType(n + 2), As: table.Int, Note: "`device_error` if not fitted"}
		}))
}

func pvQuality(m *table.Image) point.Quality {
	switch m.Word(pv) {
	case over:
		return point.OverRange
	case under:
		return point.UnderRange
	}
	return table.Valid(m.Word(pv) != reset)
}

// ordinary checks that a word is none of the special ones, which lie beyond every range.
func ordinary(at table.Addr) func(*table.Image) point.Quality {
	return table.Within(at, -over, reset-1)
}

// outputType returns the setting of the event or digital output that has a bit of the outputs word.
func outputType(bit int) table.Addr { return events.Plus(8 * bit) }

func output(bit int, note string) table.Row {
	return table.Row{At: outputs, As: table.Bit(bit), Note: note, Alarm: func(m *table.Image) bool {
		kind := m.Last(outputType(bit))
		return kind >= 1 && kind <= 7
	}}
}

func notReset(m *table.Image) point.Quality { return table.Valid(m.Word(program) != reset) }

func running(m *table.Image) bool { return m.Bit(program, 0) }

// state is a bit of the program word, and false in reset.
func state(bit int) table.Format {
	return table.Flag(fmt.Sprintf(" bit %d", bit), func(m *table.Image, at table.Addr) bool {
		return m.Word(at) != reset && m.Bit(at, bit)
	})
}

// progress is a word that means something only while a program runs.
func progress(name string, offset int, as table.Format, note string) table.Row {
	at := program.Plus(offset)
	return table.Row{Name: name, At: at, As: as, Note: note, Check: func(m *table.Image) point.Quality {
		return table.Valid(running(m) && m.Bit(program, 15) && m.Word(at) != reset)
	}}
}

// stepTime turns four BCD digits aabb into aa × 60 + bb.
var stepTime = table.Format{
	Kind: point.KindNumber, Type: "BCD time", Unit: "min or s",
	Decode: func(m *table.Image, at table.Addr) point.Value {
		w := int64(m.Word(at))
		a, b, c, d := w>>12, w>>8&0xF, w>>4&0xF, w&0xF
		if a > 9 || b > 9 || c > 5 || d > 9 {
			return point.Value{}
		}
		return point.Int((a*10+b)*60 + c*10 + d)
	},
	UnitOf: func(m *table.Image) string {
		if code := m.Last(timeUnit); m.Known(timeUnit) && code >= 0 && code <= 1 {
			return [...]string{"min", "s"}[code]
		}
		return ""
	},
}
