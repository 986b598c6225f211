package table

import "looplog/storage/point"

// The temperature units.
const (
	Celsius    = "°C"
	Fahrenheit = "°F"
	Kelvin     = "K"
)

// NoDecimals stands for a decimals setting that makes no sense. Values scaled by it are invalid.
const NoDecimals = -1

// Decimals returns a decimals setting, or NoDecimals if it is not between 0 and most.
func Decimals(setting, most int) int {
	if setting < 0 || setting > most {
		return NoDecimals
	}
	return setting
}

// Scale is the decimals and unit that several rows share.
type Scale struct {
	Name string // for the manual
	Read func(*Image) Setting
	// From holds the first address of each Scaling or Label block that Read depends on.
	From []Addr
	// Unit, if not empty, is the user's for this scale. It goes before the device's `unit` key and the instrument's own.
	Unit string
	// OwnPoint says that values bring their decimal point with them, so that only the unit can be out of date.
	OwnPoint bool
	// NoUnit says that the values have no known unit, and that the device's `unit` key is not theirs.
	NoUnit bool
}

// Setting is what a Scale is at present.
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

// Temperature sets the unit from an instrument's code: 0 for Celsius, or otherCode for the other. Any other code leaves none.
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
