// Package modbus reads from Modbus stations in RTU, ASCII and TCP framing. It has no way to build a write.
package modbus

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"looplog/protocol/line"
)

// Mode is a framing. Any of them runs on a serial port or on TCP.
type Mode uint8

// The modes.
const (
	RTU Mode = iota
	ASCII
	TCP
)

// Table is what a request reads. It is not a function code: only this package knows those.
type Table uint8

// The tables.
const (
	Coils    Table = iota // function 01
	Discrete              // function 02
	Holding               // function 03
	Input                 // function 04
	Chino                 // function 3C, CHINO's second bank of settings
)

// The maximum counts of one request.
const (
	MaxWords = 125
	MaxBits  = 2000
)

var tables = [...]struct {
	function byte
	name     string
}{
	Coils:    {0x01, "coil"},
	Discrete: {0x02, "discrete input"},
	Holding:  {0x03, "holding register"},
	Input:    {0x04, "input register"},
	Chino:    {0x3C, "CHINO register"},
}

// tableOf returns the table that a function reads, if it is a read.
func tableOf(function byte) (Table, bool) {
	for t := range tables {
		if tables[t].function == function {
			return Table(t), true
		}
	}
	return 0, false
}

func (t Table) holdsBits() bool { return t <= Discrete }

// dataLen returns the byte count of a reply.
func (t Table) dataLen(count int) int {
	if t.holdsBits() {
		return (count + 7) / 8
	}
	return 2 * count
}

// Bytes returns the length of a read's request and reply together.
func Bytes(mode Mode, table Table, count int) int {
	return mode.frameLen(requestLen) + mode.frameLen(replyHeaderLen+table.dataLen(count))
}

// Client reads from one station.
type Client struct {
	conn    *line.Conn
	mode    Mode
	request line.Request
	frame   [17]byte
	decoded []byte // the body of an ASCII reply
	words   []uint16
}

// NewClient returns a client for the station at an address from 1 to 255. In TCP mode 0 is an address too.
func NewClient(conn *line.Conn, mode Mode, address int) *Client {
	c := &Client{conn: conn, mode: mode}
	c.request = line.Request{Framing: mode.framing(), Station: address, Gap: mode == RTU, Numbered: mode == TCP}
	if mode == TCP {
		c.request.Prepare = func(context.Context, int) error {
			binary.BigEndian.PutUint16(c.request.Frame, conn.Line.Number())
			return nil
		}
	}
	return c
}

// Read returns count words from the wire address start on; each bit of Coils and Discrete is a word of 0 or 1.
// They are valid until the next call. An exception is a *line.Refusal, unless a gateway reports a silent station.
func (c *Client) Read(ctx context.Context, table Table, start uint16, count int) ([]uint16, error) {
	if err := c.checkRead(table, start, count); err != nil {
		return nil, err
	}
	body := [requestLen]byte{
		byte(c.request.Station), tables[table].function, byte(start >> 8), byte(start), byte(count >> 8), byte(count),
	}
	c.request.Frame = c.mode.appendFrame(c.frame[:0], body[:])
	c.request.ReplyLen = c.mode.frameLen(replyHeaderLen + table.dataLen(count))
	frame, err := c.conn.Exchange(ctx, &c.request)
	if err != nil {
		return nil, err
	}
	reply := c.body(frame)
	if reply[1]&exceptionBit != 0 {
		return nil, c.exception(reply[2])
	}
	data := reply[replyHeaderLen:]
	c.words = slices.Grow(c.words[:0], count)[:count]
	if table.holdsBits() {
		for i := range c.words {
			c.words[i] = uint16(data[i/8] >> (i % 8) & 1)
		}
	} else {
		for i := range c.words {
			c.words[i] = binary.BigEndian.Uint16(data[2*i:])
		}
	}
	return c.words, nil
}

func (c *Client) checkRead(table Table, start uint16, count int) error {
	limit := MaxWords
	if table.holdsBits() {
		limit = MaxBits
	}
	switch address := c.request.Station; {
	case c.mode > TCP || int(table) >= len(tables):
		return fmt.Errorf("no Modbus read has mode %d and table %d", c.mode, table)
	case address < 0 || address > 255 || address == 0 && c.mode != TCP:
		return fmt.Errorf("%d is no Modbus address: use 1 to 255", address)
	case count < 1 || count > limit || int(start)+count > 1<<16:
		return fmt.Errorf("cannot read %s from %d: a request takes 1 to %d, up to address 65535",
			describeCount(table, count), start, limit)
	}
	return nil
}

// body returns the address, function and data of a valid frame.
func (c *Client) body(frame []byte) []byte {
	switch c.mode {
	case RTU:
		return frame[:len(frame)-2]
	case ASCII:
		c.decoded, _ = decodeASCII(c.decoded[:0], frame)
		return c.decoded
	}
	return frame[tcpHeaderLen:]
}

func (c *Client) exception(code byte) error {
	if code == exceptionGatewayPath || code == exceptionGatewayTimeout {
		return c.conn.Fail(line.Silence, fmt.Errorf("the gateway reports %s", exceptionText(code)))
	}
	return &line.Refusal{Code: int(code), Text: exceptionText(code)}
}
