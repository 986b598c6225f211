package csv

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"

	"looplog/storage/point"
)

// sort is what a cell looks like by itself. What it becomes depends on its column too.
type sort uint8

const (
	sortEmpty   sort = iota
	sortNumber       // perhaps with a unit
	sortBool         // true or false
	sortQuality      // one of our words
	sortMarker       // another program's word for a missing reading
	sortText
	sortLiteral // text that the file marks as such
	sorts
)

// content is a cell's reading.
type content struct {
	number
	sort    sort
	quality point.Quality
	unit    []byte
}

// markerQuality returns what recorders and spreadsheets mean by a word in a column of numbers.
func markerQuality(lower string) (point.Quality, bool) {
	switch lower {
	case "over", "+over", "ovr", "+ovr", "ofl", "hhhh", "over range", "overrange", "inf", "+inf", "infinity", "+infinity", "∞", "超上限":
		return point.OverRange, true
	case "under", "-over", "-ovr", "ufl", "llll", "under range", "underrange", "-inf", "-infinity", "-∞", "超下限":
		return point.UnderRange, true
	case "burn", "burn out", "b.out", "断偶", "断线", "断線":
		return point.Burnout, true
	case "nan", "n/a", "na", "null", "none", "err", "error", "bad", "skip", "无效",
		"#n/a", "#value!", "#div/0!", "#ref!", "#name?", "#num!", "#null!":
		return point.Invalid, true
	}
	return point.Invalid, strings.Trim(lower, "-—–*?#") == ""
}

// classify reads a cell's trimmed text.
func classify(text []byte) (c content) {
	if len(text) == 0 {
		return c
	}
	var ok bool
	if c.number, ok = parseNumber(text); ok {
		c.sort = sortNumber
		return c
	}
	return classifyWord(text)
}

func classifyWord(text []byte) (c content) {
	const longest = 48
	var buffer [longest]byte
	if c = (content{sort: sortText}); len(text) > longest {
		return c
	}
	if slices.Max(text) >= utf8.RuneSelf {
		text = bytes.Map(plainSign, width.Fold.Bytes(text))
	}
	if inner, ok := bytes.CutPrefix(text, []byte(`="`)); ok { // which keeps Excel from reformatting it
		text = bytes.TrimSuffix(inner, []byte(`"`))
	}
	lower := append(buffer[:0], text...)
	for i, b := range lower {
		if b-'A' < 26 {
			lower[i] = b | 0x20
		}
	}
	if word := string(lower); word == "true" || word == "false" {
		c.sort, c.value = sortBool, point.Bool(word == "true")
	} else if q, ok := point.ParseQuality(word); ok && q != point.Good {
		c.sort, c.quality = sortQuality, q
	} else if q, ok := markerQuality(word); ok {
		c.sort, c.quality = sortMarker, q
	} else if digits, unit := cutUnit(text); len(unit) == 0 || len(digits) > 0 && isSuffixUnit(text, string(unit)) {
		if c.number, ok = parseNumber(digits); ok {
			c.sort, c.unit = sortNumber, unit
		}
	}
	return c
}

// isSuffixUnit tells "12 A" and "12kW" from the lot "12A".
func isSuffixUnit(text []byte, unit string) bool {
	return isUnit(unit) && (len(unit) > 1 || unit == "%" || text[len(text)-2] == ' ')
}

func plainSign(r rune) rune {
	switch r {
	case '−':
		return '-'
	case '\u00A0', '\u2009', '\u202F':
		return ' '
	case '’':
		return '\''
	}
	return r
}

// tidy gives a text that other programs wrote one spelling, however its accents and spaces were stored.
func tidy(text string) string { return strings.ReplaceAll(norm.NFC.String(text), "\u00A0", " ") }

// switchState reads the ways in which other loggers write a bit.
func switchState(text []byte) (on, ok bool) {
	switch strings.ToLower(string(text)) {
	case "1", "on", "yes", "开":
		return true, true
	case "0", "off", "no", "关":
		return false, true
	}
	return false, false
}
