package batch

import (
	"cmp"
	"math"
	"math/big"
	"strconv"

	"looplog/storage/point"
)

func present(v point.Value) bool { return v.Kind() != point.KindNone }

func isNumber(v point.Value) bool { return v.Kind() == point.KindNumber }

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

func sum(a, b point.Value) point.Value {
	if !present(a) {
		return a
	}
	return decimal(new(big.Rat).Add(exact(a), exact(b)), -int(min(a.Exp(), b.Exp())))
}
