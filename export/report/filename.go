package report

import (
	"strings"
	"unicode"

	"looplog/export/batch"
)

// Limits in bytes. With an edition's number and an ending, a name stays within the 255 that file systems allow.
const (
	longestName = 230
	longestLots = 60
)

// FileName returns a name for a batch's file that is safe on any system: the id, the lots, and the ending,
// as in "oven1-20260301-080000_L42+L43.pdf".
func FileName(b batch.Batch, ending string) string {
	name := safe(b.ID)
	var lots []string
	for _, lot := range b.Fields.Values("lot") {
		if lot = safe(lot); lot != "" {
			lots = append(lots, lot)
		}
	}
	if len(lots) > 0 {
		name += "_" + shorten(strings.Join(lots, "+"), longestLots)
	}
	return shorten(name, longestName) + "." + strings.TrimPrefix(ending, ".")
}

// safe keeps letters, digits and underscores, and puts one hyphen for whatever lies between them.
func safe(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool {
		return r != '_' && !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark)
	}), "-")
}

// shorten cuts a text between characters, and marks the cut so that part of a lot is not taken for another lot.
func shorten(text string, bytes int) string {
	if len(text) <= bytes {
		return text
	}
	return strings.ToValidUTF8(text[:bytes-1], "") + "~"
}
