// This file simulates the Shimaden FP93 program controller.

package sim

import "time"

// The FP93's addresses, all in Holding.
const (
	fpPV       = 0x0100
	fpSP       = 0x0101
	fpFlags    = 0x0104
	fpEvents   = 0x0105
	fpUnit     = 0x0110
	fpRange    = 0x0111
	fpDecimals = 0x0113
	fpProgram  = 0x0120
)

// fpReset is the value of the program words while no program runs.
const fpReset = 0x7FFE

var fp93 = &model{
	name:      "shimaden-fp93",
	protocols: []Protocol{Shimaden, ModbusASCII, ModbusRTU},
	tables:    []Table{Holding},
	maxWords:  fixedLimit(10),
	show:      showFP93,
	setDecimals: func(d *Device, _, decimals int) {
		// A sensor's range fixes its decimals, so other decimals mean another range.
		code := 86
		switch {
		case decimals == 0:
			code = 6
		case decimals == 1 && d.word(Holding, fpUnit) == 0:
			code = 5
		case decimals == 1:
			code = 34
		}
		setFP93Input(d, d.word(Holding, fpUnit), code, decimals)
	},
	setUnit: func(d *Device, _ int, unit string) {
		code := d.word(Holding, fpRange)
		decimals := d.word(Holding, fpDecimals)
		if code == 4 || code == 5 || code == 9 || code == 13 {
			decimals = boolToInt(unit != "°F")
		}
		setFP93Input(d, boolToInt(unit == "°F"), code, decimals)
	},
}

// FP93 returns a Shimaden FP93 with a K thermocouple, 0.0 to 800.0 °C, and its program reset. Events 1 and 2 are
// deviation alarms. The digital and analogue outputs are not fitted; Set their words to fit them.
func FP93(address int) *Device {
	d := newDevice(fp93, address, 2*time.Millisecond)
	d.Control = "stx"
	d.BCC = "add"
	d.ReplyDelay = 20 * 512 * time.Microsecond
	d.define(Holding,
		span{0x0040, 0x0043}, span{0x0100, 0x0107}, span{0x010B, 0x010B}, span{0x0110, 0x0115}, span{0x0120, 0x0126},
		span{0x0300, 0x0300}, span{0x030A, 0x030B}, span{0x0400, 0x042F}, span{0x04C0, 0x04C2}, span{0x04CA, 0x04CB},
		span{0x0500, 0x0503}, span{0x0508, 0x050B}, span{0x0510, 0x0513}, span{0x0581, 0x0583}, span{0x05B0, 0x05B1},
		span{0x0600, 0x0601}, span{0x0611, 0x0611}, span{0x0701, 0x0702}, span{0x0800, 0x0802}, span{0x0818, 0x081B},
		span{0x0820, 0x0820})
	for base := 0x0880; base <= 0x0A00; base += 0x80 {
		d.define(Holding, span{base + 0x02, base + 0x0B}, span{base + 0x0E, base + 0x13}, span{base + 0x20, base + 0x46})
	}
	d.put(Holding, 0x0040, 0x4650, 0x3933)
	d.put(Holding, 0x0107, 1)
	d.put(Holding, fpUnit, 0, 5, 0, 1, 0, 8000)
	d.put(Holding, 0x030A, 0, 8000)
	for set := range 6 {
		d.put(Holding, 0x0400+8*set, 30, 120, 30)
	}
	d.put(Holding, 0x0500, 1, 100)
	d.put(Holding, 0x0508, 2, -100)
	d.put(Holding, 0x0818, 4)
	showFP93(d, 1, factoryLoop)
	return d
}

func fp93Scale(d *Device) scale {
	return scale{d.word(Holding, fpDecimals), unitForCode(d.word(Holding, fpUnit))}
}

func setFP93Input(d *Device, unit, code, decimals int) {
	old := fp93Scale(d)
	d.put(Holding, fpUnit, unit, code, 0, decimals)
	d.rescale(old, fp93Scale(d), Holding, fpPV, fpSP, 0x0114, 0x0115, 0x030A, 0x030B)
}

func showFP93(d *Device, _ int, l Loop) {
	s := fp93Scale(d)
	pv := s.toCounts(l.PV)
	switch l.Sensor {
	case SensorOver, SensorOpen:
		pv = 0x7FFF
	case SensorUnder:
		pv = 0x8000
	}
	d.put(Holding, fpPV, pv, s.toCounts(l.SP), tenths(l.MV))
	d.putBit(Holding, fpFlags, 1, l.Manual)
	d.putBit(Holding, fpEvents, 0, l.HighAlarm)
	d.putBit(Holding, fpEvents, 1, l.LowAlarm)
	if !l.Running {
		d.put(Holding, fpProgram, fpReset, fpReset, 0, fpReset, fpReset, fpReset, fpReset)
		return
	}
	left := int(l.StepLeft / time.Minute)
	if d.word(Holding, 0x0819) == 1 {
		left = int(l.StepLeft / time.Second)
	}
	state := 1<<15 | 1<<(9+l.Slope) | boolToInt(l.Hold)<<1 | 1
	d.put(Holding, fpProgram, state, l.Pattern, 0, 1, l.Step, bcd(min(left/60, 99))<<8|bcd(left%60), 1)
}

func bcd(n int) int { return n/10<<4 | n%10 }

// isFP93Option reports whether an address belongs to the digital or the analogue outputs.
func isFP93Option(address int) bool {
	return address >= 0x0518 && address <= 0x0530 && address%8 == 0 || address >= 0x05A0 && address <= 0x05A2
}
