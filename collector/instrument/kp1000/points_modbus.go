// This file holds the KP1000's addresses, table of points and requests in Modbus.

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
	adErrorAddr          = table.Discrete + (10002 - 10001)
	calibrationErrorAddr = table.Discrete + (10005 - 10001)
	alarmBitsAddr        = table.Discrete + (10117 - 10001) // on and standby for each alarm

	pvAddr         = table.Input + (30101 - 30001)
	pvStatusAddr   = table.Input + (30102 - 30001)
	spAddr         = table.Input + (30103 - 30001)
	mvAddr         = table.Input + (30105 - 30001)
	mvStatusAddr   = table.Input + (30106 - 30001)
	mv2Addr        = table.Input + (30107 - 30001)
	mv2StatusAddr  = table.Input + (30108 - 30001)
	spTargetAddr   = table.Input + (30109 - 30001) // then the four alarm limits
	pidAddr        = table.Input + (30114 - 30001)
	mvLimitsAddr   = table.Input + (30117 - 30001)
	pvOffsetAddr   = table.Input + (30121 - 30001)
	patternAddr    = table.Input + (30126 - 30001)
	stepAddr       = table.Input + (30127 - 30001)
	timeHighAddr   = table.Input + (30128 - 30001)
	timeModeAddr   = table.Input + (30130 - 30001)
	timeUnitAddr   = table.Input + (30131 - 30001)
	feedbackAddr   = table.Input + (30134 - 30001)
	modeLocksAddr  = table.Input + (30141 - 30001)
	alarmWordAddr  = table.Input + (30142 - 30001)
	faultAddr      = table.Input + (30143 - 30001)
	signalWordAddr = table.Input + (30144 - 30001)

	inputTypeAddr    = table.Holding // 40001
	unitCodeAddr     = table.Holding + (40002 - 40001)
	sensorRangeAddr  = table.Holding + (40004 - 40001) // then a linear input's scale
	spDecimalsAddr   = table.Holding + (40008 - 40001)
	pvDecimalsAddr   = table.Holding + (40011 - 40001)
	alarmKindsAddr   = table.Holding + (40031 - 40001) // 5 words an alarm
	runStateAddr     = table.Holding + (49067 - 40001)
	driveModeAddr    = table.Holding + (49516 - 40001)
	constantModeAddr = table.Holding + (49521 - 40001)
	keyLockAddr      = table.Holding + (49533 - 40001)
)

var (
	inputBlock    = table.Block{Role: table.Scaling, Start: inputTypeAddr, Count: 11}
	runStateBlock = table.Block{Role: table.Fast, Start: runStateAddr, Count: 1}

	pvFormat       = scaledFormat("`pv_decimals`", pvDecimalsAddr, 0)
	spFormat       = scaledFormat("`sp_decimals`", spDecimalsAddr, 0)
	pvOffsetFormat = scaledFormat("`pv_decimals` + 1", pvDecimalsAddr, 1)
)

func scaledFormat(name string, decimalsAddr table.Addr, extraDecimals int) table.Format {
	return table.Scaled(&table.Scale{Name: name, From: []table.Addr{inputTypeAddr}, Read: func(m *table.Image) table.Setting {
		s := inputSetting(m.Int(inputTypeAddr), m.Int(unitCodeAddr))
		s.Decimals = table.Decimals(m.Int(decimalsAddr), 4)
		if s.Decimals != table.NoDecimals {
			s.Decimals += extraDecimals
		}
		return s
	}})
}

func (o *options) modbusLayout(ascii bool) table.Layout {
	return table.Layout{
		Fast: o.modbusFastRows(), Slow: modbusSlowRows(), Blocks: modbusBlocks(ascii),
		Running: func(m *table.Image) bool { return isRunning(m.Last(runStateAddr)) },
	}
}

func (o *options) modbusFastRows() []table.Row {
	needsOutput2 := func(*table.Image) point.Quality { return table.Valid(o.Outputs != nil && *o.Outputs == 2) }
	const secondNote = "`invalid` without a second output"
	return slices.Concat([]table.Row{
		{
			Name: "pv", At: pvAddr, As: pvFormat, Check: modbusPVQuality, Watch: table.Measured,
			Note: "`over_range` can be a broken sensor",
		},
		{Name: "pv_status", At: pvStatusAddr, As: table.Int, Note: "0 normal, 1 over, 2 under, 4 hardware fault (PRIVATE only)"},
		{Name: "sp", At: spAddr, As: spFormat, Watch: table.Set, Note: "setpoint in force"},
		{Name: "mv", At: mvAddr, As: table.Percent, Note: "control output"},
		{
			Name: "mv_status", At: mvStatusAddr, As: table.Int,
			Note: "0 auto, 1 manual, 2 tuning, 3 program end, 4 PV error, 5 feedback tuning, 6 reset",
		},
		{Name: "manual", At: mvStatusAddr, As: table.Is(1)},
		{Name: "autotune", At: mvStatusAddr, As: table.Is(2)},
		{Name: "mv2", At: mv2Addr, As: table.Percent, Check: needsOutput2, Note: secondNote},
		{Name: "mv2_status", At: mv2StatusAddr, As: table.Int, Check: needsOutput2, Note: secondNote},
		{Name: "manual2", At: mv2StatusAddr, As: table.Is(1), Check: needsOutput2, Note: secondNote},
		{Name: "pattern", At: patternAddr, As: table.Int},
		{Name: "step", At: stepAddr, As: table.Int},
		{
			Name: "program_time", At: timeHighAddr, Note: "see `time_mode`",
			As: table.Number("int", "s", func(m *table.Image, at table.Addr) point.Value {
				return programSeconds(m.Int(at), m.Int(at+1), m.Int(timeUnitAddr))
			}),
		},
		{
			Name: "time_mode", At: timeModeAddr, As: table.Int, Check: table.Within(timeModeAddr, 0, 3),
			Note: "0 step elapsed, 1 pattern elapsed, 2 step left, 3 pattern left",
		},
	},
		runStateRows(runStateAddr, func(m *table.Image) int { return m.Int(runStateAddr) }),
		table.Series("alarm%d", 1, alarmCount, func(n int) table.Row {
			return table.Row{At: alarmBitsAddr.Plus(2 * (n - 1)), As: table.NotZero, Alarm: table.Always}
		}),
		table.Series("alarm%d_standby", 1, alarmCount, func(n int) table.Row {
			return table.Row{At: alarmBitsAddr.Plus(2*n - 1), As: table.NotZero, Note: "off, and waiting to be armed"}
		}),
		table.Series("event%d", 1, timeSignalCount, o.timeSignalRow),
		[]table.Row{
			{Name: "fault", At: faultAddr, As: table.NotZero, Alarm: table.Always},
			{Name: "alarm_word", At: alarmWordAddr, As: table.Raw},
			{Name: "time_signal_word", At: signalWordAddr, As: table.Raw},
			{Name: "ad_error", At: adErrorAddr, As: table.NotZero, Alarm: table.Always},
			{Name: "calibration_error", At: calibrationErrorAddr, As: table.NotZero, Alarm: table.Always},
			{Name: "feedback_raw", At: feedbackAddr, As: table.Int, Note: "of a servo output; scale unknown"},
		})
}

// timeSignalRow returns the row of a time signal. It is invalid without the key time_signal_on, because the manual
// prints 0 for on, unlike for every other flag.
func (o *options) timeSignalRow(n int) table.Row {
	return table.Row{
		At: signalWordAddr, Note: "time signals; in Modbus, `invalid` without `time_signal_on`",
		Check: func(*table.Image) point.Quality { return table.Valid(o.TimeSignalOn != nil) },
		As: table.Flag(fmt.Sprintf(" bit %d", n-1), func(m *table.Image, at table.Addr) bool {
			return m.Bit(at, n-1) == (*o.TimeSignalOn == 1)
		}),
	}
}

func modbusPVQuality(m *table.Image) point.Quality {
	switch value, status := m.Int(pvAddr), m.Int(pvStatusAddr); {
	case status == 1, value == math.MaxInt16:
		return point.OverRange
	case status == 2, value == math.MinInt16:
		return point.UnderRange
	case m.Refused(adErrorAddr): // fall back on the summary word
		return table.Valid(status == 0 && m.Word(faultAddr) == 0)
	default:
		return table.Valid(status == 0 && m.Last(adErrorAddr) == 0 && m.Last(calibrationErrorAddr) == 0)
	}
}

func modbusSlowRows() []table.Row {
	rangeEnd := spFormat
	rangeEnd.Decode = func(m *table.Image, at table.Addr) point.Value {
		if isLinear(m.Int(inputTypeAddr)) {
			at += 2
		}
		return spFormat.Decode(m, at)
	}
	const rangeNote = "for a linear input its scale: 40006 and 40007, or setting 43"
	return slices.Concat([]table.Row{
		{Name: "constant_mode", At: constantModeAddr, As: table.Is(1), Note: "fixed setpoint, no program"},
		{Name: "sp_target", At: spTargetAddr, As: spFormat, Drifts: true, Note: "the step's target (inferred)"},
		{Name: "pid_p", At: pidAddr, As: table.Percent, Note: "0 means on/off control"},
		{Name: "pid_i", At: pidAddr + 1, As: table.Seconds},
		{Name: "pid_d", At: pidAddr + 2, As: table.Seconds},
		{Name: "mv_low", At: mvLimitsAddr, As: table.Percent, Note: "output limit"},
		{Name: "mv_high", At: mvLimitsAddr + 1, As: table.Percent, Note: "output limit"},
		{Name: "pv_offset", At: pvOffsetAddr, As: pvOffsetFormat, Note: "sensor correction"},
		{Name: "input_type", At: inputTypeAddr, As: table.Int, Note: "1-28 thermocouple, 31-37 linear, 41-57 resistance"},
		{Name: "unit_code", At: unitCodeAddr, As: table.Int, Note: "0 °C, 2 K"},
		{Name: "sp_decimals", At: spDecimalsAddr, As: table.Int},
		{Name: "pv_decimals", At: pvDecimalsAddr, As: table.Int},
		{Name: "range_low", At: sensorRangeAddr, As: rangeEnd, Note: rangeNote},
		{Name: "range_high", At: sensorRangeAddr + 1, As: rangeEnd, Note: rangeNote},
		{Name: "key_lock", At: keyLockAddr, As: table.Is(1)},
		{Name: "slave", At: driveModeAddr, As: table.Is(2)},
	},
		alarmSettingRows(func(n int) table.Addr { return alarmKindsAddr.Plus(5 * (n - 1)) }, modbusAlarmKind,
			func(n int) table.Row { return table.Row{At: spTargetAddr.Plus(n), As: spFormat} }),
		table.Bits("mode%d_locked", 0, 8, 0, table.Row{At: modeLocksAddr}),
		table.Bits("mode%d_locked", 11, 12, 11, table.Row{At: modeLocksAddr}))
}

// modbusAlarmKind reads 1 in the low byte as deviation, and 4 or 5 in the high byte as low.
func modbusAlarmKind(m *table.Image, at table.Addr) alarmKind {
	const (
		deviation = 0x0001
		standby   = 0x0100
		low       = 0x0400
	)
	word := m.Word(at)
	return alarmKind{documented: word&^(deviation|standby|low) == 0, deviation: word&deviation != 0, low: word&low != 0}
}

// modbusBlocks returns every request. Each starts and ends on a documented address; those between read as 0.
func modbusBlocks(ascii bool) []table.Block {
	// One long read costs less than a second turnaround, and brings the settings in force with it.
	list := []table.Block{{Role: table.Fast, Start: pvAddr, Count: 44}}
	if ascii { // at most 32 words
		list = []table.Block{
			{Role: table.Fast, Start: pvAddr, Count: 8},
			{Role: table.Fast, Start: patternAddr, Count: 19},
			{Role: table.Slow, Start: spTargetAddr, Count: 13, Follows: []table.Addr{patternAddr, stepAddr, runStateAddr}},
		}
	}
	return append(list, runStateBlock,
		skippableBits(alarmBitsAddr, 2*alarmCount, alarmWordAddr), skippableBits(adErrorAddr, 4, faultAddr),
		inputBlock,
		table.Block{Role: table.Slow, Start: alarmKindsAddr, Count: 16},
		table.Block{Role: table.Slow, Start: driveModeAddr, Count: 18})
}

// skippableBits returns a block of bits that a busy bus may skip while they and their summary word are 0.
func skippableBits(first table.Addr, count int, summary table.Addr) table.Block {
	return table.Block{Role: table.Fast, Start: first, Count: count, Quiet: func(m *table.Image) bool {
		for i := range count {
			if m.Last(first.Plus(i)) != 0 {
				return false
			}
		}
		return !m.Refused(summary) && m.Last(summary) == 0
	}}
}
