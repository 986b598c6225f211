package line

import (
	"bytes"
	"context"
	"strings"
)

// Framing is what a line must know of a protocol. Implementations hold no state and can be compared with ==.
type Framing interface {
	// Cut finds the first whole frame, data[start:end], or returns an end of 0. The request is the last one sent.
	Cut(data, request []byte, flow Flow) (start, end int)
	// Judge says what a frame means to a request.
	Judge(request, frame []byte) Verdict
	// Alike reports whether the data that answer one request would pass for the answer to the other.
	Alike(a, b []byte) bool
	// Describe puts a frame into words, for a trace.
	Describe(frame []byte, isRequest bool) string
}

// Flow tells a Framing without delimiters whether the rest of what looks like a frame is still to be expected.
type Flow int

// The states of flow.
const (
	Flowing Flow = iota // bytes have just come
	Paused              // none has come for a while
	Ended               // the time is up
)

// Verdict is what a frame means to a request.
type Verdict int

// The verdicts. From Damaged on, the frame is a reply to the request or to one like it.
const (
	Unsound  Verdict = iota // malformed or failing its check, and nobody's in particular
	Foreign                 // sound, but no reply to this request
	Stale                   // the station's reply to an earlier request, as its number shows
	Unasked                 // sent by another master
	Damaged                 // has the reply's head and length but fails its check
	Again                   // a refusal that sending the request again may cure
	Declined                // any other refusal
	Answer
)

// Request is one question to one station. A client may use the same Request for all its exchanges.
type Request struct {
	Framing  Framing
	Station  int
	Frame    []byte
	ReplyLen int // the most bytes that the reply may have

	// Gap asks for FrameGap before the frame.
	Gap bool
	// Numbered says that Prepare gives each attempt a number which its reply repeats, so that late replies need no care.
	Numbered bool
	// Selects says that an answer makes Station the line's Selected.
	Selects bool
	// Prepare, if set, runs before each attempt, counted from 0. It may change Frame and make exchanges of its own.
	Prepare func(ctx context.Context, attempt int) error
}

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
// because it is one flipped bit away, and no instrument sends it.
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

// AppendHexWords appends the words that text holds as four hexadecimal digits each, and reports whether it is all such.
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
