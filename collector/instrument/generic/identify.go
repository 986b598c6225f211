// This file detects a Modbus instrument of any model, for discovery.

package generic

import (
	"context"
	"fmt"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
)

// identify accepts any reply, even a refusal. It suggests register 0 as a first point, in a table that the instrument
// answered for if there is one.
func identify(ctx context.Context, link instrument.Link) (instrument.Identity, error) {
	p := table.NewProbe(table.Modbus(link))
	tableName := tableNames[0]
	for i, candidate := range tableNames[:2] {
		err := p.Read(ctx, table.Block{Start: banks[candidate], Count: 1})
		if err != nil && (i == 0 || ctx.Err() != nil) {
			return instrument.Identity{}, err
		}
		if p.Known(banks[candidate]) {
			tableName = candidate
			break
		}
	}
	return instrument.Identity{Detail: "a Modbus instrument of an unknown model", Keys: []instrument.Key{{
		Name: "point", Value: fmt.Sprintf(`[{ name = "register0", table = %q, register = 0, type = "uint16" }]`, tableName),
		Ask: "list its points from its manual",
	}}}, nil
}
