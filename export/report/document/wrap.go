// This file breaks text into lines of a given width.

package document

import (
	"strings"

	"github.com/rivo/uniseg"

	"looplog/export/report/drawing"
)

// measureFunc returns the width of one line of text.
type measureFunc func(text string, font drawing.Font) float64

// wrap breaks a text into lines by Unicode's rules, which also know where Chinese may break.
// A word wider than a line is broken anywhere.
func (m measureFunc) wrap(text string, font drawing.Font, width float64) []string {
	var lines []string
	for paragraph := range strings.SplitSeq(sanitize(text), "\n") {
		if m(paragraph, font) <= width {
			lines = append(lines, paragraph)
			continue
		}
		line, used := "", 0.0
		for _, segment := range m.segments(paragraph, font, width) {
			if line != "" && used+m(strings.TrimRight(segment, " "), font) > width {
				lines = append(lines, strings.TrimRight(line, " "))
				line, used = "", 0
			}
			line += segment
			used += m(segment, font)
		}
		lines = append(lines, strings.TrimRight(line, " "))
	}
	return lines
}

// segments splits a text at the places where a line may break.
func (m measureFunc) segments(text string, font drawing.Font, width float64) []string {
	var segments []string
	for state := -1; text != ""; {
		var word string
		word, text, _, state = uniseg.FirstLineSegmentInString(text, state)
		fits := func(text string) bool { return m(strings.TrimRight(text, " "), font) <= width }
		switch last := len(segments) - 1; {
		case last >= 0 && isQuantity(segments[last], word) && fits(segments[last]+word):
			segments[last] += word
		case fits(word):
			segments = append(segments, word)
		default:
			segments = append(segments, strings.Split(word, "")...)
		}
	}
	return segments
}

// isQuantity reports whether two pieces are a number and its unit, or the halves of a unit, which belong on one line.
func isQuantity(before, after string) bool {
	number, spaced := strings.CutSuffix(before, " ")
	unit := strings.TrimRight(after, " .,;:)。，；：）")
	isUnit := strings.HasPrefix(unit, "°") || unit == "h" || unit == "min" || unit == "s" || unit == "K"
	return isUnit && (strings.HasSuffix(before, "/") || (spaced && strings.TrimRight(number, "0123456789") != number))
}
