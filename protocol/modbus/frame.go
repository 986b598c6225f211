// This file holds what the RTU, ASCII and TCP framings share: building a frame, and judging and describing its body.

package modbus

import (
	"encoding/binary"
	"fmt"

	"looplog/protocol/line"
)

// A body is what the three framings share: address, function and data.
const (
	requestLen     = 6 // address, function, start, count
	replyHeaderLen = 3 // address, function, byte count or exception code
	exceptionBit   = 0x80
)

// The exception codes that are handled specially.
const (
	exceptionBusy           = 0x06
	exceptionGatewayPath    = 0x0A
	exceptionGatewayTimeout = 0x0B
)

func (m Mode) framing() line.Framing {
	switch m {
	case RTU:
		return rtuFraming{}
	case ASCII:
		return asciiFraming{}
	}
	return tcpFraming{}
}

func (m Mode) frameLen(bodyLen int) int {
	switch m {
	case RTU:
		return bodyLen + 2
	case ASCII:
		return 2*bodyLen + 5
	}
	return tcpHeaderLen + bodyLen
}

// appendFrame appends the frame for a body. In TCP mode its transaction number is 0.
func (m Mode) appendFrame(dst, body []byte) []byte {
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

// replyHeaderOf returns the header that the answer to a request must have.
func replyHeaderOf(request []byte) [replyHeaderLen]byte {
	table, _ := tableOf(request[1])
	return [replyHeaderLen]byte{request[0], request[1], byte(table.dataLen(int(binary.BigEndian.Uint16(request[4:]))))}
}

// judgeBody compares the body of a reply with that of a request.
func judgeBody(request, reply []byte, valid bool) line.Verdict {
	verdict := line.Foreign
	switch header := replyHeaderOf(request); {
	case len(reply) < replyHeaderLen:
	case [replyHeaderLen]byte(reply) == header && len(reply) == replyHeaderLen+int(header[2]):
		verdict = line.Answer
	case reply[0] == header[0] && reply[1] == header[1]|exceptionBit && len(reply) == replyHeaderLen:
		verdict = line.Declined
		if reply[2] == exceptionBusy {
			verdict = line.Again
		}
	case reply[0] == 0:
		verdict = line.Unasked
	}
	switch {
	case valid:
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
	case exceptionBusy:
		meaning = " (busy)"
	case exceptionGatewayPath:
		meaning = " (no path to the station)"
	case exceptionGatewayTimeout:
		meaning = " (the station does not answer)"
	}
	return fmt.Sprintf("exception %02X%s", code, meaning)
}

func describeCount(table Table, count int) string {
	if count == 1 {
		return "1 " + tables[table].name
	}
	return fmt.Sprintf("%d %ss", count, tables[table].name)
}

func describeBody(body []byte, valid, isRequest bool) string {
	if !valid || len(body) < replyHeaderLen {
		return "bad checksum"
	}
	station := fmt.Sprintf("address %d: ", body[0])
	table, isRead := tableOf(body[1])
	switch data := body[replyHeaderLen:]; {
	case isRead && isRequest && len(body) == requestLen:
		start, count := binary.BigEndian.Uint16(body[2:]), binary.BigEndian.Uint16(body[4:])
		return station + fmt.Sprintf("read %s from %d (0x%04X)", describeCount(table, int(count)), start, start)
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
		return station + fmt.Sprintf("%s %d", describeCount(table, len(words)), words)
	}
}
