// This file gives each piece of equipment its simulated instrument, and puts its readings into it.

package demo

import (
	"math"
	"time"

	"looplog/internal/sim"
)

// newInstrument returns the simulated device for a piece of equipment, with the keys that its configuration needs.
func newInstrument(equipment string, protocol sim.Protocol, address int) (d *sim.Device, keys string) {
	switch equipment {
	case hardening, annealing:
		if protocol != sim.ChinoPrivate {
			keys = "time_signal_on = 0\n"
		}
		return sim.KP1000(address), keys
	case tempering:
		return sim.FP93(address), ""
	case ageing:
		return sim.DMC10(address, 4), "channels = 4\n"
	case quenchBath:
		return sim.SDC40A(address), "decimals = 1\n"
	case recorder:
		d = sim.KR(address, len(recorderTags))
		for i, tag := range recorderTags {
			table, base := sim.KRSettings(i + 1)
			d.SetText(table, base+24, 8, tag)
		}
		return d, ""
	}
	return sim.Modbus(address), "[[bus.device.point]]\nname = \"power\"\ntable = \"holding\"\nregister = 0\n" +
		"type = \"int16\"\ndecimals = 1\nunit = \"kW\"\n"
}

func (d device) show(v snapshot, now time.Time) {
	for i, loop := range v.loops[d.equipment] {
		d.SetLoop(i+1, loop)
	}
	switch d.equipment {
	case recorder:
		d.SetClock(now)
	case meter:
		d.Set(sim.Holding, 0, int(math.Round(10*v.power)))
	}
}
