package batch

import (
	"cmp"
	"math"
	"math/big"
	"strconv"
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

// canonicalUnit gives all spellings of a unit of temperature one name.
func canonicalUnit(unit string) string {
	if s, ok := scaleOf(unit); ok {
		return s.name
	}
	return unit
}

// conversion is the map v → factor×v + shift, exactly and in floats.
type conversion struct {
	factor, shift   *big.Rat
	factorF, shiftF float64
}

// convert returns the conversion that adds offset and then goes from one unit to another.
// No unit, on either side, means the other's. It reports false for units that have no conversion.
func convert(offset point.Value, from, to string) (conversion, bool) {
	c := conversion{factor: big.NewRat(1, 1), shift: exact(offset)}
	ok := from == to || from == "" || to == ""
	source, isSource := scaleOf(from)
	if target, isTarget := scaleOf(to); isSource && isTarget {
		c.factor.Quo(source.degree, target.degree)
		c.shift.Sub(c.shift, source.zero).Mul(c.shift, c.factor).Add(c.shift, target.zero)
		ok = true
	}
	c.factorF, _ = c.factor.Float64()
	c.shiftF, _ = c.shift.Float64()
	return c, ok
}

func (c *conversion) float(v point.Value) float64 { return c.factorF*v.Float() + c.shiftF }

func (c *conversion) exact(v point.Value) *big.Rat {
	r := exact(v)
	return r.Add(r.Mul(r, c.factor), c.shift)
}

// edge is one limit of a band. Floats decide wherever they can; a reading within their rounding of the
// limit is compared exactly, and the answer kept, since a steady process repeats it.
type edge struct {
	limit point.Value
	float float64

	lastValue point.Value
	lastUnit  *conversion
	lastOrder int
}

func newEdge(limit point.Value) edge { return edge{limit: limit, float: limit.Float()} }

// compare returns the sign of the reading less the limit, or 0 if there is no limit.
func (e *edge) compare(r reading) int {
	switch {
	case !present(e.limit):
		return 0
	case !near(r.x, e.float):
		return cmp.Compare(r.x, e.float)
	case r.raw != e.lastValue || r.unit != e.lastUnit:
		e.lastValue, e.lastUnit, e.lastOrder = r.raw, r.unit, r.unit.exact(r.raw).Cmp(exact(e.limit))
	}
	return e.lastOrder
}

// band is a pair of inclusive limits, either of which may be absent.
type band struct{ low, high edge }

func newBand(c Check) band { return band{newEdge(c.Low), newEdge(c.High)} }

// side returns -1 for a reading below the band, 1 for one above it, and 0 for one in it.
func (b *band) side(r reading) int {
	switch {
	case b.low.compare(r) < 0:
		return -1
	case b.high.compare(r) > 0:
		return 1
	}
	return 0
}

// decimal rounds a number to a Value, which is absent if that needs more than 18 digits.
func decimal(r *big.Rat, decimals int) point.Value {
	v, _ := point.ParseDecimal(r.FloatString(max(decimals, 0)))
	return v
}

// tidy drops the noise of float arithmetic from a result, by keeping 12 significant digits.
func tidy(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 12, 64), 64)
	return x
}

// Convert gives a value in another unit. It reports false unless the units are the same, both are
// temperatures, or one is empty.
func Convert(v float64, from, to string) (float64, bool) {
	c, ok := convert(point.Value{}, from, to)
	return c.factorF*v + c.shiftF, ok
}
