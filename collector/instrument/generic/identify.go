package generic

import (
	"context"
	"fmt"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
)

// identify takes any answer, a refusal too, and offers a first point that the instrument gave, if it finds one.
func identify(ctx context.Context, link instrument.Link) (instrument.Identity, error) {
	p, name := table.NewProbe(table.Modbus(link)), tableNames[0]
	for i, candidate := range tableNames[:2] {
		err := p.Read(ctx, table.Block{Start: banks[candidate], Count: 1})
		if err != nil && (i == 0 || ctx.Err() != nil) {
			return instrument.Identity{}, err
		}
		if p.Known(banks[candidate]) {
			name = candidate
			break
		}
	}
	return instrument.Identity{Detail: "a Modbus instrument of an unknown model", Keys: []instrument.Key{{
		Name: "point", Value: fmt.Sprintf(`[{ name = "register0", table = %q, register = 0, type = "uint16" }]`, name),
		Ask: "list its points from its manual",
	}}}, nil
}
