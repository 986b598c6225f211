// This file groups a device's points into Modbus requests.

package generic

import (
	"cmp"
	"slices"

	"looplog/collector/instrument/table"
)

// request reads neighbouring points.
type request struct {
	block  table.Block
	fields []field // in order of address
	table.Silence
	allPartsRefused bool // splitting it does not help
}

func newRequest(fields []field) request {
	end := fields[0].end()
	for i := range fields {
		end = max(end, fields[i].end())
	}
	return request{block: table.Block{Start: fields[0].at, Count: int(end - fields[0].at)}, fields: fields}
}

// plan groups the points into as few requests as the device's limits allow.
func (o *options) plan() (requests []request) {
	fields := make([]field, len(o.Point))
	for i := range o.Point {
		fields[i] = newField(&o.Point[i], i)
	}
	slices.SortStableFunc(fields, func(a, b field) int { return cmp.Compare(a.at, b.at) })
	for len(fields) > 0 {
		start, end := fields[0].at, fields[0].end()
		limit := o.MaxWords
		if start.IsBits() {
			limit = min(maxBits, 16*o.MaxWords)
		}
		n := 1
		for ; n < len(fields); n++ {
			f := &fields[n]
			if f.at.Bank() != start.Bank() || f.at > end.Plus(o.MaxGap) || f.end() > start.Plus(limit) {
				break
			}
			end = max(end, f.end())
		}
		requests = append(requests, newRequest(fields[:n]))
		fields = fields[n:]
	}
	return requests
}
