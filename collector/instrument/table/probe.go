package table

import (
	"context"
	"errors"
	"slices"
	"time"

	"looplog/protocol/line"
)

// Probe reads blocks into an image.
type Probe struct {
	*Image
	source   Source
	resuming bool // Read keeps what has just been read
}

// NewProbe returns a probe with an empty image.
func NewProbe(source Source) Probe {
	return Probe{Image: &Image{cells: map[Addr]*cell{}, started: 1}, source: source}
}

// Read fetches blocks. A refusal is no error: it is noted in the image.
func (p Probe) Read(ctx context.Context, blocks ...Block) error {
	for i := range blocks {
		b := &blocks[i]
		if p.resuming && p.fresh(b) {
			continue
		}
		if _, err := p.read(ctx, b); err != nil {
			return err
		}
	}
	return nil
}

func (p Probe) fresh(b *Block) bool {
	age := resumeAge
	if b.Role == Label { // a recorder has so many that reading them takes seconds
		age = scalingAge
	}
	for i := range b.Len() {
		if c := p.cell(b.addr(i)); c.read < p.started || time.Since(c.at) >= age {
			return false
		}
	}
	return true
}

// read reports whether the answer differs from the last.
func (p Probe) read(ctx context.Context, b *Block) (differs bool, err error) {
	words, err := p.source.Fetch(ctx, b)
	if refusal, ok := errors.AsType[*line.Refusal](err); ok {
		return p.store(b, nil, refusal.Code), nil
	}
	if err != nil {
		return false, err
	}
	return p.store(b, words, 0), nil
}

// RefusedWith reports whether the last request for a word was refused with one of the codes.
func (p Probe) RefusedWith(a Addr, codes ...int) bool {
	c := p.cell(a)
	return c.refused && slices.Contains(codes, c.code)
}
