// This file decodes and answers requests in Shimaden's standard protocol.

package sim

import (
	"fmt"
	"strings"
)

type shimadenCodec struct{ line *Line }

func (shimadenCodec) cutFrame(buffer []byte) (frame, rest []byte) {
	return cutTextFrame(buffer, stx+"@", '\r')
}

// encodeShimaden frames a text, which begins with the command letter, with the device's Control and BCC.
func encodeShimaden(d *Device, address int, text string) string {
	start, end := stx, etx
	if d.Control == "at" {
		start, end = "@", ":"
	}
	frame := fmt.Sprintf("%s%02X1%s%s", start, address, text, end)
	check := byteSum(frame)
	switch d.BCC {
	case "none":
		return frame + "\r"
	case "add-twos":
		check = -check
	case "xor":
		check = 0
		for i := 1; i < len(frame); i++ {
			check ^= frame[i]
		}
	}
	return fmt.Sprintf("%s%02X\r", frame, check)
}

func (c shimadenCodec) answer(x *exchange) bool {
	frame := string(x.Frame)
	end := strings.LastIndexAny(frame, etx+":")
	if end < 5 {
		return false
	}
	address, ok := parseHex(frame[1:3])
	if !ok {
		return false
	}
	text := frame[4:end]
	x.Address = address
	x.Table = Holding
	x.Command = text[:1]
	if x.Command == "W" || x.Command == "B" {
		x.addViolation(Write, "command %s writes", x.Command)
	}
	d := c.line.findDevice(address)
	if d == nil || x.Command != "R" || frame != encodeShimaden(d, address, text) {
		return true
	}
	reply := "R" + readShimaden(d, text[1:], x)
	x.device = d
	x.Reply = []byte(encodeShimaden(d, address, reply))
	x.foreignReply = func() []byte { return []byte(encodeShimaden(d, otherStation(address), alterDigits(reply, 3))) }
	x.corruptAt = 3 + len(reply)
	if d.BCC == "none" { // with no checksum, only a byte that is not a digit can be detected
		x.damageMask = 0x80
	}
	return true
}

func readShimaden(d *Device, args string, x *exchange) string {
	if len(args) != 5 {
		return "07"
	}
	start, startOK := parseHex(args[:4])
	count, countOK := parseHex(args[4:])
	if !startOK || !countOK {
		return "07"
	}
	x.Start, x.Count = start, count+1
	if x.Count > d.model.maxWords(Shimaden) {
		return "08"
	}
	d.refreshAndLock()
	defer d.mu.Unlock()
	result := d.read(Holding, x.Start, x.Count, x)
	switch {
	case result.badAddress && isFP93Option(start) && !d.isDefined(Holding, start):
		return "0C"
	case result.badAddress:
		return "08"
	case result.errorCode != 0:
		return fmt.Sprintf("%02X", result.errorCode)
	}
	return "00," + formatHexWords(result.words)
}
