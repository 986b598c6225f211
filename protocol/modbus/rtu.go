package modbus

import (
	"bytes"

	"looplog/protocol/line"
)

// rtu finds frames by their length and CRC. The silences that should part them do not survive USB adapters and TCP.
type rtu struct{}

// crc is 0 over a whole sound frame.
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

// rtuLen returns the length of a frame that begins like data, at least as far as can be told, or 0 if none does.
// Frames to address 0 are another master's writes.
func rtuLen(data []byte) int {
	const shortest = replyHead + 2
	if len(data) < replyHead {
		return shortest
	}
	_, isRead := tableOf(data[1] &^ exceptionBit)
	switch function := data[1]; {
	case data[0] != 0 && isRead && function&exceptionBit != 0:
		return shortest
	case data[0] != 0 && isRead:
		return shortest + int(data[2])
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
func (f rtu) Cut(data, request []byte, flow line.Flow) (start, end int) {
	for i := range data {
		rest := data[i:]
		// The echo goes first: for some addresses it is, or begins with, a sound reply.
		if bytes.HasPrefix(rest, request) {
			return i, i + len(request)
		}
		if flow != line.Ended && bytes.HasPrefix(request, rest) {
			break
		}
		switch n := rtuLen(rest); {
		case n == 0:
		case n > len(rest):
			if flow == line.Flowing {
				return 0, 0
			}
		case crc(rest[:n]) == 0:
			return i, i + n
		case end == 0 && f.Judge(request, rest[:n]) == line.Damaged:
			start, end = i, i+n // unless a sound frame begins within it
		}
	}
	if flow == line.Flowing {
		return 0, 0
	}
	return start, end
}

func (rtu) open(frame []byte) (body []byte, sound bool) {
	if len(frame) < 4 {
		return nil, false
	}
	return frame[:len(frame)-2], crc(frame) == 0
}

func (f rtu) Judge(request, frame []byte) line.Verdict {
	body, sound := f.open(frame)
	return judge(request, body, sound)
}

func (rtu) Alike(a, b []byte) bool { return replyHeadOf(a) == replyHeadOf(b) }

func (f rtu) Describe(frame []byte, isRequest bool) string {
	body, sound := f.open(frame)
	return describe(body, sound, isRequest)
}
