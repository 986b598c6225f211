package sim

import (
	"fmt"
	"strings"
)

type shimadenCodec struct{ line *Line }

func (shimadenCodec) cut(buffer []byte) (frame, rest []byte) { return cutText(buffer, stx+"@", '\r') }

// sealShimaden frames a text, which begins with the command letter, as the device's panel is set.
func sealShimaden(d *Device, address int, text string) string {
	start, end := stx, etx
	if d.Control == "at" {
		start, end = "@", ":"
	}
	frame := fmt.Sprintf("%s%02X1%s%s", start, address, text, end)
	check := sum(frame)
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
	address, ok := hexNumber(frame[1:3])
	if !ok {
		return false
	}
	text := frame[4:end]
	x.Address, x.Table, x.Command = address, Holding, text[:1]
	if x.Command == "W" || x.Command == "B" {
		x.violate(Write, "command %s writes", x.Command)
	}
	d := c.line.find(address)
	if d == nil || x.Command != "R" || frame != sealShimaden(d, address, text) {
		return true
	}
	reply := "R" + readShimaden(d, text[1:], x)
	x.device, x.Reply = d, []byte(sealShimaden(d, address, reply))
	x.foreign = func() []byte { return []byte(sealShimaden(d, otherStation(address), otherDigits(reply, 3))) }
	x.damageAt = 3 + len(reply)
	if d.BCC == "none" { // another digit could not be told from the right one
		x.damageMask = 0x80
	}
	return true
}

func readShimaden(d *Device, args string, x *exchange) string {
	if len(args) != 5 {
		return "07"
	}
	start, startOK := hexNumber(args[:4])
	count, countOK := hexNumber(args[4:])
	if !startOK || !countOK {
		return "07"
	}
	if x.Start, x.Count = start, count+1; x.Count > d.model.maxWords(Shimaden) {
		return "08"
	}
	d.lockFresh()
	defer d.mu.Unlock()
	b := d.read(Holding, x.Start, x.Count, x)
	switch {
	case b.unlisted && fp93Option(start) && !d.defined(Holding, start):
		return "0C"
	case b.unlisted:
		return "08"
	case b.refusal != 0:
		return fmt.Sprintf("%02X", b.refusal)
	}
	return "00," + hexWords(b.words)
}
