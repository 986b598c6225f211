// This file lists the FP93's requests.

package fp93

import "looplog/collector/instrument/table"

// blocks returns every request. None spans an undocumented address, or holds more than 10 words.
func blocks() []table.Block {
	list := []table.Block{
		{Role: table.Fast, Start: pvAddr, Count: 8},
		{Role: table.Fast, Start: programAddr, Count: 7},
		{Role: table.Fast, Start: inputsAddr, Count: 1},
		nameBlock,
		{Role: table.Scaling, Start: unitCodeAddr, Count: 6},
		{Role: table.Scaling, Start: timeUnitAddr, Count: 1},
	}
	for bit := range 3 {
		list = append(list, table.Block{Role: table.Slow, Start: outputTypeAddr(bit), Count: 2})
	}
	for bit := 3; bit < 7; bit++ {
		list = append(list, table.Block{Role: table.Optional, Start: outputTypeAddr(bit), Count: 1})
	}
	for set := range 6 {
		list = append(list, table.Block{Role: table.Slow, Start: pidAddr.Plus(8 * set), Count: 3})
	}
	return append(list,
		table.Block{Role: table.Slow, Start: fixSPAddr, Count: 1},
		table.Block{Role: table.Slow, Start: spLimitsAddr, Count: 2},
		table.Block{Role: table.Slow, Start: pvBiasAddr, Count: 1})
}

var nameBlock = table.Block{Role: table.Name, Start: nameAddr, Count: 4}
