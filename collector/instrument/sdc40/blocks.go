// This file lists the SDC40's requests.

package sdc40

import "looplog/collector/instrument/table"

var liveBlock = table.Block{Role: table.Fast, Start: alarms1Addr, Count: 16}

func (c controller) blocks() []table.Block {
	list := []table.Block{liveBlock}
	switch motor, cascade := c.hasOption("motor"), c.hasOption("cascade"); {
	case motor && cascade:
		list = append(list, table.Block{Role: table.Fast, Start: wordAddr(517), Count: 8})
	case motor:
		list = append(list, table.Block{Role: table.Fast, Start: wordAddr(517), Count: 1})
	case cascade:
		list = append(list, table.Block{Role: table.Fast, Start: wordAddr(518), Count: 7})
	case c.hasOption("input2"):
		list = append(list, table.Block{Role: table.Fast, Start: wordAddr(518), Count: 5})
	}
	list = append(list, table.Block{Role: table.Scaling, Start: unitCodeAddr, Count: 14})
	if c.variant == variantA {
		list = append(list, table.Block{Role: table.Mode, Start: swappedAddr, Count: 1})
	}
	for group := range c.pidGroupCount() {
		list = append(list, table.Block{
			Role: table.Slow, Start: pidAddr.Plus(10 * group), Count: 3, Follows: []table.Addr{pidGroupAddr},
			When: func(m *table.Image) bool { return m.Last(pidGroupAddr) == group },
		})
	}
	return append(list,
		table.Block{Role: table.Slow, Start: correctionAddr, Count: 2},
		table.Block{Role: table.Slow, Start: eventLimitsAddr, Count: 8},
		table.Block{Role: table.Slow, Start: eventTypesAddr, Count: 15},
		table.Block{Role: table.Slow, Start: switchActionsAddr, Count: c.switchActionCount()},
		table.Block{Role: table.Slow, Start: hardwareAddr, Count: 5})
}
