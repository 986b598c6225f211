// This file lists the DMC10's requests.

package dmc10

import (
	"slices"

	"looplog/collector/instrument/table"
)

// blocks returns every request. None spans an undocumented address: the manual does not say what one reads as.
func (d module) blocks() []table.Block {
	list := append(d.fastBlocks(), table.Block{Role: table.Fast, Start: valveAddr, Count: d.valveCount(), When: hasFeedback})
	list = append(list, d.scalingBlocks()...)
	for _, mode := range []table.Addr{valveModeAddr, heatCoolAddr, remoteSPAddr} { // one request each, since each may be refused
		list = append(list, table.Block{Role: table.Mode, Start: mode, Count: 1})
	}
	list = append(list, d.settingBlocks()...)
	list = append(list,
		table.Block{Role: table.Slow, Start: pidAddr, Count: 4*d.channels - 1},
		table.Block{Role: table.Optional, Start: pidResultAddr, Count: d.channels},
		table.Block{Role: table.Optional, Start: commInputsAddr, Count: 1})
	return append(list, d.rangeBlocks(table.Optional, delaysAddr, delaysAddr+3*eventCount-1)...)
}

// rangeBlocks covers first to last with as few blocks as the protocol allows.
func (d module) rangeBlocks(role table.Role, first, last table.Addr) (list []table.Block) {
	for ; first <= last; first = first.Plus(d.maxWords) {
		list = append(list, table.Block{Role: role, Start: first, Count: min(d.maxWords, int(last-first)+1)})
	}
	return list
}

func addrRange(first table.Addr, count int) (list []table.Addr) {
	for i := range count {
		list = append(list, first.Plus(i))
	}
	return list
}

// fastBlocks returns the requests of a scan. The process values share one request with their alarm bits.
func (d module) fastBlocks() []table.Block {
	last := outputsAddr
	if d.hasCT {
		last = currentAddr + 1
	}
	if d.isCPL && d.channels == 2 { // one list saves a turnaround; the words of four channels do not fit in it
		words := slices.Concat(addrRange(summaryAddr, 3), addrRange(pvAddr, 2), addrRange(spAddr, 2), addrRange(spGroupAddr, 2),
			addrRange(mvAddr, 2), addrRange(manualAddr, 2), addrRange(readyAddr, 2), addrRange(remoteAddr, 2),
			addrRange(autotuneAddr, 2), addrRange(resultsAddr, int(last-resultsAddr)+1))
		return []table.Block{
			{Role: table.Fast, List: words, When: func(m *table.Image) bool { return m.Given(heatCoolAddr) == 0 }},
			{
				Role: table.Fast, List: slices.Concat(words, addrRange(mvHeatAddr, 4)),
				When: func(m *table.Image) bool { return m.Given(heatCoolAddr) != 0 },
			},
			{Role: table.Optional, Start: motorCountAddr, Count: 2},
		}
	}
	list := d.rangeBlocks(table.Fast, summaryAddr, spGroupAddr.Plus(d.channels-1))
	if int(last-mvAddr) < d.maxWords {
		return append(list, d.rangeBlocks(table.Fast, mvAddr, last)...)
	}
	return slices.Concat(list,
		d.rangeBlocks(table.Fast, mvAddr, readyAddr.Plus(d.channels-1)),
		d.rangeBlocks(table.Fast, remoteAddr, last))
}

// scalingBlockAddr returns the first address of the block that holds a channel's scaling.
func (d module) scalingBlockAddr(channel int) table.Addr {
	if d.isCPL {
		return inputSettingsAddr(1)
	}
	return inputSettingsAddr(channel)
}

func (d module) scalingBlocks() (list []table.Block) {
	var words []table.Addr
	for n := 1; n <= d.channels; n++ {
		input := inputSettingsAddr(n)
		words = append(words, input+unitCodeOffset, input+inputTypeOffset, input+decimalsOffset)
		list = append(list, table.Block{Role: table.Scaling, Start: input, Count: rangeHighOffset + 1})
	}
	if d.isCPL {
		return []table.Block{{Role: table.Scaling, List: words}}
	}
	return list
}

func (d module) settingBlocks() (list []table.Block) {
	if !d.isCPL {
		for k := 1; k <= eventCount; k++ {
			list = append(list, table.Block{Role: table.Slow, Start: eventSettingsAddr(k), Count: eventSubOffset + 1})
		}
		return append(list,
			table.Block{Role: table.Slow, Start: controlModeAddr, Count: d.channels},
			table.Block{Role: table.Slow, Start: pvBiasAddr, Count: d.channels})
	}
	var events, channels []table.Addr
	for k := 1; k <= eventCount; k++ {
		event := eventSettingsAddr(k)
		events = append(events, event+eventTypeOffset, event+eventChannelOffset, event+eventMainOffset, event+eventSubOffset)
	}
	for n := 1; n <= d.channels; n++ {
		input := inputSettingsAddr(n)
		channels = append(channels, input+rangeLowOffset, input+rangeHighOffset, controlModeAddr.Plus(n-1), pvBiasAddr.Plus(n-1))
	}
	half := len(events) / 2
	return []table.Block{
		{Role: table.Slow, List: events[:half]},
		{Role: table.Slow, List: events[half:]},
		{Role: table.Slow, List: channels},
	}
}
