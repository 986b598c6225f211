// This file simulates the CHINO KR2S and KR3S recorders.

package sim

import (
	"fmt"
	"strings"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/japanese"
)

// krRecording is the coil that is on while the recorder records.
const krRecording = 16

var kr = &model{
	name:      "chino-kr",
	protocols: []Protocol{ModbusRTU, ModbusASCII, ModbusTCP},
	tables:    []Table{Coil, Discrete, Holding, Input, Extended},
	maxWords:  fixedLimit(120),
	maxBits:   120,
	gaps:      gapReadsZero,
	forbidden: []span{{5000, 5488}, {9000, 9063}, {9100, 9355}},
	show:      showKR,
	setDecimals: func(d *Device, channel, decimals int) {
		at := krValueAddress(channel)
		status := d.word(Input, at+1)
		d.rescale(scale{decimals: status & 0xF}, scale{decimals: decimals}, Input, at)
		d.put(Input, at+1, status&^0xF|decimals)
	},
	setUnit: func(d *Device, channel int, unit string) {
		table, base := KRSettings(channel)
		d.putText(table, base+18, 4, strings.ReplaceAll(unit, "°C", "℃"))
	},
}

// KR returns a CHINO recorder that is recording, with K thermocouples at one decimal on its first inputs channels.
// With up to 44 inputs it is a KR2S of 44 channels; with more it is a KR3S of 128. The channels with no input have
// no data. For its Ethernet port, use address 1 and set Pause to 0.
func KR(address, inputs int) *Device {
	d := newDevice(kr, address, 5*time.Millisecond)
	name, channels := "KR2S60-G7A", 44
	if inputs > channels {
		name, channels = "KR3S60-G7A", 128
	}
	d.put(Coil, 0, 0)
	d.put(Coil, krRecording, 1)
	d.putText(Input, 0, 7, name)
	d.putText(Input, 8, 4, "1.00")
	d.put(Input, 16, inputs)
	if inputs < 100 {
		d.putText(Input, 16, 1, fmt.Sprintf("%02d", inputs))
	}
	d.put(Input, 24, 4, 0)
	d.define(Input, span{78, 93})
	d.putText(Input, 78, 8, "SIMULATED")
	d.define(Holding, span{30, 33}, span{71, 98})
	d.putText(Holding, 90, 8, "RECORDER")
	d.putClock(time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC))
	for channel := 1; channel <= channels; channel++ {
		defineKRChannel(d, channel, channel <= inputs)
	}
	return d
}

// KRSettings returns where a KR keeps a channel's settings: the range code is at base+1.
func KRSettings(channel int) (table Table, base int) {
	if channel >= 50 {
		return Extended, 100 * (channel - 50)
	}
	return Holding, 100 * channel
}

func krValueAddress(channel int) int { return 100 + 2*(channel-1) }

func defineKRChannel(d *Device, channel int, fitted bool) {
	table, base := KRSettings(channel)
	d.define(table, span{base + 1, base + 21}, span{base + 24, base + 63}, span{base + 65, base + 68},
		span{base + 70, base + 70}, span{base + 75, base + 99})
	bits := 100 + 16*(channel-1)
	d.define(Discrete, span{bits, bits + 1}, span{bits + 4, bits + 11})
	if !fitted {
		d.putText(table, base+1, 1, "10")
		d.put(Input, krValueAddress(channel), -32765, 0)
		return
	}
	d.putText(table, base+1, 1, "23")
	d.put(table, base+2, 1, -200, 1370, 0, -2000, 13700, 1, 1)
	d.putText(table, base+18, 4, "℃")
	d.putText(table, base+24, 8, fmt.Sprintf("TC%d", channel))
	d.put(table, base+32, 1, 12000)
	d.put(Input, krValueAddress(channel), 250, 1)
}

// showKR ignores l.Running: recording is one coil for the whole instrument.
func showKR(d *Device, channel int, l Loop) {
	at := krValueAddress(channel)
	decimals := d.word(Input, at+1) & 0xF
	value, status := scale{decimals: decimals}.toCounts(l.PV), decimals
	switch l.Sensor {
	case SensorUnder:
		value, status = -32767, status|0x10
	case SensorOver:
		value, status = 32767, status|0x20
	case SensorOpen:
		value, status = 32766, status|0x40
	}
	d.put(Input, at, value, status|boolToInt(l.HighAlarm)<<8|boolToInt(l.LowAlarm)<<9)
	d.put(Discrete, 100+16*(channel-1)+4, boolToInt(l.Sensor == SensorOver), boolToInt(l.Sensor == SensorUnder),
		boolToInt(l.Sensor == SensorOpen), 0, boolToInt(l.HighAlarm), boolToInt(l.LowAlarm))
}

// SetExponent puts mantissa × 10^(exponent-2) on a KR's channel in the exponent format. The mantissa has at most
// three digits, or is one of the error codes 1017 to 1023.
func (d *Device) SetExponent(channel, mantissa, exponent int) {
	word := boolToInt(mantissa < 0)<<15 | max(mantissa, -mantissa)<<5 | boolToInt(exponent < 0)<<4 | max(exponent, -exponent)
	d.Set(Input, krValueAddress(channel), word, 0x1000|2)
}

// SetText stores a text in Shift JIS, two bytes a word, cut or padded with NUL to the given number of words.
func (d *Device) SetText(table Table, address, words int, text string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.putText(table, address, words, text)
}

// SetClock sets a KR's clock, which does not run by itself.
func (d *Device) SetClock(t time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.putClock(t)
}

func (d *Device) putClock(t time.Time) { d.putText(Holding, 0, 6, t.Format("060102150405")) }

func (d *Device) putText(table Table, address, words int, text string) {
	encoded, _ := encoding.ReplaceUnsupported(japanese.ShiftJIS.NewEncoder()).String(text) // replacing cannot fail
	padded := make([]byte, 2*words)
	copy(padded, encoded)
	for i := range words {
		d.put(table, address+i, int(padded[2*i])<<8|int(padded[2*i+1]))
	}
}
