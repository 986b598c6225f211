// Package chino reads from instruments that speak CHINO's PRIVATE protocol. It has no way to build a write.
//
// Its texts carry no address: they go to, and come from, the unit that was last selected. So a pending late reply
// delays the same query to every unit on the line. A dead unit does not, since it fails at its selection.
package chino

import (
	"context"
	"fmt"
	"time"

	"looplog/protocol/line"
)

// SelectBytes is the length of a selection and its answer together.
const SelectBytes = 2 * controlFrameLen

// releasePause must follow an EOT.
const releasePause = 10 * time.Millisecond

// Client reads from one unit.
type Client struct {
	conn                        *line.Conn
	address                     int
	selection, release, request line.Request
}

// NewClient returns a client for the unit with a number from 1 to 99, or 0 for the one unit on RS-232C, which is
// never selected or released.
func NewClient(conn *line.Conn, address int) *Client {
	c := &Client{conn: conn, address: address}
	c.selection = line.Request{
		Framing: framing{}, Station: address,
		Frame: fmt.Appendf(nil, "%c%02d\r\n", enq, address), ReplyLen: controlFrameLen, Selects: true,
	}
	c.release = line.Request{Framing: framing{}, Station: address, Frame: []byte(releaseFrame)}
	c.request = line.Request{Framing: framing{}, Station: address, Prepare: c.prepare}
	return c
}

// Select selects the unit afresh, as each scan should. That releases any other.
func (c *Client) Select(ctx context.Context) error {
	switch {
	case c.address < 0 || c.address > 99:
		return fmt.Errorf("%d is no CHINO unit number: use 1 to 99, or 0 on RS-232C", c.address)
	case c.address == 0:
		return nil
	}
	_, err := c.conn.Exchange(ctx, &c.selection)
	return err
}

// prepare makes sure that this unit is the selected one before a text is sent.
func (c *Client) prepare(ctx context.Context, attempt int) error {
	if c.address == 0 || attempt == 0 && c.conn.Line.Selected() == c.address {
		return nil
	}
	if attempt > 0 {
		if err := c.conn.Send(ctx, &c.release, releasePause); err != nil {
			return err
		}
	}
	return c.Select(ctx)
}

// Read returns the reply's text, from its first field to its last comma, and selects the unit first if necessary. The
// text has the query's first field and, except for a setting, its exact length. It is valid until the line is next
// used. A NAK is a *line.Refusal.
func (c *Client) Read(ctx context.Context, q Query) ([]byte, error) {
	if !q.valid() {
		return nil, fmt.Errorf("no CHINO read has kind %d, setting %d and index %d", q.kind, q.setting, q.index)
	}
	c.request.Frame = appendRead(c.request.Frame[:0], q)
	c.request.ReplyLen = q.replyLen()
	frame, err := c.conn.Exchange(ctx, &c.request)
	if err != nil {
		return nil, err
	}
	if frame[0] == nak {
		code := controlNumber(frame)
		return nil, &line.Refusal{Code: code, Text: nakText(code)}
	}
	text, _ := unframe(frame)
	return text, nil
}
