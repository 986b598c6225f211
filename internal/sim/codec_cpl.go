// This file decodes and answers requests in Azbil's CPL protocol.

package sim

import (
	"fmt"
	"strings"
)

type cplCodec struct{ line *Line }

func (cplCodec) cutFrame(buffer []byte) (frame, rest []byte) { return cutTextFrame(buffer, stx, '\n') }

func encodeCPL(address int, letter byte, text string, hasChecksum bool) string {
	frame := fmt.Sprintf("%s%02X00%c%s%s", stx, address, letter, text, etx)
	if !hasChecksum {
		return frame + crlf
	}
	return fmt.Sprintf("%s%02X%s", frame, -byteSum(frame), crlf)
}

func (c cplCodec) answer(x *exchange) bool {
	frame := string(x.Frame)
	end := strings.Index(frame, etx)
	if end < 8 {
		return false
	}
	address, _ := parseHex(frame[1:3])
	letter := frame[5]
	text := frame[6:end]
	hasChecksum := len(frame) > end+3
	if letter != 'X' && letter != 'x' || frame != encodeCPL(address, letter, text, hasChecksum) {
		return false
	}
	x.Address = address
	x.Table = Holding
	x.Command = text[:2]
	if text[0] == 'W' {
		x.addViolation(Write, "command %s writes", x.Command)
	}
	d := c.line.findDevice(address)
	if d == nil || address == 0 || !hasChecksum && d.model == dmc10 { // only the SDC40 does without a checksum
		return true
	}
	if x.hasTrailingBytes && d.model != dmc10 { // the SDC40 drops a request with any byte after its CR LF
		return true
	}
	d.refreshAndLock()
	reply := d.model.answerCPL(d, text, x)
	d.mu.Unlock()
	x.device = d
	x.Reply = []byte(encodeCPL(address, letter, reply, hasChecksum))
	x.corruptAt = 5 + len(reply)
	x.foreignReply = func() []byte {
		return []byte(encodeCPL(otherStation(address), letter, alterDigits(reply, 2), hasChecksum))
	}
	return true
}
