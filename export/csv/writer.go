package csv

import (
	"context"
	"io"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"looplog/storage/point"
)

const (
	byteOrderMark = "\uFEFF"
	excelLayout   = "2006-01-02 15:04:05.000"
	flushBytes    = 32 << 10
)

// writeCSV writes RFC 4180. It does without encoding/csv, which would need a string made for every number.
func (t *table) writeCSV(ctx context.Context, w io.Writer) error {
	var buffer, stamp []byte
	layout := point.TimeLayout
	if t.Excel {
		buffer, layout = append(buffer, byteOrderMark...), excelLayout
		if t.Every > 0 && t.Every%time.Second == 0 {
			layout = time.DateTime // Excel then shows the date too
		}
	}
	for _, heading := range t.headings() {
		buffer = append(appendText(buffer, heading, false), ',')
	}
	buffer = append(buffer[:len(buffer)-1], "\r\n"...)
	var stamped time.Time
	err := t.rows(ctx, func(at time.Time, cells []item) (err error) {
		if !at.Equal(stamped) {
			stamped, stamp = at, at.In(t.Zone).AppendFormat(stamp[:0], layout)
		}
		buffer = append(buffer, stamp...)
		for i := range cells {
			switch buffer = append(buffer, ','); cells[i].Kind() {
			case point.KindNone:
			case point.KindText:
				buffer = cells[i].appendText(buffer)
			default:
				buffer = cells[i].Append(buffer)
			}
		}
		if buffer = append(buffer, "\r\n"...); len(buffer) >= flushBytes {
			_, err = w.Write(buffer)
			buffer = buffer[:0]
		}
		return err
	})
	if err == nil {
		_, err = w.Write(buffer)
	}
	return err
}

// appendText quotes a sample's text such as "007" or "true", which is how import tells it from a number or a bool.
func (c *item) appendText(dst []byte) []byte {
	text := c.String()
	if c.style == styleBare {
		return append(dst, text...)
	}
	return appendText(dst, text, c.style == styleQuoted || c.style == styleValue && classify(cell{raw: []byte(text)}.text()).sort != sortText)
}

// appendText adds a cell that is text, and that a spreadsheet will not run.
func appendText(dst []byte, text string, quote bool) []byte {
	if looksLikeFormula(text) {
		text = "'" + text
	}
	for i := 0; i < len(text) && !quote; i++ {
		c := text[i]
		quote = c == ',' || c == '"' || c == ';' || c < ' ' || c == ' ' && (i == 0 || i == len(text)-1)
	}
	if quote {
		return append(append(append(dst, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
	}
	return append(dst, text...)
}

// looksLikeFormula reports whether a spreadsheet might run the text. It looks past apostrophes, so that
// a text that already begins with one gets another, and plainText gives back exactly what was stored.
func looksLikeFormula(text string) bool {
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

// plainText undoes what keeps a cell from being run: our apostrophe, or the ="..." of other programs.
// It reports whether there was one, which makes the cell a text whatever it looks like.
func plainText(cell string) (text string, marked bool) {
	if rest, ok := strings.CutPrefix(cell, "'"); ok && looksLikeFormula(rest) {
		return rest, true
	}
	if len(cell) >= 3 && strings.HasPrefix(cell, `="`) && strings.IndexByte(cell[2:], '"') == len(cell)-3 {
		return cell[2 : len(cell)-1], true
	}
	return cell, false
}
