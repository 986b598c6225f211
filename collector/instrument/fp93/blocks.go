package fp93

import "looplog/collector/instrument/table"

// blocks never span an unlisted address, and hold at most 10 words.
func blocks() []table.Block {
	list := []table.Block{
		{Role: table.Fast, Start: pv, Count: 8},
		{Role: table.Fast, Start: program, Count: 7},
		{Role: table.Fast, Start: inputs, Count: 1},
		nameBlock,
		{Role: table.Scaling, Start: unitCode, Count: 6},
		{Role: table.Scaling, Start: timeUnit, Count: 1},
	}
	for bit := range 3 {
		list = append(list, table.Block{Role: table.Slow, Start: outputType(bit), Count: 2})
	}
	for bit := 3; bit < 7; bit++ {
		list = append(list, table.Block{Role: table.Optional, Start: outputType(bit), Count: 1})
	}
	for set := range 6 {
		list = append(list, table.Block{Role: table.Slow, Start: pids.Plus(8 * set), Count: 3})
	}
	return append(list,
		table.Block{Role: table.Slow, Start: fixSP, Count: 1},
		table.Block{Role: table.Slow, Start: spLimits, Count: 2},
		table.Block{Role: table.Slow, Start: pvBias, Count: 1})
}

var nameBlock = table.Block{Role: table.Name, Start: name, Count: 4}
