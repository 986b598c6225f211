// This file holds the exact decimal arithmetic for scales, offsets and floats.

package generic

import (
	"bytes"
	"math"
	"strconv"

	"looplog/storage/point"
)

// decimal is counts × 10^exp.
type decimal struct {
	counts int64
	exp    int
}

func fromValue(v point.Value) decimal { return decimal{v.Counts(), int(v.Exp())} }

func (d decimal) float() float64 { return float64(d.counts) * math.Pow10(d.exp) }

// fromFloat converts a finite x. precision and size are as in strconv.AppendFloat: precision -1 gives the shortest
// decimal that is the same float, so that 123.4 is not 123.40000153.
func fromFloat(x float64, precision, size int) (d decimal) {
	var buffer [32]byte
	digits, power, _ := bytes.Cut(strconv.AppendFloat(buffer[:0], math.Abs(x), 'e', precision, size), []byte{'e'})
	for _, c := range power[1:] {
		d.exp = 10*d.exp + int(c-'0')
	}
	if power[0] == '-' {
		d.exp = -d.exp
	}
	d.exp++
	for _, c := range digits {
		if c != '.' {
			d.counts, d.exp = 10*d.counts+int64(c-'0'), d.exp-1
		}
	}
	for d.exp < 0 && d.counts%10 == 0 {
		d.counts, d.exp = d.counts/10, d.exp+1
	}
	if x < 0 {
		d.counts = -d.counts
	}
	if whole, ok := d.widen(0); ok {
		return whole
	}
	return d
}

// multiply returns a × b, and whether it is small enough to be added to another such product without overflow.
func multiply(a, b int64) (int64, bool) {
	return a * b, math.Abs(float64(a)*float64(b)) < 4e18
}

// widen gives d more decimals, down to an exponent, if they fit.
func (d decimal) widen(exp int) (decimal, bool) {
	for d.exp > exp {
		counts, fits := multiply(d.counts, 10)
		if !fits {
			return d, false
		}
		d = decimal{counts, d.exp - 1}
	}
	return d, true
}

// scaleAndOffset returns d × scale + offset. It is exact up to 18 digits, and rounded to 15 beyond that.
func (d decimal) scaleAndOffset(scale, offset decimal) decimal {
	counts, fits := multiply(d.counts, scale.counts)
	scaled := decimal{counts, d.exp + scale.exp}
	if fits && offset.counts == 0 {
		return scaled
	}
	a, aFits := scaled.widen(offset.exp)
	b, bFits := offset.widen(scaled.exp)
	if _, small := multiply(b.counts, 1); fits && aFits && bFits && small {
		return decimal{a.counts + b.counts, a.exp}
	}
	return fromFloat(d.float()*scale.float()+offset.float(), 14, 64)
}

// round returns d with the given exponent, halves away from zero.
func (d decimal) round(exp int) decimal {
	if d.exp >= exp {
		d, _ = d.widen(exp) // a number that would overflow keeps fewer decimals
		return d
	}
	for ; d.exp < exp-1; d.exp++ {
		d.counts /= 10
	}
	return decimal{d.counts/10 + d.counts%10/5, exp}
}
