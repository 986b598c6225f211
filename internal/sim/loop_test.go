package sim_test

import (
	"slices"
	"testing"

	"looplog/internal/sim"
)

func TestChangingDecimalsOrUnitKeepsTheTemperature(t *testing.T) {
	for name, c := range map[string]struct {
		device           *sim.Device
		table            sim.Table
		pv               int
		unit             string
		whole, converted uint16
	}{
		"FP93":   {sim.FP93(1), sim.Holding, 0x100, "°F", 250, 482},
		"KP1000": {sim.KP1000(1), sim.Input, 100, "K", 250, 523},
		"KR":     {sim.KR(1, 6), sim.Input, 100, "°F", 250, 250},
		"DMC10":  {sim.DMC10(1, 2), sim.Holding, 1004, "°F", 250, 482},
		"SDC40":  {sim.SDC40G(1), sim.Holding, 506, "°F", 250, 482},
	} {
		showRamp(c.device)
		got := []uint16{c.device.Get(c.table, c.pv)}
		c.device.SetDecimals(1, 0)
		got = append(got, c.device.Get(c.table, c.pv))
		c.device.SetUnit(1, c.unit)
		got = append(got, c.device.Get(c.table, c.pv))
		if want := []uint16{2503, c.whole, c.converted}; !slices.Equal(got, want) {
			t.Errorf("%s: the PV word was %v, want %v", name, got, want)
		}
	}
}
