// This file names the protocols, and holds the codec interface, which each implements in a codec_*.go file. It also
// holds the exchange that a codec fills in, and the codecs' shared helpers.

package sim

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
)

// Protocol names a protocol as a configuration does.
type Protocol string

// The protocols.
const (
	ModbusRTU    Protocol = "modbus-rtu"
	ModbusASCII  Protocol = "modbus-ascii"
	ModbusTCP    Protocol = "modbus-tcp"
	Shimaden     Protocol = "shimaden"
	CPL          Protocol = "cpl"
	ChinoPrivate Protocol = "chino-private"
)

const (
	stx  = "\x02"
	etx  = "\x03"
	eot  = "\x04"
	enq  = "\x05"
	ack  = "\x06"
	nak  = "\x15"
	crlf = "\r\n"
)

// codec is the instruments' side of one protocol on one connection.
type codec interface {
	// cutFrame takes the first whole frame from what has arrived. With no frame, rest is what may still become one.
	cutFrame(buffer []byte) (frame, rest []byte)
	// answer fills in x from its Frame. It reports false for bytes that are not a request in this protocol.
	answer(x *exchange) bool
}

func newCodec(l *Line) codec {
	switch l.protocol {
	case Shimaden:
		return shimadenCodec{l}
	case CPL:
		return cplCodec{l}
	case ChinoPrivate:
		return &privateCodec{line: l}
	}
	return modbusCodec{l}
}

// exchange is a request with its reply, its violations and what is needed to inject faults.
type exchange struct {
	Request
	hasTrailingBytes bool          // more bytes followed the frame
	device           *Device       // the one that answers
	foreignReply     func() []byte // builds a valid reply of the same shape from another station
	corruptAt        int           // the byte of the reply that Fault.Corrupt changes
	damageMask       byte          // XORed into that byte
	violations       []Violation
}

func (x *exchange) addViolation(kind ViolationKind, format string, args ...any) {
	x.violations = append(x.violations, Violation{kind, fmt.Sprintf(format, args...) + fmt.Sprintf(" (%q)", x.Frame)})
}

// cutTextFrame takes a frame that runs from the last of the start characters to the end character.
func cutTextFrame(buffer []byte, starts string, end byte) (frame, rest []byte) {
	for {
		stop := bytes.IndexByte(buffer, end)
		if stop < 0 {
			return nil, buffer
		}
		if start := bytes.LastIndexAny(buffer[:stop], starts); start >= 0 {
			return buffer[start : stop+1], buffer[stop+1:]
		}
		buffer = buffer[stop+1:]
	}
}

func byteSum[T string | []byte](data T) (total byte) {
	for i := range len(data) {
		total += data[i]
	}
	return total
}

// parseHex reads upper-case hexadecimal digits, the only case that the manuals show.
func parseHex(s string) (int, bool) {
	n, err := strconv.ParseUint(s, 16, 16)
	return int(n), err == nil && s == strings.ToUpper(s)
}

func formatHexWords(words []uint16) string {
	var text []byte
	for _, w := range words {
		text = fmt.Appendf(text, "%04X", w)
	}
	return string(text)
}

func formatDecimalWords(words []uint16) string {
	var text []byte
	for _, w := range words {
		text = strconv.AppendInt(append(text, ','), int64(int16(w)), 10)
	}
	return string(text)
}

// otherStation returns an address that is not the given one.
func otherStation(address int) int { return address%98 + 1 }

// alterDigits changes the values in a reply's text, after its first keep characters, and leaves it well formed.
func alterDigits(text string, keep int) string {
	return text[:keep] + strings.Map(func(r rune) rune {
		if r >= '0' && r <= '8' {
			return r + 1
		}
		return r
	}, text[keep:])
}
