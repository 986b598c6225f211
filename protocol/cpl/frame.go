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

	head     = 6 // STX, the address, "00" and the letter
	tail     = 5 // ETX, the checksum, CR and LF
	envelope = head + tail
	codeLen  = 2
)

type framing struct{}

// seal builds a frame in dst, which must be empty.
func seal(dst []byte, address int, letter byte, text []byte) []byte {
	dst = append(line.AppendHex(append(dst, stx), address, 2), '0', '0', letter)
	dst = append(append(dst, text...), etx)
	return append(line.AppendHex(dst, int(-line.Sum(dst)), 2), '\r', '\n')
}

// open returns a frame's text, which is nil or at least an end code's length.
func open(frame []byte) (text []byte, sound bool) {
	if len(frame) < envelope+codeLen {
		return nil, false
	}
	end := len(frame) - tail
	return frame[head:end], frame[0] == stx && frame[end] == etx && string(frame[end+3:]) == "\r\n" &&
		line.ParseHex(frame[end+1:end+3]) == int(-line.Sum(frame[:end+1]))
}

// shape is all that a reply's text tells about its request.
type shape struct {
	decimal bool
	count   int
}

func shapeOf(request []byte) shape {
	switch text := request[head : len(request)-tail]; text[1] {
	case 'S':
		count, _ := strconv.Atoi(string(text[bytes.LastIndexByte(text, ',')+1:]))
		return shape{true, count}
	case 'D':
		return shape{false, line.ParseHex(text[len(text)-4:])}
	default:
		return shape{false, len(text)/4 - 1}
	}
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// parseReply returns the end code and, if that is 00, appends the words to dst.
func parseReply(dst []uint16, text []byte) (code int, words []uint16, ok bool) {
	if !isDigit(text[0]) || !isDigit(text[1]) {
		return 0, nil, false
	}
	if code = int(text[0]-'0')*10 + int(text[1]-'0'); code != 0 {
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
	text, sound := open(frame)
	ours := text != nil && bytes.Equal(frame[:head], request[:head]) && isDigit(text[0])
	switch {
	case !sound && ours:
		return line.Damaged
	case !sound:
		return line.Unsound
	case !ours:
		return line.Foreign
	}
	switch code, words, ok := parseReply(make([]uint16, 0, MaxHex), text); {
	case !ok:
		return line.Damaged
	case code != 0:
		return line.Declined
	case len(words) > 0 && shapeOf(request) == shape{text[codeLen] == ',', len(words)}:
		return line.Answer
	}
	return line.Foreign
}

func (framing) Alike(a, b []byte) bool {
	return bytes.Equal(a[:head], b[:head]) && shapeOf(a) == shapeOf(b)
}

func (framing) Describe(frame []byte, isRequest bool) string {
	text, sound := open(frame)
	if !sound {
		return "bad checksum"
	}
	station := fmt.Sprintf("address %d: ", line.ParseHex(frame[1:3]))
	if isRequest {
		return station + describeRead(text, shapeOf(frame).count)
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
