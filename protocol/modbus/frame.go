package modbus

import (
	"encoding/binary"
	"fmt"

	"looplog/protocol/line"
)

// A body is what the three framings share: address, function and data.
const (
	requestLen   = 6 // address, function, start, count
	replyHead    = 3 // address, function, byte count or exception code
	exceptionBit = 0x80
)

// The exceptions that are treated apart.
const (
	stationBusy    = 0x06
	noGatewayPath  = 0x0A
	noGatewayReply = 0x0B
)

func (m Mode) framing() line.Framing {
	switch m {
	case RTU:
		return rtu{}
	case ASCII:
		return ascii{}
	}
	return tcp{}
}

func (m Mode) frameLen(body int) int {
	switch m {
	case RTU:
		return body + 2
	case ASCII:
		return 2*body + 5
	}
	return tcpHead + body
}

// seal appends the frame for a body. In TCP mode its transaction number is 0.
func (m Mode) seal(dst, body []byte) []byte {
	switch m {
	case RTU:
		return binary.LittleEndian.AppendUint16(append(dst, body...), crc(body))
	case ASCII:
		dst = append(dst, ':')
		for _, b := range body {
			dst = line.AppendHex(dst, int(b), 2)
		}
		return append(line.AppendHex(dst, int(-line.Sum(body)), 2), '\r', '\n')
	}
	return append(append(dst, 0, 0, 0, 0, 0, byte(len(body))), body...)
}

// replyHeadOf returns how the answer to a request begins.
func replyHeadOf(request []byte) [replyHead]byte {
	table, _ := tableOf(request[1])
	return [replyHead]byte{request[0], request[1], byte(table.dataLen(int(binary.BigEndian.Uint16(request[4:]))))}
}

// judge compares the body of a reply with that of a request.
func judge(request, reply []byte, sound bool) line.Verdict {
	verdict := line.Foreign
	switch head := replyHeadOf(request); {
	case len(reply) < replyHead:
	case [replyHead]byte(reply) == head && len(reply) == replyHead+int(head[2]):
		verdict = line.Answer
	case reply[0] == head[0] && reply[1] == head[1]|exceptionBit && len(reply) == replyHead:
		verdict = line.Declined
		if reply[2] == stationBusy {
			verdict = line.Again
		}
	case reply[0] == 0:
		verdict = line.Unasked
	}
	switch {
	case sound:
		return verdict
	case verdict > line.Damaged:
		return line.Damaged
	}
	return line.Unsound
}

func exceptionText(code byte) string {
	meaning := ""
	switch code {
	case 0x01:
		meaning = " (unknown function)"
	case 0x02:
		meaning = " (no such address)"
	case 0x03:
		meaning = " (bad count or value)"
	case 0x04:
		meaning = " (device failure)"
	case stationBusy:
		meaning = " (busy)"
	case noGatewayPath:
		meaning = " (no path to the station)"
	case noGatewayReply:
		meaning = " (the station does not answer)"
	}
	return fmt.Sprintf("exception %02X%s", code, meaning)
}

func quantity(table Table, count int) string {
	if count == 1 {
		return "1 " + tables[table].name
	}
	return fmt.Sprintf("%d %ss", count, tables[table].name)
}

func describe(body []byte, sound, isRequest bool) string {
	if !sound || len(body) < replyHead {
		return "bad checksum"
	}
	station := fmt.Sprintf("address %d: ", body[0])
	table, isRead := tableOf(body[1])
	switch data := body[replyHead:]; {
	case isRead && isRequest && len(body) == requestLen:
		start, count := binary.BigEndian.Uint16(body[2:]), binary.BigEndian.Uint16(body[4:])
		return station + fmt.Sprintf("read %s from %d (0x%04X)", quantity(table, int(count)), start, start)
	case body[1]&exceptionBit != 0:
		return station + exceptionText(body[2])
	case !isRead || len(data) != int(body[2]):
		return station + fmt.Sprintf("function %02X", body[1])
	case table.holdsBits():
		return station + fmt.Sprintf("%ss, lowest on the right of each byte: %08b", tables[table].name, data)
	default:
		words := make([]int16, len(data)/2)
		for i := range words {
			words[i] = int16(binary.BigEndian.Uint16(data[2*i:]))
		}
		return station + fmt.Sprintf("%s %d", quantity(table, len(words)), words)
	}
}
