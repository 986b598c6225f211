// This file holds the Modbus/TCP framing: a numbered header and the body.

package modbus

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"looplog/protocol/line"
)

// tcpHeaderLen covers the transaction number, two zero bytes and the body's length.
const tcpHeaderLen = 6

// tcpFraming has no checksum, so it checks every byte that it can.
type tcpFraming struct{}

// tcpFrameLen returns the length of the frame that data begins with, a lower bound if data is too short to tell, or 0
// if no frame begins like that.
func tcpFrameLen(data []byte) int {
	if len(data) < tcpHeaderLen+replyHeaderLen {
		return tcpHeaderLen + replyHeaderLen
	}
	length, body := int(data[5]), data[tcpHeaderLen:]
	_, isRead := tableOf(body[1] &^ exceptionBit)
	lengthOK := length == replyHeaderLen+int(body[2]) || length == requestLen
	if body[1]&exceptionBit != 0 {
		lengthOK = length == replyHeaderLen
	}
	if !isRead || !lengthOK || data[2]|data[3]|data[4] != 0 {
		return 0
	}
	return tcpHeaderLen + length
}

func (tcpFraming) Cut(data, _ []byte, flow line.Flow) (start, end int) {
	for i := range data {
		switch n := tcpFrameLen(data[i:]); {
		case n == 0:
		case i+n > len(data):
			if flow == line.Flowing {
				return 0, 0
			}
		case i+n == len(data) || !isTruncated(data[i:], n):
			return i, i + n
		}
	}
	return 0, 0
}

// isTruncated reports whether the frame of length n that data begins with was cut short, so that its last bytes belong
// to the next frame.
func isTruncated(data []byte, n int) bool {
	for i := 1; i < n && i+tcpHeaderLen+replyHeaderLen <= len(data); i++ {
		if i+tcpFrameLen(data[i:]) > n {
			return true
		}
	}
	return false
}

func (tcpFraming) Judge(request, frame []byte) line.Verdict {
	switch {
	case tcpFrameLen(frame) != len(frame):
		return line.Unsound
	case frame[tcpHeaderLen] != request[tcpHeaderLen]:
		return line.Foreign
	case !bytes.Equal(frame[:2], request[:2]):
		return line.Stale
	}
	if verdict := judgeBody(request[tcpHeaderLen:], frame[tcpHeaderLen:], true); verdict != line.Unasked {
		return verdict
	}
	return line.Foreign
}

func (tcpFraming) Alike(a, b []byte) bool { return bytes.Equal(a[:2], b[:2]) }

func (tcpFraming) Describe(frame []byte, isRequest bool) string {
	if tcpFrameLen(frame) != len(frame) {
		return "malformed"
	}
	return fmt.Sprintf("transaction %d, %s", binary.BigEndian.Uint16(frame), describeBody(frame[tcpHeaderLen:], true, isRequest))
}
