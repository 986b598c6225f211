// This file fetches blocks from an FP93 in Shimaden's protocol, or picks the shared Modbus source.

package fp93

import (
	"context"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/protocol/shimaden"
)

func newSource(link instrument.Link, style shimaden.Style) table.Source {
	if link.Protocol.IsModbus() {
		return table.Modbus(link)
	}
	return source{shimaden.NewClient(link.Conn, style, link.Address), style}
}

type source struct {
	client *shimaden.Client
	style  shimaden.Style
}

func (source) Begin(context.Context) error { return nil }

func (s source) Fetch(ctx context.Context, b *table.Block) ([]uint16, error) {
	return s.client.Read(ctx, b.Start.Wire(), b.Count)
}

func (s source) Cost(b *table.Block) instrument.Cost {
	return instrument.Cost{Requests: 1, Bytes: shimaden.Bytes(s.style, b.Count)}
}
