// This file parses numbers with a decimal point or comma, and with thousands marks.

package csvcell

import (
	"bytes"
	"math"
	"strconv"

	"looplog/storage/point"
)

// Number is a parsed number.
type Number struct {
	Value       point.Value
	DecimalSign byte // '.' or ',', or 0 if the text shows none
	// Ambiguous means that the sign may be a thousands mark, as in 1,234. Value takes it as the decimal sign.
	Ambiguous bool
}

// ValueWith returns the value in a file that has the given decimal sign.
func (n Number) ValueWith(decimalSign byte) point.Value {
	if n.Ambiguous && n.DecimalSign != decimalSign {
		return point.Int(n.Value.Counts())
	}
	return n.Value
}

// parseNumber reads a number with either decimal sign, with or without thousands marks or an exponent,
// and keeps its decimals as written.
func parseNumber(text []byte) (n Number, ok bool) {
	negative := len(text) > 0 && text[0] == '-'
	if negative || len(text) > 0 && text[0] == '+' {
		text = text[1:]
	}
	var counts int64
	var digits, groupDigits, droppedZeros, marks, end int
	var firstMark, lastMark byte // of the marks between digits
	firstGroupFits := false      // the first group could be thousands
	for ; end < len(text); end++ {
		c := text[end]
		if d := int64(c - '0'); d < 10 {
			digits++
			groupDigits++
			if droppedZeros == 0 && counts <= (math.MaxInt64-d)/10 {
				counts = 10*counts + d
			} else if d != 0 {
				return n, false
			} else {
				droppedZeros++
			}
			continue
		}
		if c != '.' && c != ',' && c != ' ' && c != '\'' {
			break
		}
		marks++
		if marks == 1 {
			firstMark = c
			firstGroupFits = groupDigits >= 1 && groupDigits <= 3 && text[0] != '0'
		} else if !firstGroupFits || groupDigits != 3 || lastMark != firstMark {
			return n, false
		}
		lastMark = c
		groupDigits = 0
	}
	exponent := droppedZeros
	if end < len(text) {
		e, err := strconv.ParseInt(string(text[end+1:]), 10, 16)
		if text[end]|0x20 != 'e' || err != nil {
			return n, false
		}
		exponent += int(e)
	}
	mayBeThousands := firstGroupFits && groupDigits == 3 && lastMark == firstMark && end == len(text)
	switch mayBeDecimalSign := lastMark == '.' || lastMark == ','; {
	case digits == 0:
		return n, false
	case marks == 0:
	case mayBeDecimalSign && (marks == 1 || lastMark != firstMark):
		n.DecimalSign = lastMark
		n.Ambiguous = mayBeThousands
		exponent -= groupDigits
	case !mayBeThousands:
		return n, false
	case mayBeDecimalSign:
		n.DecimalSign = '.' + ',' - lastMark // the other of the two
	}
	for ; exponent > 0 && counts <= math.MaxInt64/10; exponent-- { // 1e3 and 1000 are one value
		counts *= 10
	}
	if negative {
		counts = -counts
	}
	n.Value = point.Decimal(counts, int8(exponent))
	return n, exponent >= math.MinInt8 && exponent <= math.MaxInt8
}

// IsFraction reports whether text has the form of a number with decimals, however many digits it has.
func IsFraction(text []byte) bool {
	i := bytes.IndexAny(text, ".,")
	if i < 0 || bytes.ContainsAny(text, "xX_") {
		return false
	}
	_, err := strconv.ParseFloat(string(text[:i])+"."+string(text[i+1:]), 64)
	return err == nil
}

// cutUnit splits "25.3 °C" after its number.
func cutUnit(text []byte) (digits, unit []byte) {
	i := bytes.LastIndexAny(text, "0123456789") + 1
	return text[:i], bytes.TrimSpace(text[i:])
}
