// This file holds Probe, which reads blocks into an Image for a driver or for identifying a model.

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
	source     Source
	skipRecent bool // Read skips blocks that were read recently
}

// NewProbe returns a probe with an empty image.
func NewProbe(source Source) Probe {
	return Probe{Image: &Image{cells: map[Addr]*cell{}, startSeq: 1}, source: source}
}

// Read fetches blocks. A refusal is not an error: it is recorded in the image.
func (p Probe) Read(ctx context.Context, blocks ...Block) error {
	for i := range blocks {
		b := &blocks[i]
		if p.skipRecent && p.isRecent(b) {
			continue
		}
		if _, err := p.read(ctx, b); err != nil {
			return err
		}
	}
	return nil
}

// isRecent reports whether the whole block was read during this start, recently enough to be reused.
func (p Probe) isRecent(b *Block) bool {
	maxAge := maxReuseAge
	if b.Role == Label { // a recorder has so many that reading them takes seconds
		maxAge = maxScalingAge
	}
	for i := range b.Len() {
		if c := p.cell(b.addr(i)); c.readSeq < p.startSeq || time.Since(c.readAt) >= maxAge {
			return false
		}
	}
	return true
}

// read fetches one block, and reports whether the reply differs from the previous one.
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
	return c.refused && slices.Contains(codes, c.refusalCode)
}
