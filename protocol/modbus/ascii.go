package modbus

import (
	"bytes"

	"looplog/protocol/line"
)

// ascii frames are a colon, the body and its LRC in hexadecimal, and CR LF.
type ascii struct{}

// decodeASCII appends a frame's body to dst, which must be empty. A pair that is not hexadecimal gives FF.
func decodeASCII(dst, frame []byte) (body []byte, sound bool) {
	if len(frame) < 7 || len(frame)%2 == 0 || frame[0] != ':' {
		return dst, false
	}
	sound = bytes.HasSuffix(frame, []byte("\r\n"))
	for text := frame[1 : len(frame)-2]; len(text) > 0; text = text[2:] {
		b := line.ParseHex(upper(text[0], text[1]))
		sound = sound && b >= 0
		dst = append(dst, byte(b))
	}
	return dst[:len(dst)-1], sound && line.Sum(dst) == 0
}

// upper lets in the lower case that some other makers send. The LRC covers the values, so case cannot change one.
func upper(pair ...byte) []byte {
	for i, c := range pair {
		if 'a' <= c && c <= 'f' {
			pair[i] = c - 'a' + 'A'
		}
	}
	return pair
}

func (ascii) Cut(data, _ []byte, _ line.Flow) (start, end int) { return line.CutText(data, ":", '\n') }

func (ascii) Judge(request, frame []byte) line.Verdict {
	asked, _ := decodeASCII(make([]byte, 0, requestLen+1), request)
	body, sound := decodeASCII(make([]byte, 0, 256), frame)
	return judge(asked, body, sound)
}

func (ascii) Alike(a, b []byte) bool {
	first, _ := decodeASCII(nil, a)
	second, _ := decodeASCII(nil, b)
	return replyHeadOf(first) == replyHeadOf(second)
}

func (ascii) Describe(frame []byte, isRequest bool) string {
	body, sound := decodeASCII(nil, frame)
	return describe(body, sound, isRequest)
}
