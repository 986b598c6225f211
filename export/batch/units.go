// This file recognises units of temperature and converts between them.

package batch

import (
	"math/big"
	"strings"

	"looplog/storage/point"
)

const celsius = "°C"

// temperatureScale is a unit of temperature: a value v in it is (v - zero) × degree in °C.
type temperatureScale struct {
	name         string
	zero, degree *big.Rat
}

var (
	celsiusScale    = temperatureScale{celsius, big.NewRat(0, 1), big.NewRat(1, 1)}
	fahrenheitScale = temperatureScale{"°F", big.NewRat(32, 1), big.NewRat(5, 9)}
	kelvinScale     = temperatureScale{"K", big.NewRat(27315, 100), big.NewRat(1, 1)}
)

// scaleOf knows the usual spellings of °C, °F and K, which other loggers' files vary.
func scaleOf(unit string) (temperatureScale, bool) {
	switch strings.NewReplacer("°", "", "º", "", "˚", "", "deg", "", ".", "", " ", "").Replace(strings.ToLower(unit)) {
	case "c", "℃", "celsius", "摄氏度":
		return celsiusScale, true
	case "f", "℉", "fahrenheit", "华氏度":
		return fahrenheitScale, true
	case "k", "kelvin":
		return kelvinScale, true
	}
	return temperatureScale{}, false
}

// canonicalUnit gives all spellings of a unit of temperature one name.
func canonicalUnit(unit string) string {
	if s, ok := scaleOf(unit); ok {
		return s.name
	}
	return unit
}

// conversion is the map v → factor×v + shift, exactly and in floats.
type conversion struct {
	factor, shift           *big.Rat
	factorFloat, shiftFloat float64
}

// newConversion returns the conversion that adds offset and then goes from one unit to another.
// No unit, on either side, means the other's. It reports false for units that have no conversion.
func newConversion(offset point.Value, from, to string) (conversion, bool) {
	c := conversion{factor: big.NewRat(1, 1), shift: toRat(offset)}
	ok := from == to || from == "" || to == ""
	source, isSource := scaleOf(from)
	if target, isTarget := scaleOf(to); isSource && isTarget {
		c.factor.Quo(source.degree, target.degree)
		c.shift.Sub(c.shift, source.zero).Mul(c.shift, c.factor).Add(c.shift, target.zero)
		ok = true
	}
	c.factorFloat, _ = c.factor.Float64()
	c.shiftFloat, _ = c.shift.Float64()
	return c, ok
}

func (c *conversion) float(v point.Value) float64 { return c.factorFloat*v.Float() + c.shiftFloat }

func (c *conversion) exact(v point.Value) *big.Rat {
	r := toRat(v)
	return r.Add(r.Mul(r, c.factor), c.shift)
}

// Convert gives a value in another unit. It reports false unless the units are the same, both are
// temperatures, or one is empty.
func Convert(v float64, from, to string) (float64, bool) {
	c, ok := newConversion(point.Value{}, from, to)
	return c.factorFloat*v + c.shiftFloat, ok
}
