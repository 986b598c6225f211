// This file fetches blocks from an SDC40 with CPL's decimal read command.

package sdc40

import (
	"context"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/protocol/cpl"
)

type source struct{ client *cpl.Client }

func newSource(link instrument.Link) source { return source{cpl.NewClient(link.Conn, link.Address)} }

func (source) Begin(context.Context) error { return nil }

func (s source) Fetch(ctx context.Context, b *table.Block) ([]uint16, error) {
	return s.client.ReadDecimal(ctx, b.Start.Wire(), b.Count)
}

func (source) Cost(b *table.Block) instrument.Cost {
	return instrument.Cost{Requests: 1, Bytes: cpl.DecimalBytes(b.Start.Wire(), b.Count)}
}
