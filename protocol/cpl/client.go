// Package cpl reads from instruments that speak Azbil's CPL. It has no way to build a write.
package cpl

import (
	"context"
	"fmt"
	"strconv"

	"looplog/protocol/line"
)

// The maximum counts of one request.
const (
	MaxDecimal = 16 // RS
	MaxHex     = 28 // RD and RU
)

// DecimalBytes returns the usual length of an RS request and its reply together, at three digits a value.
func DecimalBytes(start uint16, count int) int {
	return 2*envelopeLen + len(fmt.Sprintf("RS,%dW,%d", start, count)) + codeLen + 4*count
}

// HexBytes returns the length of an RD request and its reply together.
func HexBytes(count int) int { return 2*envelopeLen + len("RD00000000") + codeLen + 4*count }

// ListBytes returns the length of an RU request and its reply together.
func ListBytes(count int) int { return 2*envelopeLen + len("RU00") + codeLen + 8*count }

// Client reads from one station. The words that it returns are valid until its next call.
//
// Any end code but 00 is a *line.Refusal, even if values come with it: some are then missing or replaced by 0.
// What a code means depends on the model.
type Client struct {
	conn       *line.Conn
	request    line.Request
	nextLetter byte
	text       []byte
	words      []uint16
}

// NewClient returns a client for the station at an address from 1 to 127.
func NewClient(conn *line.Conn, address int) *Client {
	c := &Client{conn: conn, nextLetter: 'X'}
	c.request = line.Request{Framing: framing{}, Station: address, Prepare: c.prepare}
	return c
}

// prepare swaps X and x at every transmission. The reply repeats the letter, which exposes a late one.
func (c *Client) prepare(context.Context, int) error {
	c.request.Frame = appendFrame(c.request.Frame[:0], c.request.Station, c.nextLetter, c.text)
	c.nextLetter ^= 'X' ^ 'x'
	return nil
}

// ReadDecimal reads a block with RS, which every model knows.
func (c *Client) ReadDecimal(ctx context.Context, start uint16, count int) ([]uint16, error) {
	c.text = strconv.AppendInt(append(c.text[:0], "RS,"...), int64(start), 10)
	c.text = strconv.AppendInt(append(c.text, "W,"...), int64(count), 10)
	return c.read(ctx, count, MaxDecimal, len(",-32768"))
}

// ReadHex reads a block with RD.
func (c *Client) ReadHex(ctx context.Context, start uint16, count int) ([]uint16, error) {
	c.text = line.AppendHex(line.AppendHex(append(c.text[:0], "RD"...), int(start), 4), count, 4)
	return c.read(ctx, count, MaxHex, 4)
}

// ReadList reads scattered words with RU.
func (c *Client) ReadList(ctx context.Context, addresses []uint16) ([]uint16, error) {
	c.text = append(c.text[:0], "RU00"...)
	for _, address := range addresses {
		c.text = line.AppendHex(c.text, int(address), 4)
	}
	return c.read(ctx, len(addresses), MaxHex, 4)
}

func (c *Client) read(ctx context.Context, count, maxCount, wordLen int) ([]uint16, error) {
	switch address := c.request.Station; {
	case address < 1 || address > 127:
		return nil, fmt.Errorf("%d is no CPL address: use 1 to 127", address)
	case count < 1 || count > maxCount:
		return nil, fmt.Errorf("cannot read %d words with %s: it takes 1 to %d", count, c.text[:2], maxCount)
	}
	c.request.ReplyLen = envelopeLen + codeLen + wordLen*count
	frame, err := c.conn.Exchange(ctx, &c.request)
	if err != nil {
		return nil, err
	}
	text, _ := unframe(frame)
	code, words, _ := parseReply(c.words[:0], text)
	if code != 0 {
		return nil, &line.Refusal{Code: code, Text: codeText(code)}
	}
	c.words = words
	return words, nil
}
