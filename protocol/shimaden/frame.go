// This file builds, parses, judges and describes Shimaden frames.

package shimaden

import (
	"bytes"
	"fmt"

	"looplog/protocol/line"
)

// A frame is the start character, the text, the end character, the BCC and CR.
const (
	headerLen      = 4             // of a text: the address, "1" and "R"
	requestTextLen = headerLen + 5 // the header, the first word's address, and the count less one
	refusalTextLen = headerLen + 2 // the header and the code
	codeLineError  = 0x01          // the code for a request that arrived corrupt
)

// replyTextLen is the length of the header, "00," and the words.
func replyTextLen(count int) int { return headerLen + 3 + 4*count }

type framing Style

// delimiters returns the start and the end character.
func (f framing) delimiters() string {
	if f.Control == At {
		return "@:"
	}
	return "\x02\x03"
}

func (f framing) frameLen(textLen int) int {
	if f.BCC == None {
		return textLen + 3
	}
	return textLen + 5
}

// checksum returns the BCC of a frame from its start to its end character.
func (f framing) checksum(data []byte) int {
	switch f.BCC {
	case Add:
		return int(line.Sum(data))
	case AddTwos:
		return int(-line.Sum(data))
	}
	sum := 0
	for _, b := range data[1:] {
		sum ^= int(b)
	}
	return sum
}

// appendRead builds a request in dst, which must be empty.
func (f framing) appendRead(dst []byte, address int, start uint16, count int) []byte {
	dst = append(line.AppendHex(append(dst, f.delimiters()[0]), address, 2), '1', 'R')
	dst = append(line.AppendHex(dst, int(start), 4), byte('0'+count-1), f.delimiters()[1])
	if f.BCC != None {
		dst = line.AppendHex(dst, f.checksum(dst), 2)
	}
	return append(dst, '\r')
}

// unframe returns a frame's text, which is nil or at least refusalTextLen long.
func (f framing) unframe(frame []byte) (text []byte, valid bool) {
	end := len(frame) - f.frameLen(0) + 1
	if end <= refusalTextLen {
		return nil, false
	}
	valid = frame[0] == f.delimiters()[0] && frame[end] == f.delimiters()[1] && frame[len(frame)-1] == '\r'
	return frame[1:end], valid && (f.BCC == None || line.ParseHex(frame[end+1:end+3]) == f.checksum(frame[:end+1]))
}

// parseReply accepts a code other than 00 alone, or "00," with words, which it appends to dst.
func parseReply(dst []uint16, text []byte) (code int, words []uint16, ok bool) {
	if len(text) == refusalTextLen {
		code = line.ParseHex(text[headerLen:])
		return code, nil, code > 0
	}
	data, found := bytes.CutPrefix(text[headerLen:], []byte("00,"))
	words, ok = line.AppendHexWords(dst, data)
	return 0, words, ok && found
}

func wordCountOf(request []byte) int { return int(request[requestTextLen]-'0') + 1 }

func (f framing) Cut(data, _ []byte, _ line.Flow) (start, end int) {
	return line.CutText(data, f.delimiters()[:1], '\r')
}

func (f framing) Judge(request, frame []byte) line.Verdict {
	text, valid := f.unframe(frame)
	lengthOK := len(text) == refusalTextLen || len(text) == replyTextLen(wordCountOf(request))
	if !lengthOK || !bytes.Equal(text[:headerLen], request[1:1+headerLen]) {
		if valid {
			return line.Foreign
		}
		return line.Unsound
	}
	switch code, _, ok := parseReply(make([]uint16, 0, MaxWords), text); {
	case !valid || !ok:
		return line.Damaged
	case code == codeLineError:
		return line.Again
	case code != 0:
		return line.Declined
	}
	return line.Answer
}

func (framing) Alike(a, b []byte) bool {
	return bytes.Equal(a[:1+headerLen], b[:1+headerLen]) && wordCountOf(a) == wordCountOf(b)
}

func (f framing) Describe(frame []byte, isRequest bool) string {
	text, valid := f.unframe(frame)
	if !valid {
		return "bad checksum"
	}
	station := fmt.Sprintf("address %d: ", line.ParseHex(text[:2]))
	if isRequest && len(text) == requestTextLen {
		return station + fmt.Sprintf("read %d from word %s", wordCountOf(frame), text[headerLen:headerLen+4])
	}
	code, words, ok := parseReply(nil, text)
	switch {
	case !ok || text[headerLen-1] != 'R':
		return station + "no reply to a read"
	case code != 0:
		return station + codeText(code)
	}
	return station + line.DescribeWords(words)
}

func codeText(code int) string {
	meaning := ""
	switch code {
	case codeLineError:
		meaning = " (parity, framing or overrun fault)"
	case 0x07:
		meaning = " (malformed text)"
	case 0x08:
		meaning = " (bad address or count)"
	case 0x0C:
		meaning = " (option not fitted)"
	}
	return fmt.Sprintf("code %02X%s", code, meaning)
}
