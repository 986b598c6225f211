// This file makes the names of a batch's files.

package report

import (
	"strings"
	"unicode"

	"looplog/export/batch"
)

// Limits in bytes. With an edition number and an extension, a name stays within the 255 that file systems allow.
const (
	maxNameBytes = 230
	maxLotsBytes = 60
)

// FileName returns a name for a batch's file that is safe on any system: the id, the lots, and the extension,
// as in "oven1-20260301-080000_L42+L43.pdf".
func FileName(b batch.Batch, extension string) string {
	name := sanitize(b.ID)
	var lots []string
	for _, lot := range b.Fields.Values("lot") {
		lot = sanitize(lot)
		if lot != "" {
			lots = append(lots, lot)
		}
	}
	if len(lots) > 0 {
		name += "_" + truncate(strings.Join(lots, "+"), maxLotsBytes)
	}
	return truncate(name, maxNameBytes) + "." + strings.TrimPrefix(extension, ".")
}

// sanitize keeps letters, digits and underscores, and puts one hyphen for each run of other characters between them.
func sanitize(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool {
		return r != '_' && !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark)
	}), "-")
}

// truncate cuts text at a character boundary, and marks the cut so that part of a lot is not taken for another lot.
func truncate(text string, maxBytes int) string {
	if len(text) <= maxBytes {
		return text
	}
	return strings.ToValidUTF8(text[:maxBytes-1], "") + "~"
}
