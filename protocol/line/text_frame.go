// This file holds the helpers that the text protocols share: delimited frames, hexadecimal and the byte sum.

package line

import (
	"bytes"
	"strings"
)

// CutText is Cut for frames that begin with one of the bytes in starts and finish with last. A start byte always
// begins a new frame.
func CutText(data []byte, starts string, last byte) (start, end int) {
	for {
		i := bytes.IndexByte(data[end:], last)
		if i < 0 {
			return 0, 0
		}
		from := end
		end += i + 1
		for start = end - 1; start >= from; start-- {
			if strings.IndexByte(starts, data[start]) >= 0 {
				return start, end
			}
		}
	}
}

// AppendHex appends the low digits of value in upper-case hexadecimal.
func AppendHex(dst []byte, value, digits int) []byte {
	for shift := 4 * (digits - 1); shift >= 0; shift -= 4 {
		dst = append(dst, "0123456789ABCDEF"[value>>shift&0xF])
	}
	return dst
}

// ParseHex reads one to four upper-case hexadecimal digits, and returns -1 for anything else. Lower case is refused
// because it is one flipped bit away, and the supported models never send it.
func ParseHex(text []byte) int {
	if len(text) == 0 || len(text) > 4 {
		return -1
	}
	value := 0
	for _, c := range text {
		switch {
		case '0' <= c && c <= '9':
			value = value<<4 | int(c-'0')
		case 'A' <= c && c <= 'F':
			value = value<<4 | int(c-'A'+10)
		default:
			return -1
		}
	}
	return value
}

// AppendHexWords appends the words that text holds as four hexadecimal digits each, and reports whether all of the text
// was valid.
func AppendHexWords(dst []uint16, text []byte) ([]uint16, bool) {
	for ; len(text) >= 4; text = text[4:] {
		word := ParseHex(text[:4])
		if word < 0 {
			return dst, false
		}
		dst = append(dst, uint16(word))
	}
	return dst, len(text) == 0
}

// Sum returns the low byte of the sum of the bytes.
func Sum(data []byte) (sum byte) {
	for _, b := range data {
		sum += b
	}
	return sum
}
