// This file holds exact arithmetic on decimal values, and tolerances for floats.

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

// toRat returns a number, or a bool as 0 or 1, without rounding. An absent value is zero.
func toRat(v point.Value) *big.Rat {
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
	return toRat(a).Cmp(toRat(b))
}

// nearlyEqual reports whether two floats are equal within rounding error.
func nearlyEqual(x, y float64) bool { return math.Abs(x-y) <= 1e-9*(1+math.Abs(y)) }

// roundDecimal rounds a number to a Value, which is absent if that needs more than 18 digits.
func roundDecimal(r *big.Rat, decimals int) point.Value {
	v, _ := point.ParseDecimal(r.FloatString(max(decimals, 0)))
	return v
}

// dropFloatNoise rounds to 12 significant digits, which removes the rounding error of float arithmetic.
func dropFloatNoise(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 12, 64), 64)
	return x
}

// addDecimals returns a + b exactly, or an absent value if a is absent.
func addDecimals(a, b point.Value) point.Value {
	if !present(a) {
		return a
	}
	return roundDecimal(new(big.Rat).Add(toRat(a), toRat(b)), -int(min(a.Exp(), b.Exp())))
}
