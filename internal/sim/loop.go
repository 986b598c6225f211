// This file holds Loop, the state of a control loop, and converts temperatures to and from a device's words.

package sim

import (
	"math"
	"time"
)

// Sensor is the state of a channel's input.
type Sensor int

// The sensor states. A model with no code for an open sensor shows it as over range.
const (
	SensorOK Sensor = iota
	SensorOver
	SensorUnder
	SensorOpen
)

// Loop is what one control loop or recorder channel is doing. Each model shows the parts that it has words for.
type Loop struct {
	PV, SP    float64 // in °C, or in a linear input's own unit
	MV        float64 // in percent
	Sensor    Sensor
	Running   bool
	Hold      bool
	Manual    bool
	HighAlarm bool // alarm or event 1; on a DMC10, event N for channel N
	LowAlarm  bool // alarm or event 2; on a DMC10, event N+4

	Pattern, Step int
	Target        float64 // the setpoint at the end of the step
	Slope         int     // the setpoint rises (1), stays (0) or falls (-1)
	StepLeft      time.Duration
}

// SetLoop puts a loop's state into the words of a channel, counted from 1, with its current decimals and unit. A generic
// Modbus device has no loops: use Set.
func (d *Device) SetLoop(channel int, l Loop) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.model.show(d, channel, l)
}

// SetDecimals changes a channel's decimals, as an operator would. The live words are rescaled at once, so the
// temperature stays the same; the input range changes too where the model ties decimals to it.
func (d *Device) SetDecimals(channel, decimals int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.model.setDecimals(d, channel, decimals)
}

// SetUnit changes a channel's unit, as an operator would, and converts the live words: "°C" or "°F", or on a KP1000
// "°C" or "K". On a KR the unit is any label and converts nothing.
func (d *Device) SetUnit(channel int, unit string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.model.setUnit(d, channel, unit)
}

// scale is how a temperature becomes a word.
type scale struct {
	decimals int
	unit     string // "°F" and "K" convert; anything else does not
}

func (s scale) toCounts(celsius float64) int {
	switch s.unit {
	case "°F":
		celsius = celsius*1.8 + 32
	case "K":
		celsius += 273.15
	}
	return int(max(-30000, min(30000, math.Round(celsius*math.Pow10(s.decimals)))))
}

func (s scale) toCelsius(counts int) float64 {
	v := float64(counts) / math.Pow10(s.decimals)
	switch s.unit {
	case "°F":
		return (v - 32) / 1.8
	case "K":
		return v - 273.15
	}
	return v
}

// rescale rewrites words for a new scale. Special codes, which lie beyond ±30000, stay as they are.
func (d *Device) rescale(from, to scale, table Table, addresses ...int) {
	for _, a := range addresses {
		if w := d.word(table, a); w >= -30000 && w <= 30000 {
			d.put(table, a, to.toCounts(from.toCelsius(w)))
		}
	}
}

func tenths(v float64) int { return int(math.Round(v * 10)) }

func unitForCode(code int) string {
	if code == 1 {
		return "°F"
	}
	return "°C"
}

// factoryLoop is what a new device shows.
var factoryLoop = Loop{PV: 25, SP: 25}
