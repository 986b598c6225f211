// This file simulates the CHINO KP1000 program controller.

package sim

import "time"

// KPPanel holds what a KP1000 reports only in the PRIVATE protocol, each 0 or 1. No Modbus function reads it.
// Everything else in a PRIVATE reply is made from the Modbus words, so one Set serves every protocol.
const KPPanel Table = 0xFF

// The addresses in KPPanel.
const (
	KPWaitAlarm     = iota
	KPSoakWait      // the guaranteed soak is holding the program
	KPOutput2       // the second output is fitted
	KPTimeSignals   // the time signals are fitted; 1 in a new device
	KPSetter        // the unit is a setter, not a controller
	KPPointInTime   // the live reply separates the halves of the time with "." instead of ","
	KPRunDuringStop // status 2 keeps RUN set during STOP
)

// The KP1000's Modbus addresses.
const (
	// In Input.
	kpPV        = 100
	kpPVStatus  = 101
	kpSP        = 102
	kpMV        = 104
	kpMVStatus  = 105
	kpTarget    = 108
	kpPattern   = 125
	kpAlarmWord = 141
	kpFault     = 142
	kpSignals   = 143

	// In Discrete.
	kpAlarmBits = 116

	// In Holding.
	kpUnit       = 1
	kpSPDecimals = 7
	kpPVDecimals = 10
	kpRunState   = 9066
)

var kp1000 = &model{
	name:      "chino-kp1000",
	protocols: []Protocol{ModbusRTU, ModbusASCII, ChinoPrivate},
	tables:    []Table{Coil, Discrete, Holding, Input},
	maxWords: func(p Protocol) int {
		if p == ModbusASCII {
			return 32
		}
		return 64
	},
	maxBits: 64,
	gaps:    gapReadsZeroInside,
	show:    showKP1000,
	setDecimals: func(d *Device, _, decimals int) {
		old := kpScale(d, kpPVDecimals)
		d.put(Holding, kpPVDecimals, decimals)
		d.rescale(old, kpScale(d, kpPVDecimals), Input, kpPV)
	},
	setUnit: func(d *Device, _ int, unit string) {
		oldPV, oldSP := kpScale(d, kpPVDecimals), kpScale(d, kpSPDecimals)
		d.put(Holding, kpUnit, 2*boolToInt(unit == "K"))
		d.rescale(oldPV, kpScale(d, kpPVDecimals), Input, kpPV)
		d.rescale(oldSP, kpScale(d, kpSPDecimals), Input, kpSP, kpTarget)
		d.rescale(oldSP, kpScale(d, kpSPDecimals), Holding, 3, 4)
	},
}

// KP1000 returns a CHINO KP1000 with one output and a K thermocouple, one decimal, in RESET. Alarms 1 and 2 are
// deviation alarms. A time signal's bit is 0 when it is on, as the manual prints it. SetDecimals changes those of
// the PV alone.
func KP1000(address int) *Device {
	d := newDevice(kp1000, address, 5*time.Millisecond)
	d.define(Coil, span{100, 100})
	d.define(Discrete, span{1, 1}, span{4, 4}, span{116, 123})
	d.define(Input, span{100, 102}, span{104, 120}, span{125, 130}, span{133, 133}, span{140, 143})
	d.define(Holding,
		span{0, 7}, span{10, 11}, span{19, 19}, span{30, 31}, span{35, 36}, span{40, 41}, span{45, 46}, span{205, 212},
		span{9002, 9007}, span{9065, 9066}, span{9515, 9516}, span{9520, 9521}, span{9532, 9533})
	d.put(Holding, 0, 5, 0, 0, -2000, 13700, 0, 10000, 1)
	d.put(Holding, kpPVDecimals, 1)
	for alarm := range 4 {
		d.put(Holding, 30+5*alarm, alarm%2*4<<8|1, 20)
	}
	d.put(Input, kpTarget, 0, 100, -100, 30000, -19999, 50, 60, 30, 0, 1000, -1000, 1000, 0)
	d.put(Input, 106, 250) // an output that is not fitted still holds a plausible number
	d.put(Input, kpSignals, 0x1F)
	d.put(KPPanel, KPTimeSignals, 1)
	showKP1000(d, 1, factoryLoop)
	return d
}

func kpScale(d *Device, decimalsAt int) scale {
	s := scale{decimals: d.word(Holding, decimalsAt)}
	if d.word(Holding, kpUnit) == 2 {
		s.unit = "K"
	}
	return s
}

func showKP1000(d *Device, _ int, l Loop) {
	pv, status := kpScale(d, kpPVDecimals).toCounts(l.PV), 0
	switch l.Sensor {
	case SensorOver, SensorOpen:
		pv, status = 32767, 1
	case SensorUnder:
		pv, status = -32768, 2
	}
	spScale := kpScale(d, kpSPDecimals)
	d.put(Input, kpPV, pv, status, spScale.toCounts(l.SP))
	d.put(Input, kpTarget, spScale.toCounts(l.Target))

	state, output := 2, 0
	switch {
	case !l.Running:
		state, output = 1, 6
		l.Step = 0
		l.StepLeft = 0
	case l.Hold:
		state = 4
	}
	if l.Manual {
		output = 1
	} else if l.Running && status != 0 {
		output = 4
	}
	d.put(Holding, kpRunState, state)
	d.put(Input, kpMV, tenths(l.MV), output)

	const stepLeft = 2   // the time mode
	const hourMinute = 1 // the time unit
	minutes := int(l.StepLeft / time.Minute)
	d.put(Input, kpPattern, max(l.Pattern, 1), l.Step, minutes/60, minutes%60, stepLeft, hourMinute)
	for i, on := range []bool{l.HighAlarm, l.LowAlarm} {
		d.put(Discrete, kpAlarmBits+2*i, boolToInt(on))
		d.putBit(Input, kpAlarmWord, 4*i, on)
		d.putBit(Input, kpAlarmWord, 4*i+2, on)
	}
}
