// This file decodes and answers Modbus requests: RTU, ASCII and TCP.

package sim

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
)

// Modbus exception codes.
const (
	illegalFunction = 1
	illegalAddress  = 2
	illegalValue    = 3
)

type modbusCodec struct{ line *Line }

func (c modbusCodec) cutFrame(buffer []byte) (frame, rest []byte) {
	var length int
	switch c.line.protocol {
	case ModbusASCII:
		return cutTextFrame(buffer, ":", '\n')
	case ModbusTCP:
		if len(buffer) < 6 {
			return nil, buffer
		}
		if buffer[2] != 0 || buffer[3] != 0 || buffer[4] != 0 {
			return nil, nil
		}
		length = 6 + int(buffer[5])
	default:
		length = rtuLength(buffer)
	}
	if length == 0 || length > len(buffer) {
		return nil, buffer
	}
	return buffer[:length], buffer[length:]
}

// rtuLength finds a frame's end by its CRC, since sockets and pseudo-terminals do not keep the silences
// that end it on a wire. It returns 0 if there is none yet.
func rtuLength(buffer []byte) int {
	if len(buffer) >= 8 && crc16(buffer[:8]) == 0 {
		return 8
	}
	if len(buffer) >= 4 && crc16(buffer) == 0 {
		return len(buffer)
	}
	return 0
}

func crc16(data []byte) uint16 {
	crc := uint16(0xFFFF)
	for _, b := range data {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ crc&1*0xA001
		}
	}
	return crc
}

// decode returns a frame's address and PDU, or nil if it is not valid.
func (c modbusCodec) decode(frame []byte) []byte {
	switch c.line.protocol {
	case ModbusTCP:
		return frame[6:]
	case ModbusASCII:
		digits, ended := strings.CutSuffix(string(frame[1:]), crlf)
		body, err := hex.DecodeString(digits)
		if !ended || err != nil || digits != strings.ToUpper(digits) || len(body) == 0 || byteSum(body) != 0 {
			return nil
		}
		return body[:len(body)-1]
	}
	return frame[:len(frame)-2]
}

// encode frames the reply to a request.
func (c modbusCodec) encode(request []byte, address int, pdu []byte) []byte {
	body := append([]byte{byte(address)}, pdu...)
	switch c.line.protocol {
	case ModbusTCP:
		return append([]byte{request[0], request[1], 0, 0, 0, byte(len(body))}, body...)
	case ModbusASCII:
		return fmt.Appendf(nil, ":%X%02X\r\n", body, -byteSum(body))
	}
	return binary.LittleEndian.AppendUint16(body, crc16(body))
}

func (c modbusCodec) answer(x *exchange) bool {
	body := c.decode(x.Frame)
	if len(body) < 2 {
		return false
	}
	x.Address = int(body[0])
	x.Table = Table(body[1])
	x.Command = fmt.Sprintf("%02X", body[1])
	if len(body) == 6 {
		x.Start, x.Count = int(binary.BigEndian.Uint16(body[2:])), int(binary.BigEndian.Uint16(body[4:]))
	}
	if slices.Contains([]byte{0x05, 0x06, 0x0F, 0x10, 0x15, 0x16, 0x17, 0x3D}, body[1]) {
		x.addViolation(Write, "function %s writes", x.Command)
	}
	x.device = c.line.findDevice(x.Address)
	if x.device == nil || x.Address == 0 {
		return true
	}
	pdu := c.replyPDU(x, body[1:])
	x.Reply = c.encode(x.Frame, x.Address, pdu)
	x.foreignReply = func() []byte {
		other := slices.Clone(pdu)
		for i := 2; i < len(other); i++ {
			other[i] ^= 1
		}
		return c.encode(x.Frame, otherStation(x.Address), other)
	}
	switch c.line.protocol {
	case ModbusTCP: // it has no checksum, so only damage to the header can be detected
		x.corruptAt = 3
	case ModbusASCII:
		x.corruptAt = len(x.Reply) - 5
	default:
		x.corruptAt = len(x.Reply) - 3
	}
	return true
}

func (c modbusCodec) replyPDU(x *exchange, pdu []byte) []byte {
	d := x.device
	exception := func(code int) []byte { return []byte{pdu[0] | 0x80, byte(code)} }
	if (d.model == kp1000 || d.model == kr) && len(pdu) == 5 && pdu[0] == 0x08 && x.Start == 0 {
		return pdu // the loop-back test
	}
	if !slices.Contains(d.model.tables, x.Table) {
		return exception(illegalFunction)
	}
	limit := d.model.maxWords(c.line.protocol)
	if x.Table.holdsBits() {
		limit = d.model.maxBits
	}
	if x.Count < 1 || x.Count > limit {
		return exception(illegalValue)
	}
	d.refreshAndLock()
	defer d.mu.Unlock()
	result := d.read(x.Table, x.Start, x.Count, x)
	switch {
	case result.badAddress:
		return exception(illegalAddress)
	case result.errorCode != 0:
		return exception(result.errorCode)
	}
	data := packData(result.words, x.Table.holdsBits())
	return append([]byte{pdu[0], byte(len(data))}, data...)
}

func packData(words []uint16, bits bool) []byte {
	if !bits {
		data := make([]byte, 0, 2*len(words))
		for _, w := range words {
			data = binary.BigEndian.AppendUint16(data, w)
		}
		return data
	}
	data := make([]byte, (len(words)+7)/8)
	for i, w := range words {
		data[i/8] |= byte(boolToInt(w != 0)) << (i % 8)
	}
	return data
}
