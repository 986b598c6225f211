// This file classifies a cell as a number, a bool, a quality or a text.

package csvcell

import (
	"bytes"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"

	"looplog/storage/point"
)

// Kind is what a cell looks like by itself. What it becomes depends on its column too.
type Kind uint8

// The kinds, and their number. Classify never returns KindLiteral.
const (
	KindEmpty   Kind = iota
	KindNumber       // perhaps with a unit
	KindBool         // true or false
	KindQuality      // the name of a point.Quality other than good
	KindMarker       // another program's word for a missing reading
	KindText
	KindLiteral // text that the file marks as such
	NumKinds
)

// Content is what Classify finds in a cell.
type Content struct {
	Number
	Kind    Kind
	Quality point.Quality
	Unit    []byte
}

// markerQuality returns what recorders and spreadsheets mean by a word in a column of numbers.
func markerQuality(lower string) (point.Quality, bool) {
	switch lower {
	case "over", "+over", "ovr", "+ovr", "ofl", "hhhh", "over range", "overrange",
		"inf", "+inf", "infinity", "+infinity", "∞", "超上限":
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

// Trim returns a cell without the spaces and padding around it.
func Trim(raw []byte) []byte {
	if n := len(raw); n == 0 || raw[0]-'!' < '~'-' ' && raw[n-1]-'!' < '~'-' ' { // both ends are visible ASCII
		return raw
	}
	return bytes.TrimFunc(raw, isPadding)
}

func isPadding(r rune) bool {
	return unicode.IsSpace(r) || r == 0 || r == 0x1A || r == '\uFEFF' || r == '\u200B'
}

// Classify reads a cell's trimmed text.
func Classify(text []byte) (c Content) {
	if len(text) == 0 {
		return c
	}
	var ok bool
	if c.Number, ok = parseNumber(text); ok {
		c.Kind = KindNumber
		return c
	}
	return classifyWord(text)
}

// classifyWord classifies a text that is not a plain ASCII number.
func classifyWord(text []byte) (c Content) {
	const maxBytes = 48
	var buffer [maxBytes]byte
	c = Content{Kind: KindText}
	if len(text) > maxBytes {
		return c
	}
	if slices.Max(text) >= utf8.RuneSelf {
		text = bytes.Map(asciiPunctuation, width.Fold.Bytes(text))
	}
	if inner, ok := bytes.CutPrefix(text, []byte(`="`)); ok { // a wrapper that keeps Excel from reformatting the cell
		text = bytes.TrimSuffix(inner, []byte(`"`))
	}
	lower := append(buffer[:0], text...)
	for i, b := range lower {
		if b-'A' < 26 {
			lower[i] = b | 0x20
		}
	}
	if word := string(lower); word == "true" || word == "false" {
		c.Kind, c.Value = KindBool, point.Bool(word == "true")
	} else if q, ok := point.ParseQuality(word); ok && q != point.Good {
		c.Kind, c.Quality = KindQuality, q
	} else if q, ok := markerQuality(word); ok {
		c.Kind, c.Quality = KindMarker, q
	} else if digits, unit := cutUnit(text); len(unit) == 0 || len(digits) > 0 && isSuffixUnit(text, string(unit)) {
		if c.Number, ok = parseNumber(digits); ok {
			c.Kind, c.Unit = KindNumber, unit
		}
	}
	return c
}

// asciiPunctuation maps a typographic minus, space or apostrophe to its ASCII form.
func asciiPunctuation(r rune) rune {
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

// Normalize converts a text to NFC, and its no-break spaces to spaces, so that equal texts have equal bytes.
func Normalize(text string) string { return strings.ReplaceAll(norm.NFC.String(text), "\u00A0", " ") }

// ParseOnOff reads the ways in which other loggers write a bit.
func ParseOnOff(text []byte) (on, ok bool) {
	switch strings.ToLower(string(text)) {
	case "1", "on", "yes", "开":
		return true, true
	case "0", "off", "no", "关":
		return false, true
	}
	return false, false
}
