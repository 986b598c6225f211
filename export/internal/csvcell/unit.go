// This file recognises units.

package csvcell

import (
	"strings"

	"golang.org/x/text/unicode/norm"
)

// IsUnit reports whether a text is certainly a unit. "top" is not, so "Temp (top)" and "Temp (bottom)" are two points.
func IsUnit(text string) bool {
	text, _, _ = strings.Cut(norm.NFKC.String(text), "/")
	switch text {
	case "C", "F", "K", "V", "A", "W", "s", "h", "m", "g", "t", "L", "l", "N":
		return true
	}
	switch strings.ToLower(text) {
	case "°c", "°f", "oc", "degc", "degf", "deg c", "deg f", "deg.c", "°", "度", "%", "%rh", "% rh", "%c",
		"ppm", "pa", "hpa", "kpa", "mpa", "bar", "mbar", "psi", "torr", "mmhg", "mmh2o",
		"mv", "kv", "ma", "kw", "mw", "kwh", "hz", "rpm", "ms", "sec", "min", "mm", "cm", "kg", "m3", "nm3", "ph", "ω":
		return true
	}
	return false
}

// isSuffixUnit tells "12 A" and "12kW" from the lot "12A".
func isSuffixUnit(text []byte, unit string) bool {
	return IsUnit(unit) && (len(unit) > 1 || unit == "%" || text[len(text)-2] == ' ')
}
