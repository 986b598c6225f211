package dmc10

import (
	"slices"

	"looplog/collector/instrument/table"
)

// blocks never span an unlisted address: the manual does not say what one reads as.
func (d module) blocks() []table.Block {
	list := append(d.fastBlocks(), table.Block{Role: table.Fast, Start: valve, Count: d.valves(), When: hasFeedback})
	list = append(list, d.scalingBlocks()...)
	for _, mode := range []table.Addr{valveMode, heatCool, remoteSP} { // apart, since each may be refused
		list = append(list, table.Block{Role: table.Mode, Start: mode, Count: 1})
	}
	list = append(list, d.settingBlocks()...)
	list = append(list,
		table.Block{Role: table.Slow, Start: pids, Count: 4*d.channels - 1},
		table.Block{Role: table.Optional, Start: pidResult, Count: d.channels},
		table.Block{Role: table.Optional, Start: commInputs, Count: 1})
	return append(list, d.span(table.Optional, delays, delays+3*eventCount-1)...)
}

// span covers first to last with as few blocks as the protocol allows.
func (d module) span(role table.Role, first, last table.Addr) (list []table.Block) {
	for ; first <= last; first = first.Plus(d.maxWords) {
		list = append(list, table.Block{Role: role, Start: first, Count: min(d.maxWords, int(last-first)+1)})
	}
	return list
}

func run(first table.Addr, count int) (list []table.Addr) {
	for i := range count {
		list = append(list, first.Plus(i))
	}
	return list
}

// fastBlocks have the process values in one request with their alarm bits.
func (d module) fastBlocks() []table.Block {
	last := outputs
	if d.ct {
		last = current + 1
	}
	if d.cpl && d.channels == 2 { // one list saves a turnaround; the words of four channels do not fit in it
		words := slices.Concat(run(summary, 3), run(pv, 2), run(sp, 2), run(spGroup, 2), run(mv, 2), run(manual, 2),
			run(ready, 2), run(remote, 2), run(autotune, 2), run(results, int(last-results)+1))
		return []table.Block{
			{Role: table.Fast, List: words, When: func(m *table.Image) bool { return m.Given(heatCool) == 0 }},
			{Role: table.Fast, List: slices.Concat(words, run(mvHeat, 4)), When: func(m *table.Image) bool { return m.Given(heatCool) != 0 }},
			{Role: table.Optional, Start: motorCount, Count: 2},
		}
	}
	list := d.span(table.Fast, summary, spGroup.Plus(d.channels-1))
	if int(last-mv) < d.maxWords {
		return append(list, d.span(table.Fast, mv, last)...)
	}
	return slices.Concat(list, d.span(table.Fast, mv, ready.Plus(d.channels-1)), d.span(table.Fast, remote, last))
}

// scalingOf returns the first address of the block that holds a channel's scaling.
func (d module) scalingOf(channel int) table.Addr {
	if d.cpl {
		return inputOf(1)
	}
	return inputOf(channel)
}

func (d module) scalingBlocks() (list []table.Block) {
	var words []table.Addr
	for n := 1; n <= d.channels; n++ {
		input := inputOf(n)
		words = append(words, input+unitCode, input+inputType, input+decimals)
		list = append(list, table.Block{Role: table.Scaling, Start: input, Count: rangeHigh + 1})
	}
	if d.cpl {
		return []table.Block{{Role: table.Scaling, List: words}}
	}
	return list
}

func (d module) settingBlocks() (list []table.Block) {
	if !d.cpl {
		for k := 1; k <= eventCount; k++ {
			list = append(list, table.Block{Role: table.Slow, Start: eventOf(k), Count: eventSub + 1})
		}
		return append(list,
			table.Block{Role: table.Slow, Start: controlMode, Count: d.channels},
			table.Block{Role: table.Slow, Start: pvBias, Count: d.channels})
	}
	var events, channels []table.Addr
	for k := 1; k <= eventCount; k++ {
		events = append(events, eventOf(k)+eventType, eventOf(k)+eventChannel, eventOf(k)+eventMain, eventOf(k)+eventSub)
	}
	for n := 1; n <= d.channels; n++ {
		channels = append(channels, inputOf(n)+rangeLow, inputOf(n)+rangeHigh, controlMode.Plus(n-1), pvBias.Plus(n-1))
	}
	half := len(events) / 2
	return []table.Block{{Role: table.Slow, List: events[:half]}, {Role: table.Slow, List: events[half:]}, {Role: table.Slow, List: channels}}
}
