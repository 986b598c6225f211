package document

import (
	"strings"

	"github.com/rivo/uniseg"

	"looplog/export/report/drawing"
)

// measure returns the width of one line of text.
type measure func(text string, font drawing.Font) float64

// wrap breaks a text into lines by Unicode's rules, which also know where Chinese may break.
// A word wider than a line is broken anywhere.
func (m measure) wrap(text string, font drawing.Font, width float64) []string {
	var lines []string
	for paragraph := range strings.SplitSeq(clean(text), "\n") {
		if m(paragraph, font) <= width {
			lines = append(lines, paragraph)
			continue
		}
		line, used := "", 0.0
		for _, piece := range m.pieces(paragraph, font, width) {
			if line != "" && used+m(strings.TrimRight(piece, " "), font) > width {
				lines = append(lines, strings.TrimRight(line, " "))
				line, used = "", 0
			}
			line, used = line+piece, used+m(piece, font)
		}
		lines = append(lines, strings.TrimRight(line, " "))
	}
	return lines
}

func (m measure) pieces(text string, font drawing.Font, width float64) []string {
	var pieces []string
	for state := -1; text != ""; {
		var word string
		word, text, _, state = uniseg.FirstLineSegmentInString(text, state)
		fits := func(text string) bool { return m(strings.TrimRight(text, " "), font) <= width }
		switch last := len(pieces) - 1; {
		case last >= 0 && isQuantity(pieces[last], word) && fits(pieces[last]+word):
			pieces[last] += word
		case fits(word):
			pieces = append(pieces, word)
		default:
			pieces = append(pieces, strings.Split(word, "")...)
		}
	}
	return pieces
}

// isQuantity reports whether two pieces are a number and its unit, or the halves of a unit, which belong on one line.
func isQuantity(before, after string) bool {
	number, spaced := strings.CutSuffix(before, " ")
	unit := strings.TrimRight(after, " .,;:)。，；：）")
	isUnit := strings.HasPrefix(unit, "°") || unit == "h" || unit == "min" || unit == "s" || unit == "K"
	return isUnit && (strings.HasSuffix(before, "/") || (spaced && strings.TrimRight(number, "0123456789") != number))
}
