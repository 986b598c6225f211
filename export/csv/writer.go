// This file writes rows as CSV text.

package csv

import (
	"context"
	"io"
	"strings"
	"time"

	"looplog/export/internal/csvcell"
	"looplog/storage/point"
)

const (
	byteOrderMark = "\uFEFF"
	flushBytes    = 32 << 10
)

// writeCSV writes RFC 4180. It does without encoding/csv, which would need a string made for every number.
func (t *table) writeCSV(ctx context.Context, w io.Writer) error {
	var buffer, timeText []byte
	layout := point.TimeLayout
	if t.Excel {
		buffer = append(buffer, byteOrderMark...)
		layout = csvcell.ExcelLayout
		if t.Every > 0 && t.Every%time.Second == 0 {
			layout = time.DateTime // Excel then shows the date too
		}
	}
	for _, heading := range t.headings() {
		buffer = append(appendText(buffer, heading, false), ',')
	}
	buffer = append(buffer[:len(buffer)-1], "\r\n"...)
	var lastTime time.Time
	err := t.eachRow(ctx, func(at time.Time, cells []cell) (err error) {
		if !at.Equal(lastTime) {
			lastTime = at
			timeText = at.In(t.Zone).AppendFormat(timeText[:0], layout)
		}
		buffer = append(buffer, timeText...)
		for i := range cells {
			buffer = append(buffer, ',')
			switch cells[i].Kind() {
			case point.KindNone:
			case point.KindText:
				buffer = cells[i].appendText(buffer)
			default:
				buffer = cells[i].Append(buffer)
			}
		}
		buffer = append(buffer, "\r\n"...)
		if len(buffer) >= flushBytes {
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
func (c *cell) appendText(dst []byte) []byte {
	text := c.String()
	if c.style == styleBare {
		return append(dst, text...)
	}
	quote := c.style == styleQuoted ||
		c.style == styleValue && csvcell.Classify(csvcell.Trim([]byte(text))).Kind != csvcell.KindText
	return appendText(dst, text, quote)
}

// appendText adds a cell that is text, and that a spreadsheet will not run.
func appendText(dst []byte, text string, quote bool) []byte {
	if csvcell.LooksLikeFormula(text) {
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
