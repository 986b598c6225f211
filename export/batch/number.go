package batch

import (
	"cmp"
	"math"
	"math/big"
	"strings"

	"looplog/storage/point"
)

const celsius = "°C"

// exact returns a number, or a bool as 0 or 1, without rounding. An absent value is zero.
func exact(v point.Value) *big.Rat {
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(max(int(v.Exp()), -int(v.Exp())))), nil)
	if v.Exp() < 0 {
		return new(big.Rat).SetFrac(big.NewInt(v.Counts()), power)
	}
	return new(big.Rat).SetInt(power.Mul(power, big.NewInt(v.Counts())))
}

// compareValues orders two numbers exactly.
func compareValues(a, b point.Value) int {
	if a.Exp() == b.Exp() {
		return cmp.Compare(a.Counts(), b.Counts())
	}
	if x, y := a.Float(), b.Float(); x != y {
		return cmp.Compare(x, y)
	}
	return exact(a).Cmp(exact(b))
}

// near reports whether two results of float arithmetic may be equal but for its rounding.
func near(x, y float64) bool { return math.Abs(x-y) <= 1e-9*(1+math.Abs(y)) }

// scale is a unit of temperature: a value v in it is (v - zero) × degree in °C.
type scale struct {
	name         string
	zero, degree *big.Rat
}

var (
	celsiusScale    = scale{celsius, big.NewRat(0, 1), big.NewRat(1, 1)}
	fahrenheitScale = scale{"°F", big.NewRat(32, 1), big.NewRat(5, 9)}
	kelvinScale     = scale{"K", big.NewRat(27315, 100), big.NewRat(1, 1)}
)

// scaleOf knows the usual spellings of °C, °F and K, which other loggers' files vary.
func scaleOf(unit string) (scale, bool) {
	switch strings.NewReplacer("°", "", "º", "", "˚", "", "deg", "", ".", "", " ", "").Replace(strings.ToLower(unit)) {
	case "c", "℃", "celsius", "摄氏度":
		return celsiusScale, true
	case "f", "℉", "fahrenheit", "华氏度":
		return fahrenheitScale, true
	case "k", "kelvin":
		return kelvinScale, true
	}
	return scale{}, false
}
