// Package shimaden reads from instruments that speak Shimaden's standard protocol. It has no way to build a write.
package shimaden

import (
	"context"
	"fmt"

	"looplog/protocol/line"
)

// MaxWords is the maximum count of one request.
const MaxWords = 10

// Control is a set of control characters.
type Control uint8

// The sets.
const (
	STX Control = iota // STX, ETX and CR
	At                 // "@", ":" and CR
)

// BCC is a kind of checksum (block check character).
type BCC uint8

// The kinds, in the order of the panel's numbers 1 to 4.
const (
	Add BCC = iota
	AddTwos
	XOR
	None
)

// Style is the panel's choice of framing. The zero Style is the factory's.
type Style struct {
	Control Control
	BCC     BCC
}

// Bytes returns the length of a read's request and reply together.
func Bytes(style Style, count int) int {
	f := framing(style)
	return f.frameLen(requestTextLen) + f.frameLen(replyTextLen(count))
}

// Client reads from one station.
type Client struct {
	conn    *line.Conn
	framing framing
	request line.Request
	words   []uint16
}

// NewClient returns a client for the station at an address from 1 to 255.
func NewClient(conn *line.Conn, style Style, address int) *Client {
	f := framing(style)
	return &Client{conn: conn, framing: f, request: line.Request{Framing: f, Station: address}}
}

// Read returns count words from start on. They are valid until the next call. An error code is a *line.Refusal.
func (c *Client) Read(ctx context.Context, start uint16, count int) ([]uint16, error) {
	switch address := c.request.Station; {
	case c.framing.Control > At || c.framing.BCC > None:
		return nil, fmt.Errorf("no Shimaden framing has control set %d and BCC %d", c.framing.Control, c.framing.BCC)
	case address < 1 || address > 255:
		return nil, fmt.Errorf("%d is no Shimaden address: use 1 to 255", address)
	case count < 1 || count > MaxWords || int(start)+count > 1<<16:
		return nil, fmt.Errorf("cannot read %d words from %04X: a request takes 1 to %d, up to address FFFF", count, start, MaxWords)
	}
	c.request.Frame = c.framing.appendRead(c.request.Frame[:0], c.request.Station, start, count)
	c.request.ReplyLen = c.framing.frameLen(replyTextLen(count))
	frame, err := c.conn.Exchange(ctx, &c.request)
	if err != nil {
		return nil, err
	}
	text, _ := c.framing.unframe(frame)
	code, words, _ := parseReply(c.words[:0], text)
	if code != 0 {
		return nil, &line.Refusal{Code: code, Text: codeText(code)}
	}
	c.words = words
	return words, nil
}
