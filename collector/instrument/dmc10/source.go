// This file fetches blocks from a DMC10 in CPL, or picks the shared Modbus source.

package dmc10

import (
	"context"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/protocol/cpl"
)

func newSource(link instrument.Link) table.Source {
	if link.Protocol.IsModbus() {
		return table.Modbus(link)
	}
	return &source{client: cpl.NewClient(link.Conn, link.Address)}
}

// source uses CPL's hexadecimal commands, which read more words than RS and give replies of a known length.
type source struct {
	client *cpl.Client
	list   []uint16
}

func (*source) Begin(context.Context) error { return nil }

func (s *source) Fetch(ctx context.Context, b *table.Block) ([]uint16, error) {
	if b.List == nil {
		return s.client.ReadHex(ctx, b.Start.Wire(), b.Count)
	}
	s.list = s.list[:0]
	for _, a := range b.List {
		s.list = append(s.list, a.Wire())
	}
	return s.client.ReadList(ctx, s.list)
}

func (*source) Cost(b *table.Block) instrument.Cost {
	if b.List == nil {
		return instrument.Cost{Requests: 1, Bytes: cpl.HexBytes(b.Count)}
	}
	return instrument.Cost{Requests: 1, Bytes: cpl.ListBytes(len(b.List))}
}
