// This file builds, parses, judges and describes CPL frames.

package cpl

import (
	"bytes"
	"fmt"
	"math"
	"strconv"

	"looplog/protocol/line"
)

const (
	stx, etx = 0x02, 0x03

	headerLen   = 6 // STX, the address, "00" and the letter
	trailerLen  = 5 // ETX, the checksum, CR and LF
	envelopeLen = headerLen + trailerLen
	codeLen     = 2
)

type framing struct{}

// appendFrame builds a frame in dst, which must be empty.
func appendFrame(dst []byte, address int, letter byte, text []byte) []byte {
	dst = append(line.AppendHex(append(dst, stx), address, 2), '0', '0', letter)
	dst = append(append(dst, text...), etx)
	return append(line.AppendHex(dst, int(-line.Sum(dst)), 2), '\r', '\n')
}

// unframe returns a frame's text, which is nil or at least codeLen long.
func unframe(frame []byte) (text []byte, valid bool) {
	if len(frame) < envelopeLen+codeLen {
		return nil, false
	}
	end := len(frame) - trailerLen
	return frame[headerLen:end], frame[0] == stx && frame[end] == etx && string(frame[end+3:]) == "\r\n" &&
		line.ParseHex(frame[end+1:end+3]) == int(-line.Sum(frame[:end+1]))
}

// replyShape is all that a reply's text tells about its request.
type replyShape struct {
	decimal bool
	count   int
}

func replyShapeOf(request []byte) replyShape {
	switch text := request[headerLen : len(request)-trailerLen]; text[1] {
	case 'S':
		count, _ := strconv.Atoi(string(text[bytes.LastIndexByte(text, ',')+1:]))
		return replyShape{true, count}
	case 'D':
		return replyShape{false, line.ParseHex(text[len(text)-4:])}
	default:
		return replyShape{false, len(text)/4 - 1}
	}
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// parseReply returns the end code and, if that is 00, appends the words to dst.
func parseReply(dst []uint16, text []byte) (code int, words []uint16, ok bool) {
	if !isDigit(text[0]) || !isDigit(text[1]) {
		return 0, nil, false
	}
	code = int(text[0]-'0')*10 + int(text[1]-'0')
	if code != 0 {
		return code, nil, true
	}
	data, decimal := bytes.CutPrefix(text[codeLen:], []byte(","))
	if !decimal {
		words, ok = line.AppendHexWords(dst, data)
		return 0, words, ok
	}
	for field := range bytes.SplitSeq(data, []byte(",")) {
		// A word of bits may come signed or not.
		value, err := strconv.Atoi(string(field))
		if err != nil || value < math.MinInt16 || value > math.MaxUint16 {
			return 0, nil, false
		}
		dst = append(dst, uint16(value))
	}
	return 0, dst, true
}

func (framing) Cut(data, _ []byte, _ line.Flow) (start, end int) {
	return line.CutText(data, "\x02", '\n')
}

func (framing) Judge(request, frame []byte) line.Verdict {
	text, valid := unframe(frame)
	headerMatches := text != nil && bytes.Equal(frame[:headerLen], request[:headerLen]) && isDigit(text[0])
	switch {
	case !valid && headerMatches:
		return line.Damaged
	case !valid:
		return line.Unsound
	case !headerMatches:
		return line.Foreign
	}
	switch code, words, ok := parseReply(make([]uint16, 0, MaxHex), text); {
	case !ok:
		return line.Damaged
	case code != 0:
		return line.Declined
	case len(words) > 0 && replyShapeOf(request) == replyShape{text[codeLen] == ',', len(words)}:
		return line.Answer
	}
	return line.Foreign
}

func (framing) Alike(a, b []byte) bool {
	return bytes.Equal(a[:headerLen], b[:headerLen]) && replyShapeOf(a) == replyShapeOf(b)
}

func (framing) Describe(frame []byte, isRequest bool) string {
	text, valid := unframe(frame)
	if !valid {
		return "bad checksum"
	}
	station := fmt.Sprintf("address %d: ", line.ParseHex(frame[1:3]))
	if isRequest {
		return station + describeRead(text, replyShapeOf(frame).count)
	}
	switch code, words, ok := parseReply(nil, text); {
	case !ok:
		return station + "no reply to a read"
	case code != 0:
		return station + codeText(code)
	default:
		return station + line.DescribeWords(words)
	}
}

func describeRead(text []byte, count int) string {
	switch text[1] {
	case 'S':
		return fmt.Sprintf("read %d from word %s", count, text[len("RS,"):bytes.IndexByte(text, 'W')])
	case 'D':
		return fmt.Sprintf("read %d from word %d", count, line.ParseHex(text[2:6]))
	}
	addresses, _ := line.AppendHexWords(nil, text[len("RU00"):])
	return fmt.Sprintf("read words %d", addresses)
}

func codeText(code int) string { return fmt.Sprintf("end code %02d", code) }
