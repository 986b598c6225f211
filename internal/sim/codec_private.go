package sim

import (
	"fmt"
	"strconv"
	"strings"
)

// privateCodec is CHINO's PRIVATE protocol. Text frames carry no address: the unit last selected answers.
type privateCodec struct {
	line     *Line
	selected int // 0 for none, which is also the address of a unit on RS-232C
}

func (*privateCodec) cut(buffer []byte) (frame, rest []byte) {
	return cutText(buffer, stx+enq+eot, '\n')
}

func sealPrivate(text string) string {
	const digits = "0123456789ABCDEF"
	check := sum(text + etx)
	return stx + text + etx + string(digits[check&0xF]) + string(digits[check>>4]) + crlf
}

func (c *privateCodec) answer(x *exchange) bool {
	frame := string(x.Frame)
	x.foreign = func() []byte { return fmt.Appendf(nil, "%s%02d%s", ack, otherStation(x.Address), crlf) }
	switch {
	case frame == eot+crlf:
		x.Command, x.Address, c.selected = "EOT", c.selected, 0
		return true
	case frame[:1] == enq:
		return c.choose(x, frame)
	case frame[:1] != stx:
		return false
	}
	text, _, ended := strings.Cut(frame[1:], etx)
	sound := frame == sealPrivate(text)
	x.Command, x.Address = text, c.selected
	if sound && !strings.HasPrefix(text, " 1,") {
		x.violate(Write, "only texts that begin \" 1,\" are reads")
	}
	if x.device = c.line.find(c.selected); x.device == nil {
		return true
	}
	switch {
	case len(frame) > 128:
		x.Reply = refusePrivate(15)
	case !ended:
		x.Reply = refusePrivate(14)
	case !sound:
		x.Reply = refusePrivate(4)
	default:
		x.Reply = x.device.privateReply(text)
	}
	x.damageAt = max(0, len(x.Reply)-7)
	return true
}

func (c *privateCodec) choose(x *exchange, frame string) bool {
	number, err := strconv.Atoi(strings.TrimSuffix(frame[1:], crlf))
	if err != nil || number < 1 || frame != fmt.Sprintf("%s%02d%s", enq, number, crlf) {
		return false
	}
	x.Command, x.Address = "ENQ", number
	if c.line.find(0) != nil {
		return true // a unit on RS-232C has no data link
	}
	c.selected = -1
	if x.device = c.line.find(number); x.device != nil {
		c.selected, x.Reply, x.damageAt = number, []byte(ack+frame[1:]), 2
	}
	return true
}

func refusePrivate(code int) []byte { return fmt.Appendf(nil, "%s%2d%s", nak, code, crlf) }
