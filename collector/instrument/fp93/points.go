// This file holds the FP93's addresses, its table of points, and the decoding of its special words.

package fp93

import (
	"fmt"
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

const (
	nameAddr      = table.Holding + 0x0040
	pvAddr        = table.Holding + 0x0100
	spAddr        = table.Holding + 0x0101
	mvAddr        = table.Holding + 0x0102
	flagsAddr     = table.Holding + 0x0104
	outputsAddr   = table.Holding + 0x0105
	pidGroupAddr  = table.Holding + 0x0107
	inputsAddr    = table.Holding + 0x010B
	unitCodeAddr  = table.Holding + 0x0110
	rangeCodeAddr = table.Holding + 0x0111
	decimalsAddr  = table.Holding + 0x0113
	programAddr   = table.Holding + 0x0120
	fixSPAddr     = table.Holding + 0x0300
	spLimitsAddr  = table.Holding + 0x030A
	pidAddr       = table.Holding + 0x0400 // 8 words a set
	eventsAddr    = table.Holding + 0x0500 // 8 words each: events 1 to 3, then digital outputs 1 to 4
	pvBiasAddr    = table.Holding + 0x0701
	timeUnitAddr  = table.Holding + 0x0819
)

// The special words.
const (
	overRangeWord  = 0x7FFF
	underRangeWord = 0x8000
	resetWord      = 0x7FFE // bits 1 to 14 are set, so test for it before reading any of them
)

func layout(int) table.Layout {
	return table.Layout{Fast: fastRows(), Slow: slowRows(), Blocks: blocks(), Warn: warnings, Running: isRunning}
}

func fastRows() []table.Row {
	return slices.Concat([]table.Row{
		{
			Name: "pv", At: pvAddr, As: scaledFormat, Check: pvQuality, Watch: table.Measured,
			Note: "`over_range` can be a broken sensor",
		},
		{Name: "sp", At: spAddr, As: scaledFormat, Check: notSpecial(spAddr), Watch: table.Set, Note: "setpoint in force"},
		{Name: "mv", At: mvAddr, As: table.Percent, Check: notSpecial(mvAddr), Note: "control output"},
		{Name: "autotune", At: flagsAddr, As: table.Bit(0)},
		{Name: "manual", At: flagsAddr, As: table.Bit(1)},
		{Name: "comm_mode", At: flagsAddr, As: table.Bit(8), Note: "true in COM, false in LOC"},
		{Name: "autotune_wait", At: flagsAddr, As: table.Bit(9), Note: "tuning is on standby"},
	},
		table.Series("event%d", 1, 3, func(n int) table.Row { return outputRow(n-1, "an alarm if its type is 1 to 7") }),
		table.Series("do%d", 1, 4, func(n int) table.Row { return outputRow(n+2, "false if not fitted") }),
		table.Bits("di%d", 1, 4, 0, table.Row{At: inputsAddr}),
		[]table.Row{
			{Name: "pid_group", At: pidGroupAddr, As: table.Int, Note: "PID set in use"},
			{Name: "running", At: programAddr, As: programBit(0)},
			{Name: "hold", At: programAddr, As: programBit(1)},
			{Name: "soak_wait", At: programAddr, As: programBit(2), Note: "the guaranteed soak is waiting"},
			{Name: "ramp_down", At: programAddr, As: programBit(8)},
			{Name: "soak", At: programAddr, As: programBit(9), Note: "level step"},
			{Name: "ramp_up", At: programAddr, As: programBit(10)},
			{Name: "program_mode", At: programAddr, As: table.Bit(15), Check: notReset, Note: "false in FIX mode; `invalid` in reset"},
			progressRow("pattern", 1, table.Int, ""),
			progressRow("pattern_repeat", 3, table.Int, "pass of the pattern (inferred)"),
			progressRow("step", 4, table.Int, ""),
			progressRow("step_remaining", 5, stepTimeFormat, "unit by `time_unit_code` (inferred)"),
			progressRow("program_pid_group", 6, table.Int, ""),
		})
}

func slowRows() []table.Row {
	pidRows := func(pattern string, offset int, format table.Format) []table.Row {
		return table.Series(pattern, 1, 6, func(n int) table.Row {
			return table.Row{At: pidAddr.Plus(8*(n-1) + offset), As: format, Note: "scale inferred"}
		})
	}
	return slices.Concat([]table.Row{
		{Name: "model", At: nameAddr, As: table.Text(4, table.ASCII)},
		{Name: "unit_code", At: unitCodeAddr, As: table.Int, Note: "0 °C, 1 °F"},
		{Name: "range_code", At: rangeCodeAddr, As: table.Int},
		{Name: "decimals", At: decimalsAddr, As: table.Int},
		{Name: "scale_low", At: decimalsAddr + 1, As: scaledFormat, Note: "of a linear input"},
		{Name: "scale_high", At: decimalsAddr + 2, As: scaledFormat, Note: "of a linear input"},
		{Name: "fix_sp", At: fixSPAddr, As: scaledFormat, Note: "setpoint of FIX mode"},
		{Name: "sp_low", At: spLimitsAddr, As: scaledFormat, Note: "setpoint limit"},
		{Name: "sp_high", At: spLimitsAddr + 1, As: scaledFormat, Note: "setpoint limit"},
		{Name: "pv_bias", At: pvBiasAddr, As: scaledFormat, Note: "sensor offset; scale inferred"},
		{Name: "time_unit_code", At: timeUnitAddr, As: table.Int, Note: "0 h:min, 1 min:s (inferred)"},
	},
		pidRows("pid%d_p", 0, table.Percent), pidRows("pid%d_i", 1, table.Seconds), pidRows("pid%d_d", 2, table.Seconds),
		table.Series("event%d_type", 1, 3, func(n int) table.Row { return table.Row{At: outputTypeAddr(n - 1), As: table.Int} }),
		table.Series("event%d_fix_setpoint", 1, 3, func(n int) table.Row {
			typeAddr := outputTypeAddr(n - 1)
			return table.Row{
				At: typeAddr + 1, As: scaledFormat, Check: table.Within(typeAddr, 1, 6),
				Note: "FIX mode only; `invalid` unless the type is 1 to 6",
			}
		}),
		table.Series("do%d_type", 1, 4, func(n int) table.Row {
			return table.Row{At: outputTypeAddr(n + 2), As: table.Int, Note: "`device_error` if not fitted"}
		}))
}

func pvQuality(m *table.Image) point.Quality {
	switch m.Word(pvAddr) {
	case overRangeWord:
		return point.OverRange
	case underRangeWord:
		return point.UnderRange
	}
	return table.Valid(m.Word(pvAddr) != resetWord)
}

// notSpecial returns a Check that a word is none of the special ones, which lie beyond every range.
func notSpecial(at table.Addr) func(*table.Image) point.Quality {
	return table.Within(at, -overRangeWord, resetWord-1)
}

// outputTypeAddr returns the address of the type of the event or digital output that has the given bit at outputsAddr.
func outputTypeAddr(bit int) table.Addr { return eventsAddr.Plus(8 * bit) }

func outputRow(bit int, note string) table.Row {
	return table.Row{At: outputsAddr, As: table.Bit(bit), Note: note, Alarm: func(m *table.Image) bool {
		outputType := m.Last(outputTypeAddr(bit))
		return outputType >= 1 && outputType <= 7
	}}
}

func notReset(m *table.Image) point.Quality { return table.Valid(m.Word(programAddr) != resetWord) }

func isRunning(m *table.Image) bool { return m.Bit(programAddr, 0) }

// programBit is the format of a bit of the program word. It is false in reset.
func programBit(bit int) table.Format {
	return table.Flag(fmt.Sprintf(" bit %d", bit), func(m *table.Image, at table.Addr) bool {
		return m.Word(at) != resetWord && m.Bit(at, bit)
	})
}

// progressRow returns the row of a word that is valid only while a program runs.
func progressRow(name string, offset int, format table.Format, note string) table.Row {
	at := programAddr.Plus(offset)
	return table.Row{Name: name, At: at, As: format, Note: note, Check: func(m *table.Image) point.Quality {
		return table.Valid(isRunning(m) && m.Bit(programAddr, 15) && m.Word(at) != resetWord)
	}}
}

// stepTimeFormat turns four BCD digits aabb into aa × 60 + bb.
var stepTimeFormat = table.Format{
	Kind: point.KindNumber, Type: "BCD time", Unit: "min or s",
	Decode: func(m *table.Image, at table.Addr) point.Value {
		w := int64(m.Word(at))
		highTens, highOnes := w>>12, w>>8&0xF
		lowTens, lowOnes := w>>4&0xF, w&0xF
		if highTens > 9 || highOnes > 9 || lowTens > 5 || lowOnes > 9 {
			return point.Value{}
		}
		return point.Int((highTens*10+highOnes)*60 + lowTens*10 + lowOnes)
	},
	UnitOf: func(m *table.Image) string {
		if code := m.Last(timeUnitAddr); m.Known(timeUnitAddr) && code >= 0 && code <= 1 {
			return [...]string{"min", "s"}[code]
		}
		return ""
	},
}
