// This file builds, parses, judges and describes CHINO's frames: texts, and the control frames ENQ, ACK, NAK and EOT.

package chino

import (
	"bytes"
	"fmt"

	"looplog/protocol/line"
)

const (
	stx, etx, enq, ack, nak = 0x02, 0x03, 0x05, 0x06, 0x15
	releaseFrame            = "\x04\r\n" // EOT

	envelopeLen     = 6 // STX, and after the text ETX, the BCC, CR and LF
	controlFrameLen = 5 // ENQ, ACK or NAK, two characters, CR and LF
	// transTextLen is the length of the one value, with no comma, that a unit in TRANS mode sends.
	transTextLen = 8
	// maxLineErrorCode is the highest of the NAK codes for a request that arrived corrupt.
	maxLineErrorCode = 4
)

type framing struct{}

// checksum returns the BCC of a text and its ETX. The low digit goes first.
func checksum(data []byte) int {
	sum := line.Sum(data)
	return int(sum<<4 | sum>>4)
}

// appendRead builds a request in dst, which must be empty.
func appendRead(dst []byte, q Query) []byte {
	dst = append(q.appendText(append(dst, stx)), etx)
	return append(line.AppendHex(dst, checksum(dst[1:]), 2), '\r', '\n')
}

// unframe returns the text of a frame that begins with STX. It is nil or at least one field long.
func unframe(frame []byte) (text []byte, valid bool) {
	if len(frame) < envelopeLen+3 || frame[0] != stx {
		return nil, false
	}
	end := len(frame) - envelopeLen + 1
	text = frame[1:end]
	// A parity error or a glitch reads as a NUL, which adds nothing to the sum.
	printable := !bytes.ContainsFunc(text, func(c rune) bool { return c < ' ' || c > '~' })
	return text, printable && frame[end] == etx && string(frame[end+3:]) == "\r\n" &&
		line.ParseHex(frame[end+1:end+3]) == checksum(frame[1:end+1])
}

// controlNumber returns the number in an ENQ, ACK or NAK frame, or -1.
func controlNumber(frame []byte) int {
	if len(frame) != controlFrameLen || frame[0] != enq && frame[0] != ack && frame[0] != nak || string(frame[3:]) != "\r\n" {
		return -1
	}
	return parseField(frame[1:3])
}

func isTransValue(text []byte) bool {
	return len(text) == transTextLen && !bytes.Contains(text, []byte(","))
}

func (framing) Cut(data, _ []byte, _ line.Flow) (start, end int) {
	return line.CutText(data, "\x02\x04\x05\x06\x15", '\n')
}

func (framing) Judge(request, frame []byte) line.Verdict {
	if n := controlNumber(frame); n >= 0 {
		switch {
		case frame[0] == ack && request[0] == enq && n == controlNumber(request):
			return line.Answer
		case frame[0] != nak || request[0] != stx:
			return line.Foreign
		case 1 <= n && n <= maxLineErrorCode:
			return line.Again
		}
		return line.Declined
	}
	if string(frame) == releaseFrame {
		return line.Foreign
	}
	text, valid := unframe(frame)
	matches := false
	if request[0] == stx && text != nil {
		q := queryOf(request[1:])
		matches = parseField(text) == q.replyTag() && text[2] == ',' && (q.kind == settingKind || len(frame) == q.replyLen())
	}
	switch {
	case valid && matches:
		return line.Answer
	case matches:
		return line.Damaged
	case !valid:
		return line.Unsound
	case isTransValue(text):
		return line.Unasked
	}
	return line.Foreign
}

func (framing) Alike(a, b []byte) bool {
	if a[0] != stx || b[0] != stx {
		return bytes.Equal(a, b)
	}
	return queryOf(a[1:]).replyTag() == queryOf(b[1:]).replyTag()
}

func (framing) Describe(frame []byte, isRequest bool) string {
	text, valid := unframe(frame)
	switch n := controlNumber(frame); {
	case string(frame) == releaseFrame:
		return "release the selected unit"
	case n >= 0 && frame[0] == enq:
		return fmt.Sprintf("select unit %d", n)
	case n >= 0 && frame[0] == ack:
		return fmt.Sprintf("unit %d is selected", n)
	case n >= 0:
		return nakText(n)
	case !valid:
		return "bad checksum"
	case isRequest:
		return "read " + queryOf(text).String()
	case isTransValue(text):
		return "a value from a unit in TRANS mode"
	}
	if tag := parseField(text); tag >= 0 && tag < len(kinds) && kinds[tag].name != "" {
		return kinds[tag].name
	}
	return fmt.Sprintf("setting %s", text[:2])
}

func nakText(code int) string {
	meaning := ""
	switch code {
	case 1, 2, 3:
		meaning = " (framing, overrun or parity fault)"
	case 4:
		meaning = " (bad checksum)"
	case 10, 11, 12:
		meaning = " (bad field)"
	case 20:
		meaning = " (out of range)"
	}
	return fmt.Sprintf("NAK %d%s", code, meaning)
}
