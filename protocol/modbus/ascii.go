// This file holds the Modbus ASCII framing.

package modbus

import (
	"bytes"

	"looplog/protocol/line"
)

// asciiFraming has frames of a colon, the body and its LRC in hexadecimal, and CR LF.
type asciiFraming struct{}

// decodeASCII appends a frame's body to dst, which must be empty. A pair that is not hexadecimal gives FF.
func decodeASCII(dst, frame []byte) (body []byte, valid bool) {
	if len(frame) < 7 || len(frame)%2 == 0 || frame[0] != ':' {
		return dst, false
	}
	valid = bytes.HasSuffix(frame, []byte("\r\n"))
	for text := frame[1 : len(frame)-2]; len(text) > 0; text = text[2:] {
		b := line.ParseHex(upperHex(text[0], text[1]))
		valid = valid && b >= 0
		dst = append(dst, byte(b))
	}
	return dst[:len(dst)-1], valid && line.Sum(dst) == 0
}

// upperHex converts the lower-case digits that some other makers send. That is safe, since the LRC covers the decoded
// bytes and case does not change them.
func upperHex(pair ...byte) []byte {
	for i, c := range pair {
		if 'a' <= c && c <= 'f' {
			pair[i] = c - 'a' + 'A'
		}
	}
	return pair
}

func (asciiFraming) Cut(data, _ []byte, _ line.Flow) (start, end int) {
	return line.CutText(data, ":", '\n')
}

func (asciiFraming) Judge(request, frame []byte) line.Verdict {
	requestBody, _ := decodeASCII(make([]byte, 0, requestLen+1), request)
	body, valid := decodeASCII(make([]byte, 0, 256), frame)
	return judgeBody(requestBody, body, valid)
}

func (asciiFraming) Alike(a, b []byte) bool {
	first, _ := decodeASCII(nil, a)
	second, _ := decodeASCII(nil, b)
	return replyHeaderOf(first) == replyHeaderOf(second)
}

func (asciiFraming) Describe(frame []byte, isRequest bool) string {
	body, valid := decodeASCII(nil, frame)
	return describeBody(body, valid, isRequest)
}
