package sdc40

import "looplog/collector/instrument/table"

var liveBlock = table.Block{Role: table.Fast, Start: alarms1, Count: 16}

func (c controller) blocks() []table.Block {
	list := []table.Block{liveBlock}
	switch motor, cascade := c.has("motor"), c.has("cascade"); {
	case motor && cascade:
		list = append(list, table.Block{Role: table.Fast, Start: word(517), Count: 8})
	case motor:
		list = append(list, table.Block{Role: table.Fast, Start: word(517), Count: 1})
	case cascade:
		list = append(list, table.Block{Role: table.Fast, Start: word(518), Count: 7})
	case c.has("input2"):
		list = append(list, table.Block{Role: table.Fast, Start: word(518), Count: 5})
	}
	list = append(list, table.Block{Role: table.Scaling, Start: unitCode, Count: 14})
	if c.variant == variantA {
		list = append(list, table.Block{Role: table.Mode, Start: swapped, Count: 1})
	}
	for group := range c.pidGroups() {
		list = append(list, table.Block{
			Role: table.Slow, Start: pids.Plus(10 * group), Count: 3, Follows: []table.Addr{pidGroup},
			When: func(m *table.Image) bool { return m.Last(pidGroup) == group },
		})
	}
	return append(list,
		table.Block{Role: table.Slow, Start: correction, Count: 2},
		table.Block{Role: table.Slow, Start: eventLimits, Count: 8},
		table.Block{Role: table.Slow, Start: eventTypes, Count: 15},
		table.Block{Role: table.Slow, Start: switchActions, Count: c.actions()},
		table.Block{Role: table.Slow, Start: hardware, Count: 5})
}
