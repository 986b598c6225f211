// This file writes InfluxDB's line protocol, with the differences between servers.

package influx

import (
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"looplog/storage/point"
)

// tag is one tag of a line. Lines list them in the order of their keys, and leave out the empty ones.
type tag struct{ key, value string }

// field is one field of a line.
type field struct {
	key   string
	value point.Value
}

// textTag carries a text to VictoriaMetrics, which keeps only numbers. It sorts after every other tag.
const textTag = "text"

// appendSeries adds a measurement and its tags.
func appendSeries(dst []byte, measurement string, tags ...tag) []byte {
	dst = append(dst, measurement...)
	for _, t := range tags {
		dst = appendTag(dst, t)
	}
	return dst
}

func appendTag(dst []byte, t tag) []byte {
	if t.value == "" {
		return dst
	}
	return appendName(append(append(append(dst, ','), t.key...), '='), t.value)
}

// appendName adds a tag's value or a field's key. Servers disagree on how a backslash is escaped there,
// and a line break cannot be, so those become '/' and a space. No device's or point's name holds either.
func appendName(dst []byte, name string) []byte {
	for _, r := range name {
		switch {
		case r == '\\':
			r = '/'
		case unicode.IsControl(r):
			r = ' '
		}
		if r == ' ' || r == ',' || r == '=' {
			dst = append(dst, '\\')
		}
		dst = utf8.AppendRune(dst, r)
	}
	return dst
}

// appendValue adds a field's value. A number has no suffix, which makes it a float whatever its decimals.
func appendValue(dst []byte, v point.Value) []byte {
	if v.Kind() != point.KindText {
		return v.Append(dst)
	}
	dst = append(dst, '"')
	for _, r := range v.String() {
		switch r {
		case '"', '\\':
			dst = append(dst, '\\')
		case '\n', '\r':
			r = ' '
		}
		dst = utf8.AppendRune(dst, r)
	}
	return append(dst, '"')
}

// appendTimestamp adds a line's time in milliseconds, and its line feed.
func appendTimestamp(dst []byte, t time.Time) []byte {
	return append(strconv.AppendInt(append(dst, ' '), t.UnixMilli(), 10), '\n')
}

// fieldName returns the key under which the server can keep a point.
func (s Server) fieldName(name string) string {
	if name == "time" || s == InfluxDB3 && slices.Contains(sampleTags, name) {
		return name + "_value"
	}
	if s == Victoria {
		return strings.ReplaceAll(name, `"`, "_") // it would read a quote as opening a string, and skip the line
	}
	return name
}

// appendLine adds the fields of one series at one time. For VictoriaMetrics each text gets a line of its own,
// where the field is 1 and the text is a tag.
func (s Server) appendLine(dst, series []byte, fields []field, timestamp []byte) []byte {
	start := len(dst)
	dst = append(dst, series...)
	separator := byte(' ')
	hasTexts := false
	for i := range fields {
		f := &fields[i]
		if s == Victoria && f.value.Kind() == point.KindText {
			hasTexts = true
			continue
		}
		dst = append(append(dst, separator), f.key...)
		dst = appendValue(append(dst, '='), f.value)
		separator = ','
	}
	dst = append(dst, timestamp...)
	if separator == ' ' { // no field was added
		dst = dst[:start]
	}
	for i := 0; hasTexts && i < len(fields); i++ {
		if f := &fields[i]; f.value.Kind() == point.KindText {
			dst = appendTag(append(dst, series...), tag{textTag, f.value.String()})
			dst = append(append(dst, ' '), f.key...)
			dst = append(dst, "=1"...)
			dst = append(dst, timestamp...)
		}
	}
	return dst
}

// fieldKey returns a name as it stands before the '=' of a field.
func (s Server) fieldKey(name string) string { return string(appendName(nil, s.fieldName(name))) }
