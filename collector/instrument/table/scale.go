// This file holds Scale, the decimals and unit of scaled values, and the conversion of temperatures.

package table

import "looplog/storage/point"

// The temperature units.
const (
	Celsius    = "°C"
	Fahrenheit = "°F"
	Kelvin     = "K"
)

// NoDecimals stands for a decimals setting that is out of range. Values scaled by it are invalid.
const NoDecimals = -1

// Decimals returns a decimals setting, or NoDecimals if it is not between 0 and maxDecimals.
func Decimals(setting, maxDecimals int) int {
	if setting < 0 || setting > maxDecimals {
		return NoDecimals
	}
	return setting
}

// Scale is the decimals and unit that several rows share.
type Scale struct {
	Name string // for the point tables in the docs
	Read func(*Image) Setting
	// From holds the first address of each Scaling or Label block that Read depends on.
	From []Addr
	// Unit, if not empty, is the unit configured for this scale. It overrides the device's `unit` key and the
	// instrument's own.
	Unit string
	// OwnPoint means that values carry their own decimal point, so that only the unit can be out of date.
	OwnPoint bool
	// NoUnit means that the values have no known unit, and that the device's `unit` key does not apply to them.
	NoUnit bool
}

// Setting is a Scale's current state, as read from the instrument.
type Setting struct {
	Decimals int
	Unit     string
	// Other is the temperature unit that the panel could change to, and OtherShift the decimals that would be gained.
	Other      string
	OtherShift int
	// Linear marks an input scaled by the user: a change of its decimals may leave every word as it was.
	Linear bool
	// Ignored marks an input whose values are not watched for jumps.
	Ignored bool
}

// Temperature sets the unit from an instrument's code: 0 for Celsius, or otherCode for the other unit. Any other code
// sets no unit.
func (s Setting) Temperature(code, otherCode int, other string) Setting {
	switch code {
	case 0:
		s.Unit, s.Other = Celsius, other
	case otherCode:
		s.Unit, s.Other = other, Celsius
	}
	return s
}

// Scaled is a signed word with a scale's decimals and unit.
func Scaled(scale *Scale) Format {
	return Format{Kind: point.KindNumber, Type: scale.Name, Scale: scale, Decode: func(m *Image, at Addr) point.Value {
		return Shift(m.Int(at), scale.Read(m).Decimals)
	}}
}

// Convert turns a temperature from one unit into another. Any other pair of units leaves it as it is.
func Convert(t float64, from, to string) float64 {
	const zeroCelsius = 273.15
	switch [2]string{from, to} {
	case [2]string{Celsius, Fahrenheit}:
		return t*1.8 + 32
	case [2]string{Fahrenheit, Celsius}:
		return (t - 32) / 1.8
	case [2]string{Celsius, Kelvin}:
		return t + zeroCelsius
	case [2]string{Kelvin, Celsius}:
		return t - zeroCelsius
	}
	return t
}
