// This file holds the RTU framing: a binary body and its CRC.

package modbus

import (
	"bytes"

	"looplog/protocol/line"
)

// rtuFraming finds frames by their length and CRC. The silences that should separate them do not survive USB adapters
// and TCP.
type rtuFraming struct{}

// crc returns the Modbus CRC-16, which is 0 over a whole valid frame.
func crc(data []byte) uint16 {
	sum := uint16(0xFFFF)
	for _, b := range data {
		sum ^= uint16(b)
		for range 8 {
			sum = sum>>1 ^ 0xA001&-(sum&1)
		}
	}
	return sum
}

// rtuFrameLen returns the length of the frame that data begins with, a lower bound if data is too short to tell, or 0
// if no frame begins like that. Frames to address 0 are another master's writes.
func rtuFrameLen(data []byte) int {
	const minLen = replyHeaderLen + 2
	if len(data) < replyHeaderLen {
		return minLen
	}
	_, isRead := tableOf(data[1] &^ exceptionBit)
	switch function := data[1]; {
	case data[0] != 0 && isRead && function&exceptionBit != 0:
		return minLen
	case data[0] != 0 && isRead:
		return minLen + int(data[2])
	case data[0] != 0:
		return 0
	case function == 0x05, function == 0x06:
		return 8
	case function != 0x0F && function != 0x10:
		return 0
	case len(data) < 7:
		return 9
	}
	return 9 + int(data[6])
}

// Cut looks inside or past an unfinished frame only once the flow has stopped, since data may hold any bytes.
func (f rtuFraming) Cut(data, request []byte, flow line.Flow) (start, end int) {
	for i := range data {
		rest := data[i:]
		// Look for the echo first: for some addresses it is, or begins with, a valid reply.
		if bytes.HasPrefix(rest, request) {
			return i, i + len(request)
		}
		if flow != line.Ended && bytes.HasPrefix(request, rest) {
			break
		}
		switch n := rtuFrameLen(rest); {
		case n == 0:
		case n > len(rest):
			if flow == line.Flowing {
				return 0, 0
			}
		case crc(rest[:n]) == 0:
			return i, i + n
		case end == 0 && f.Judge(request, rest[:n]) == line.Damaged:
			start, end = i, i+n // unless a valid frame begins within it
		}
	}
	if flow == line.Flowing {
		return 0, 0
	}
	return start, end
}

func (rtuFraming) unframe(frame []byte) (body []byte, valid bool) {
	if len(frame) < 4 {
		return nil, false
	}
	return frame[:len(frame)-2], crc(frame) == 0
}

func (f rtuFraming) Judge(request, frame []byte) line.Verdict {
	body, valid := f.unframe(frame)
	return judgeBody(request, body, valid)
}

func (rtuFraming) Alike(a, b []byte) bool { return replyHeaderOf(a) == replyHeaderOf(b) }

func (f rtuFraming) Describe(frame []byte, isRequest bool) string {
	body, valid := f.unframe(frame)
	return describeBody(body, valid, isRequest)
}
