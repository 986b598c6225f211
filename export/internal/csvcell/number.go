package csvcell

import (
	"bytes"
	"math"
	"strconv"

	"looplog/storage/point"
)

// Number is a cell that holds one.
type Number struct {
	Value     point.Value
	Separator byte // the decimal sign that it shows, '.' or ',', or 0
	// Ambiguous means that sign may as well stand between thousands, as in 1,234. Value takes it for decimal.
	Ambiguous bool
}

// ValueWith returns the value in a file that has the given decimal sign.
func (n Number) ValueWith(sign byte) point.Value {
	if n.Ambiguous && n.Separator != sign {
		return point.Int(n.Value.Counts())
	}
	return n.Value
}

// parseNumber reads a decimal with either sign, with or without thousands marks or an exponent,
// and keeps its decimals as written.
func parseNumber(text []byte) (n Number, ok bool) {
	negative := len(text) > 0 && text[0] == '-'
	if negative || len(text) > 0 && text[0] == '+' {
		text = text[1:]
	}
	var counts int64
	var digits, group, dropped, marks, end int
	var first, last byte // of the marks between digits
	leads := false       // the first group could be thousands
	for ; end < len(text); end++ {
		c := text[end]
		if d := int64(c - '0'); d < 10 {
			if digits, group = digits+1, group+1; dropped == 0 && counts <= (math.MaxInt64-d)/10 {
				counts = 10*counts + d
			} else if dropped++; d != 0 {
				return n, false
			}
			continue
		}
		if c != '.' && c != ',' && c != ' ' && c != '\'' {
			break
		}
		if marks++; marks == 1 {
			first, leads = c, group >= 1 && group <= 3 && text[0] != '0'
		} else if !leads || group != 3 || last != first {
			return n, false
		}
		last, group = c, 0
	}
	exponent := dropped
	if end < len(text) {
		e, err := strconv.ParseInt(string(text[end+1:]), 10, 16)
		if text[end]|0x20 != 'e' || err != nil {
			return n, false
		}
		exponent += int(e)
	}
	thousands := leads && group == 3 && last == first && end == len(text)
	switch isSign := last == '.' || last == ','; {
	case digits == 0:
		return n, false
	case marks == 0:
	case isSign && (marks == 1 || last != first):
		n.Separator, n.Ambiguous, exponent = last, thousands, exponent-group
	case !thousands:
		return n, false
	case isSign:
		n.Separator = '.' + ',' - last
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

// IsFraction reports whether text has the form of a number with decimals, whatever its length.
func IsFraction(text []byte) bool {
	i := bytes.IndexAny(text, ".,")
	if i < 0 || bytes.ContainsAny(text, "xX_") {
		return false
	}
	_, err := strconv.ParseFloat(string(text[:i])+"."+string(text[i+1:]), 64)
	return err == nil
}

// cutUnit divides "25.3 °C" after its number.
func cutUnit(text []byte) (digits, unit []byte) {
	i := bytes.LastIndexAny(text, "0123456789") + 1
	return text[:i], bytes.TrimSpace(text[i:])
}
