// This file decodes and answers requests in CHINO's PRIVATE protocol.

package sim

import (
	"fmt"
	"strconv"
	"strings"
)

// privateCodec is CHINO's PRIVATE protocol. Text frames carry no address: the unit last selected answers.
type privateCodec struct {
	line     *Line
	selected int // 0 for none, which is also the address of a unit on RS-232C; -1 if the selected unit is absent
}

func (*privateCodec) cutFrame(buffer []byte) (frame, rest []byte) {
	return cutTextFrame(buffer, stx+enq+eot, '\n')
}

func encodePrivate(text string) string {
	const digits = "0123456789ABCDEF"
	check := byteSum(text + etx)
	return stx + text + etx + string(digits[check&0xF]) + string(digits[check>>4]) + crlf
}

func (c *privateCodec) answer(x *exchange) bool {
	frame := string(x.Frame)
	x.foreignReply = func() []byte { return fmt.Appendf(nil, "%s%02d%s", ack, otherStation(x.Address), crlf) }
	switch {
	case frame == eot+crlf:
		x.Command = "EOT"
		x.Address = c.selected
		c.selected = 0
		return true
	case frame[:1] == enq:
		return c.selectUnit(x, frame)
	case frame[:1] != stx:
		return false
	}
	text, _, ended := strings.Cut(frame[1:], etx)
	valid := frame == encodePrivate(text)
	x.Command = text
	x.Address = c.selected
	if valid && !strings.HasPrefix(text, " 1,") {
		x.addViolation(Write, "only texts that begin \" 1,\" are reads")
	}
	x.device = c.line.findDevice(c.selected)
	if x.device == nil {
		return true
	}
	switch {
	case len(frame) > 128:
		x.Reply = privateNak(15)
	case !ended:
		x.Reply = privateNak(14)
	case !valid:
		x.Reply = privateNak(4)
	default:
		x.Reply = x.device.privateReply(text)
	}
	x.corruptAt = max(0, len(x.Reply)-7)
	return true
}

func (c *privateCodec) selectUnit(x *exchange, frame string) bool {
	number, err := strconv.Atoi(strings.TrimSuffix(frame[1:], crlf))
	if err != nil || number < 1 || frame != fmt.Sprintf("%s%02d%s", enq, number, crlf) {
		return false
	}
	x.Command = "ENQ"
	x.Address = number
	if c.line.findDevice(0) != nil {
		return true // a unit on RS-232C has no data link
	}
	c.selected = -1
	x.device = c.line.findDevice(number)
	if x.device != nil {
		c.selected = number
		x.Reply = []byte(ack + frame[1:])
		x.corruptAt = 2
	}
	return true
}

func privateNak(code int) []byte { return fmt.Appendf(nil, "%s%2d%s", nak, code, crlf) }
