package sim

import (
	"fmt"
	"strings"
)

type cplCodec struct{ line *Line }

func (cplCodec) cut(buffer []byte) (frame, rest []byte) { return cutText(buffer, stx, '\n') }

func sealCPL(address int, letter byte, text string, checked bool) string {
	frame := fmt.Sprintf("%s%02X00%c%s%s", stx, address, letter, text, etx)
	if !checked {
		return frame + crlf
	}
	return fmt.Sprintf("%s%02X%s", frame, -sum(frame), crlf)
}

func (c cplCodec) answer(x *exchange) bool {
	frame := string(x.Frame)
	end := strings.Index(frame, etx)
	if end < 8 {
		return false
	}
	address, _ := hexNumber(frame[1:3])
	letter, text, checked := frame[5], frame[6:end], len(frame) > end+3
	if letter != 'X' && letter != 'x' || frame != sealCPL(address, letter, text, checked) {
		return false
	}
	x.Address, x.Table, x.Command = address, Holding, text[:2]
	if text[0] == 'W' {
		x.violate(Write, "command %s writes", x.Command)
	}
	d := c.line.find(address)
	if d == nil || address == 0 || !checked && d.model == dmc10 { // only the SDC40 does without a checksum
		return true
	}
	if x.trailed && d.model != dmc10 { // the SDC40 drops a request with any byte after its CR LF
		return true
	}
	d.lockFresh()
	reply := d.model.cpl(d, text, x)
	d.mu.Unlock()
	x.device, x.Reply, x.damageAt = d, []byte(sealCPL(address, letter, reply, checked)), 5+len(reply)
	x.foreign = func() []byte { return []byte(sealCPL(otherStation(address), letter, otherDigits(reply, 2), checked)) }
	return true
}
