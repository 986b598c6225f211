package modbus

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"looplog/protocol/line"
)

// tcpHead is the transaction number, two zero bytes and the body's length.
const tcpHead = 6

// tcp frames have no checksum, so every byte that can be checked is.
type tcp struct{}

// tcpLen returns the length of a frame that begins like data, at least as far as can be told, or 0 if none does.
func tcpLen(data []byte) int {
	if len(data) < tcpHead+replyHead {
		return tcpHead + replyHead
	}
	length, body := int(data[5]), data[tcpHead:]
	_, isRead := tableOf(body[1] &^ exceptionBit)
	fits := length == replyHead+int(body[2]) || length == requestLen
	if body[1]&exceptionBit != 0 {
		fits = length == replyHead
	}
	if !isRead || !fits || data[2]|data[3]|data[4] != 0 {
		return 0
	}
	return tcpHead + length
}

func (tcp) Cut(data, _ []byte, flow line.Flow) (start, end int) {
	for i := range data {
		switch n := tcpLen(data[i:]); {
		case n == 0:
		case i+n > len(data):
			if flow == line.Flowing {
				return 0, 0
			}
		case i+n == len(data) || !overrun(data[i:], n):
			return i, i + n
		}
	}
	return 0, 0
}

// overrun reports whether the frame of length n that data begins with was cut short, and is filled up by the next.
func overrun(data []byte, n int) bool {
	for i := 1; i < n && i+tcpHead+replyHead <= len(data); i++ {
		if i+tcpLen(data[i:]) > n {
			return true
		}
	}
	return false
}

func (tcp) Judge(request, frame []byte) line.Verdict {
	switch {
	case tcpLen(frame) != len(frame):
		return line.Unsound
	case frame[tcpHead] != request[tcpHead]:
		return line.Foreign
	case !bytes.Equal(frame[:2], request[:2]):
		return line.Stale
	}
	if verdict := judge(request[tcpHead:], frame[tcpHead:], true); verdict != line.Unasked {
		return verdict
	}
	return line.Foreign
}

func (tcp) Alike(a, b []byte) bool { return bytes.Equal(a[:2], b[:2]) }

func (tcp) Describe(frame []byte, isRequest bool) string {
	if tcpLen(frame) != len(frame) {
		return "malformed"
	}
	return fmt.Sprintf("transaction %d, %s", binary.BigEndian.Uint16(frame), describe(frame[tcpHead:], true, isRequest))
}
