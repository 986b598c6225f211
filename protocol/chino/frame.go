package chino

import (
	"bytes"
	"fmt"

	"looplog/protocol/line"
)

const (
	stx, etx, enq, ack, nak = 0x02, 0x03, 0x05, 0x06, 0x15
	releaseFrame            = "\x04\r\n" // EOT

	envelope = 6 // STX, and after the text ETX, the BCC, CR and LF
	linkLen  = 5 // ENQ, ACK or NAK, two characters, CR and LF
	// transText is the length of the one value, with no comma, that a unit in TRANS mode sends.
	transText = 8
	// lastLineFault is the last of the codes for a request that came damaged.
	lastLineFault = 4
)

type framing struct{}

// check returns the BCC of a text and its ETX. The low digit goes first.
func check(data []byte) int {
	sum := line.Sum(data)
	return int(sum<<4 | sum>>4)
}

// appendRead builds a request in dst, which must be empty.
func appendRead(dst []byte, q Query) []byte {
	dst = append(q.appendText(append(dst, stx)), etx)
	return append(line.AppendHex(dst, check(dst[1:]), 2), '\r', '\n')
}

// open returns the text of a frame that begins with STX. It is nil or at least one field long.
func open(frame []byte) (text []byte, sound bool) {
	if len(frame) < envelope+3 || frame[0] != stx {
		return nil, false
	}
	end := len(frame) - envelope + 1
	text = frame[1:end]
	// A NUL, which is what a parity fault or a glitch reads as, adds nothing to the sum.
	printable := !bytes.ContainsFunc(text, func(c rune) bool { return c < ' ' || c > '~' })
	return text, printable && frame[end] == etx && string(frame[end+3:]) == "\r\n" &&
		line.ParseHex(frame[end+1:end+3]) == check(frame[1:end+1])
}

// linkNumber returns the number in an ENQ, ACK or NAK frame, or -1.
func linkNumber(frame []byte) int {
	if len(frame) != linkLen || frame[0] != enq && frame[0] != ack && frame[0] != nak || string(frame[3:]) != "\r\n" {
		return -1
	}
	return number(frame[1:3])
}

func isTrans(text []byte) bool { return len(text) == transText && !bytes.Contains(text, []byte(",")) }

func (framing) Cut(data, _ []byte, _ line.Flow) (start, end int) {
	return line.CutText(data, "\x02\x04\x05\x06\x15", '\n')
}

func (framing) Judge(request, frame []byte) line.Verdict {
	if n := linkNumber(frame); n >= 0 {
		switch {
		case frame[0] == ack && request[0] == enq && n == linkNumber(request):
			return line.Answer
		case frame[0] != nak || request[0] != stx:
			return line.Foreign
		case 1 <= n && n <= lastLineFault:
			return line.Again
		}
		return line.Declined
	}
	if string(frame) == releaseFrame {
		return line.Foreign
	}
	text, sound := open(frame)
	fits := false
	if request[0] == stx && text != nil {
		q := queryOf(request[1:])
		fits = number(text) == q.tag() && text[2] == ',' && (q.kind == settingKind || len(frame) == q.replyLen())
	}
	switch {
	case sound && fits:
		return line.Answer
	case fits:
		return line.Damaged
	case !sound:
		return line.Unsound
	case isTrans(text):
		return line.Unasked
	}
	return line.Foreign
}

func (framing) Alike(a, b []byte) bool {
	if a[0] != stx || b[0] != stx {
		return bytes.Equal(a, b)
	}
	return queryOf(a[1:]).tag() == queryOf(b[1:]).tag()
}

func (framing) Describe(frame []byte, isRequest bool) string {
	text, sound := open(frame)
	switch n := linkNumber(frame); {
	case string(frame) == releaseFrame:
		return "release the selected unit"
	case n >= 0 && frame[0] == enq:
		return fmt.Sprintf("select unit %d", n)
	case n >= 0 && frame[0] == ack:
		return fmt.Sprintf("unit %d is selected", n)
	case n >= 0:
		return nakText(n)
	case !sound:
		return "bad checksum"
	case isRequest:
		return "read " + queryOf(text).String()
	case isTrans(text):
		return "a value from a unit in TRANS mode"
	}
	if tag := number(text); tag >= 0 && tag < len(kinds) && kinds[tag].name != "" {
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
