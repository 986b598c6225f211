package kp1000

import (
	"fmt"
	"math"
	"slices"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

// The addresses, each written as its reference minus the first of its bank.
const (
	adError          = table.Discrete + (10002 - 10001)
	calibrationError = table.Discrete + (10005 - 10001)
	alarmBits        = table.Discrete + (10117 - 10001) // on and standby for each alarm

	pv         = table.Input + (30101 - 30001)
	pvStatus   = table.Input + (30102 - 30001)
	sp         = table.Input + (30103 - 30001)
	mv         = table.Input + (30105 - 30001)
	mvStatus   = table.Input + (30106 - 30001)
	mv2        = table.Input + (30107 - 30001)
	mv2Status  = table.Input + (30108 - 30001)
	spTarget   = table.Input + (30109 - 30001) // then the four alarm limits
	pid        = table.Input + (30114 - 30001)
	mvLimits   = table.Input + (30117 - 30001)
	pvOffset   = table.Input + (30121 - 30001)
	pattern    = table.Input + (30126 - 30001)
	step       = table.Input + (30127 - 30001)
	timeHigh   = table.Input + (30128 - 30001)
	timeMode   = table.Input + (30130 - 30001)
	timeUnit   = table.Input + (30131 - 30001)
	feedback   = table.Input + (30134 - 30001)
	modeLocks  = table.Input + (30141 - 30001)
	alarmWord  = table.Input + (30142 - 30001)
	fault      = table.Input + (30143 - 30001)
	signalWord = table.Input + (30144 - 30001)

	inputType    = table.Holding // 40001
	unitCode     = table.Holding + (40002 - 40001)
	sensorRange  = table.Holding + (40004 - 40001) // then a linear input's scale
	spDecimals   = table.Holding + (40008 - 40001)
	pvDecimals   = table.Holding + (40011 - 40001)
	alarmKinds   = table.Holding + (40031 - 40001) // 5 words an alarm
	runState     = table.Holding + (49067 - 40001)
	driveMode    = table.Holding + (49516 - 40001)
	constantMode = table.Holding + (49521 - 40001)
	keyLock      = table.Holding + (49533 - 40001)
)

var (
	inputBlock = table.Block{Role: table.Scaling, Start: inputType, Count: 11}
	runBlock   = table.Block{Role: table.Fast, Start: runState, Count: 1}

	pvUnits     = scaledBy("`pv_decimals`", pvDecimals, 0)
	spUnits     = scaledBy("`sp_decimals`", spDecimals, 0)
	offsetUnits = scaledBy("`pv_decimals` + 1", pvDecimals, 1)
)

func scaledBy(name string, decimals table.Addr, more int) table.Format {
	return table.Scaled(&table.Scale{Name: name, From: []table.Addr{inputType}, Read: func(m *table.Image) table.Setting {
		s := inputSetting(m.Int(inputType), m.Int(unitCode))
		if s.Decimals = table.Decimals(m.Int(decimals), 4); s.Decimals != table.NoDecimals {
			s.Decimals += more
		}
		return s
	}})
}

func (o *options) modbusLayout(ascii bool) table.Layout {
	return table.Layout{
		Fast: o.modbusFastRows(), Slow: modbusSlowRows(), Blocks: modbusBlocks(ascii),
		Running: func(m *table.Image) bool { return isRunning(m.Last(runState)) },
	}
}

func (o *options) modbusFastRows() []table.Row {
	second := func(*table.Image) point.Quality { return table.Valid(o.Outputs != nil && *o.Outputs == 2) }
	const secondNote = "`invalid` without a second output"
	return slices.Concat([]table.Row{
		{Name: "pv", At: pv, As: pvUnits, Check: pvQuality, Watch: table.Measured, Note: "`over_range` can be a broken sensor"},
		{Name: "pv_status", At: pvStatus, As: table.Int, Note: "0 normal, 1 over, 2 under, 4 hardware fault (PRIVATE only)"},
		{Name: "sp", At: sp, As: spUnits, Watch: table.Set, Note: "setpoint in force"},
		{Name: "mv", At: mv, As: table.Percent, Note: "control output"},
		{Name: "mv_status", At: mvStatus, As: table.Int, Note: "0 auto, 1 manual, 2 tuning, 3 program end, 4 PV error, 5 feedback tuning, 6 reset"},
		{Name: "manual", At: mvStatus, As: table.Is(1)},
		{Name: "autotune", At: mvStatus, As: table.Is(2)},
		{Name: "mv2", At: mv2, As: table.Percent, Check: second, Note: secondNote},
		{Name: "mv2_status", At: mv2Status, As: table.Int, Check: second, Note: secondNote},
		{Name: "manual2", At: mv2Status, As: table.Is(1), Check: second, Note: secondNote},
		{Name: "pattern", At: pattern, As: table.Int},
		{Name: "step", At: step, As: table.Int},
		{Name: "program_time", At: timeHigh, Note: "see `time_mode`", As: table.Number("int", "s", func(m *table.Image, at table.Addr) point.Value {
			return seconds(m.Int(at), m.Int(at+1), m.Int(timeUnit))
		})},
		{Name: "time_mode", At: timeMode, As: table.Int, Check: table.Within(timeMode, 0, 3), Note: "0 step elapsed, 1 pattern elapsed, 2 step left, 3 pattern left"},
	},
		runRows(runState, func(m *table.Image) int { return m.Int(runState) }),
		table.Series("alarm%d", 1, alarms, func(n int) table.Row {
			return table.Row{At: alarmBits.Plus(2 * (n - 1)), As: table.NotZero, Alarm: table.Always}
		}),
		table.Series("alarm%d_standby", 1, alarms, func(n int) table.Row {
			return table.Row{At: alarmBits.Plus(2*n - 1), As: table.NotZero, Note: "off, and waiting to be armed"}
		}),
		table.Series("event%d", 1, timeSignals, o.timeSignal),
		[]table.Row{
			{Name: "fault", At: fault, As: table.NotZero, Alarm: table.Always},
			{Name: "alarm_word", At: alarmWord, As: table.Raw},
			{Name: "time_signal_word", At: signalWord, As: table.Raw},
			{Name: "ad_error", At: adError, As: table.NotZero, Alarm: table.Always},
			{Name: "calibration_error", At: calibrationError, As: table.NotZero, Alarm: table.Always},
			{Name: "feedback_raw", At: feedback, As: table.Int, Note: "of a servo output; scale unknown"},
		})
}

// timeSignal needs the user's word: the manual prints 0 for on, against every other flag.
func (o *options) timeSignal(n int) table.Row {
	return table.Row{
		At: signalWord, Note: "time signals; in Modbus, `invalid` without `time_signal_on`",
		Check: func(*table.Image) point.Quality { return table.Valid(o.TimeSignalOn != nil) },
		As: table.Flag(fmt.Sprintf(" bit %d", n-1), func(m *table.Image, at table.Addr) bool {
			return m.Bit(at, n-1) == (*o.TimeSignalOn == 1)
		}),
	}
}

func pvQuality(m *table.Image) point.Quality {
	switch value, status := m.Int(pv), m.Int(pvStatus); {
	case status == 1, value == math.MaxInt16:
		return point.OverRange
	case status == 2, value == math.MinInt16:
		return point.UnderRange
	case m.Refused(adError): // the summary must do
		return table.Valid(status == 0 && m.Word(fault) == 0)
	default:
		return table.Valid(status == 0 && m.Last(adError) == 0 && m.Last(calibrationError) == 0)
	}
}

func modbusSlowRows() []table.Row {
	rangeEnd := spUnits
	rangeEnd.Decode = func(m *table.Image, at table.Addr) point.Value {
		if isLinear(m.Int(inputType)) {
			at += 2
		}
		return spUnits.Decode(m, at)
	}
	const rangeNote = "for a linear input its scale: 40006 and 40007, or setting 43"
	return slices.Concat([]table.Row{
		{Name: "constant_mode", At: constantMode, As: table.Is(1), Note: "fixed setpoint, no program"},
		{Name: "sp_target", At: spTarget, As: spUnits, Drifts: true, Note: "the step's target (inferred)"},
		{Name: "pid_p", At: pid, As: table.Percent, Note: "0 means on/off control"},
		{Name: "pid_i", At: pid + 1, As: table.Seconds},
		{Name: "pid_d", At: pid + 2, As: table.Seconds},
		{Name: "mv_low", At: mvLimits, As: table.Percent, Note: "output limit"},
		{Name: "mv_high", At: mvLimits + 1, As: table.Percent, Note: "output limit"},
		{Name: "pv_offset", At: pvOffset, As: offsetUnits, Note: "sensor correction"},
		{Name: "input_type", At: inputType, As: table.Int, Note: "1-28 thermocouple, 31-37 linear, 41-57 resistance"},
		{Name: "unit_code", At: unitCode, As: table.Int, Note: "0 °C, 2 K"},
		{Name: "sp_decimals", At: spDecimals, As: table.Int},
		{Name: "pv_decimals", At: pvDecimals, As: table.Int},
		{Name: "range_low", At: sensorRange, As: rangeEnd, Note: rangeNote},
		{Name: "range_high", At: sensorRange + 1, As: rangeEnd, Note: rangeNote},
		{Name: "key_lock", At: keyLock, As: table.Is(1)},
		{Name: "slave", At: driveMode, As: table.Is(2)},
	},
		alarmSettingRows(func(n int) table.Addr { return alarmKinds.Plus(5 * (n - 1)) }, modbusAlarmKind,
			func(n int) table.Row { return table.Row{At: spTarget.Plus(n), As: spUnits} }),
		table.Bits("mode%d_locked", 0, 8, 0, table.Row{At: modeLocks}),
		table.Bits("mode%d_locked", 11, 12, 11, table.Row{At: modeLocks}))
}

// modbusAlarmKind reads 1 in the low byte as deviation, and 4 or 5 in the high byte as low.
func modbusAlarmKind(m *table.Image, at table.Addr) alarmKind {
	const deviation, standby, low = 0x0001, 0x0100, 0x0400
	word := m.Word(at)
	return alarmKind{listed: word&^(deviation|standby|low) == 0, deviation: word&deviation != 0, low: word&low != 0}
}

// modbusBlocks start and end on listed addresses. Those between read as 0.
func modbusBlocks(ascii bool) []table.Block {
	// One long read costs less than a second turnaround, and brings the settings in force with it.
	list := []table.Block{{Role: table.Fast, Start: pv, Count: 44}}
	if ascii { // at most 32 words
		list = []table.Block{
			{Role: table.Fast, Start: pv, Count: 8},
			{Role: table.Fast, Start: pattern, Count: 19},
			{Role: table.Slow, Start: spTarget, Count: 13, Follows: []table.Addr{pattern, step, runState}},
		}
	}
	return append(list, runBlock,
		summarized(alarmBits, 2*alarms, alarmWord), summarized(adError, 4, fault),
		inputBlock,
		table.Block{Role: table.Slow, Start: alarmKinds, Count: 16},
		table.Block{Role: table.Slow, Start: driveMode, Count: 18})
}

// summarized is a block of bits that a busy bus may skip while they, and the word that sums them up, are 0.
func summarized(first table.Addr, count int, summary table.Addr) table.Block {
	return table.Block{Role: table.Fast, Start: first, Count: count, Quiet: func(m *table.Image) bool {
		for i := range count {
			if m.Last(first.Plus(i)) != 0 {
				return false
			}
		}
		return !m.Refused(summary) && m.Last(summary) == 0
	}}
}
