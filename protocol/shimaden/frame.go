package shimaden

import (
	"bytes"
	"fmt"

	"looplog/protocol/line"
)

// A frame is the start character, the text, the end character, the BCC and CR.
const (
	head        = 4        // of a text: the address, "1" and "R"
	requestText = head + 5 // the first word's address, and the count less one
	refusalText = head + 2 // the code
	lineFault   = 0x01     // the code for a request that came damaged
)

// replyText is the length of the head, "00," and the words.
func replyText(count int) int { return head + 3 + 4*count }

type framing Style

// marks returns the start and the end character.
func (f framing) marks() string {
	if f.Control == At {
		return "@:"
	}
	return "\x02\x03"
}

func (f framing) frameLen(text int) int {
	if f.BCC == None {
		return text + 3
	}
	return text + 5
}

// check returns the BCC of a frame from its start to its end character.
func (f framing) check(data []byte) int {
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
	dst = append(line.AppendHex(append(dst, f.marks()[0]), address, 2), '1', 'R')
	dst = append(line.AppendHex(dst, int(start), 4), byte('0'+count-1), f.marks()[1])
	if f.BCC != None {
		dst = line.AppendHex(dst, f.check(dst), 2)
	}
	return append(dst, '\r')
}

// open returns a frame's text, which is nil or at least a refusal's length.
func (f framing) open(frame []byte) (text []byte, sound bool) {
	end := len(frame) - f.frameLen(0) + 1
	if end <= refusalText {
		return nil, false
	}
	sound = frame[0] == f.marks()[0] && frame[end] == f.marks()[1] && frame[len(frame)-1] == '\r'
	return frame[1:end], sound && (f.BCC == None || line.ParseHex(frame[end+1:end+3]) == f.check(frame[:end+1]))
}

// parseReply accepts a code other than 00 alone, or "00," with words, which it appends to dst.
func parseReply(dst []uint16, text []byte) (code int, words []uint16, ok bool) {
	if len(text) == refusalText {
		code = line.ParseHex(text[head:])
		return code, nil, code > 0
	}
	data, found := bytes.CutPrefix(text[head:], []byte("00,"))
	words, ok = line.AppendHexWords(dst, data)
	return 0, words, ok && found
}

func countOf(request []byte) int { return int(request[requestText]-'0') + 1 }

func (f framing) Cut(data, _ []byte, _ line.Flow) (start, end int) {
	return line.CutText(data, f.marks()[:1], '\r')
}

func (f framing) Judge(request, frame []byte) line.Verdict {
	text, sound := f.open(frame)
	fits := len(text) == refusalText || len(text) == replyText(countOf(request))
	if !fits || !bytes.Equal(text[:head], request[1:1+head]) {
		if sound {
			return line.Foreign
		}
		return line.Unsound
	}
	switch code, _, ok := parseReply(make([]uint16, 0, MaxWords), text); {
	case !sound || !ok:
		return line.Damaged
	case code == lineFault:
		return line.Again
	case code != 0:
		return line.Declined
	}
	return line.Answer
}

func (framing) Alike(a, b []byte) bool {
	return bytes.Equal(a[:1+head], b[:1+head]) && countOf(a) == countOf(b)
}

func (f framing) Describe(frame []byte, isRequest bool) string {
	text, sound := f.open(frame)
	if !sound {
		return "bad checksum"
	}
	station := fmt.Sprintf("address %d: ", line.ParseHex(text[:2]))
	if isRequest && len(text) == requestText {
		return station + fmt.Sprintf("read %d from word %s", countOf(frame), text[head:head+4])
	}
	code, words, ok := parseReply(nil, text)
	switch {
	case !ok || text[head-1] != 'R':
		return station + "no reply to a read"
	case code != 0:
		return station + codeText(code)
	}
	return station + line.DescribeWords(words)
}

func codeText(code int) string {
	meaning := ""
	switch code {
	case lineFault:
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
