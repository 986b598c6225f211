package influx

import (
	"strings"
	"unicode"
)

const (
	maxShown = 400 // characters of a server's words

	// telltale is the shortest piece of a secret that is hidden by itself, since a server may echo
	// a token shortened, or with some of its characters escaped.
	telltale = 8
)

// secrets are the texts that no log, error or status may show.
type secrets []string

// hide makes a server's or a library's words fit to show: one short line with the secrets starred out.
func (s secrets) hide(text string) string {
	hidden := make([]bool, min(len(text), 16*maxShown))
	for _, secret := range s {
		size := min(len(secret), telltale)
		for i := 0; size > 0 && i < len(hidden) && i+size <= len(text); i++ {
			if strings.Contains(secret, text[i:i+size]) {
				for j := i; j < min(i+size, len(hidden)); j++ {
					hidden[j] = true
				}
			}
		}
	}
	var shown []byte
	for i := range hidden {
		if !hidden[i] {
			shown = append(shown, text[i])
		} else if i == 0 || !hidden[i-1] {
			shown = append(shown, "***"...)
		}
	}
	words := strings.FieldsFunc(string(shown), func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
	runes := []rune(strings.Join(words, " "))
	if len(runes) > maxShown {
		return string(runes[:maxShown]) + "…"
	}
	return string(runes)
}
