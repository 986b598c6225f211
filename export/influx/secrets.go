// This file removes tokens and passwords from messages.

package influx

import (
	"strings"
	"unicode"
)

const (
	maxShownRunes = 400 // characters of a server's message

	// minSecretFragment is the shortest piece of a secret that is hidden by itself, since a server may echo
	// a token shortened, or with some of its characters escaped.
	minSecretFragment = 8
)

// secrets are the texts that no log, error or status may show.
type secrets []string

// redact turns a server's or a library's message into one short line, with each secret replaced by stars.
func (s secrets) redact(text string) string {
	hidden := make([]bool, min(len(text), 16*maxShownRunes))
	for _, secret := range s {
		size := min(len(secret), minSecretFragment)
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
	if len(runes) > maxShownRunes {
		return string(runes[:maxShownRunes]) + "…"
	}
	return string(runes)
}
