// This file holds the rules that keep a spreadsheet from running a cell as a formula.

package csvcell

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// LooksLikeFormula reports whether a spreadsheet might run the text. It looks past apostrophes, so that
// a text that already begins with one gets another, and PlainText gives back exactly what was stored.
func LooksLikeFormula(text string) bool {
	if text == "" || text == "-" || text[0] >= 'A' && text[0] < utf8.RuneSelf {
		return false
	}
	for _, r := range text {
		if strings.ContainsRune("=+-@\t\r＝＋－＠", r) {
			return true
		}
		if r != '\'' && !unicode.IsSpace(r) {
			break
		}
	}
	return false
}

// PlainText removes what keeps a cell from being run: the apostrophe that export adds, or the ="..." of other programs.
func PlainText(cell string) string {
	if rest, ok := strings.CutPrefix(cell, "'"); ok && LooksLikeFormula(rest) {
		return rest
	}
	if len(cell) >= 3 && strings.HasPrefix(cell, `="`) && strings.IndexByte(cell[2:], '"') == len(cell)-3 {
		return cell[2 : len(cell)-1]
	}
	return cell
}
