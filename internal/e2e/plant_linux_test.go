// This file holds the simulated plant, and checks stored values against what it showed.

package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/storage/point"
)

// Every moving point of the plant has a band of values to itself and steps through it with the clock, so a stored
// value tells which point it was read from, and when.
const (
	stepTime   = 200 * time.Millisecond
	stepCounts = 3 // so that a flipped bit gives a value that no point ever has
	bandSteps  = 100
)

func stepAt(t time.Time) int64 { return t.UnixMilli() / stepTime.Milliseconds() % bandSteps }

// plant is all five models on all six protocols.
type plant struct {
	buses []*bus
	bands map[string]int64 // the lowest counts of each moving point, by full name
}

type bus struct {
	name, port, deviceConfig string
	line                     *sim.Line
	instruments              []*sim.Device
}

func (b *bus) serial() bool { return !strings.HasPrefix(b.port, "tcp://") }

type instrument struct {
	name, extraConfig string
	channels          []string // the prefixes of its loops' points
	*sim.Device
}

// lookalikeReplyPoints makes a device whose two replies differ in nothing but their values.
const lookalikeReplyPoints = `point = [
  { name = "pv", table = "holding", register = 0, type = "int16", decimals = 1 },
  { name = "sp", table = "holding", register = 1000, type = "int16", decimals = 1 },
]`

// newPlant serves the plant. Its lines fail the test on any violation.
func newPlant(t *testing.T) *plant { return servePlant(t, 0) }

// servePlant is newPlant with each line's ReplyDeadline, and the violations that do not fail the test.
func servePlant(t *testing.T, expiry time.Duration, allowed ...sim.ViolationKind) *plant {
	p := &plant{bands: map[string]int64{}}
	add := func(protocol sim.Protocol, serve func(testing.TB, *sim.Line, ...sim.ViolationKind) string, all ...instrument) {
		b := &bus{name: string(protocol)}
		for _, i := range all {
			p.assignBands(i)
			b.instruments = append(b.instruments, i.Device)
			b.deviceConfig += fmt.Sprintf("[[bus.device]]\nname = %q\nmodel = %q\naddress = %d\n%s\n",
				i.name, i.Model(), i.Address, i.extraConfig)
		}
		b.line = sim.NewLine(protocol, b.instruments...)
		b.line.ReplyDeadline = expiry
		b.port = serve(t, b.line, allowed...)
		p.buses = append(p.buses, b)
	}
	one, two := []string{""}, []string{"ch1.", "ch2."}
	add(sim.Shimaden, simtest.Serial, instrument{"oven1", "", one, sim.FP93(1)}, instrument{"二号炉", "", one, sim.FP93(2)})
	add(sim.ModbusRTU, simtest.Serial, instrument{"kiln", "channels = 2", two, sim.DMC10(3, 2)},
		instrument{"meter", lookalikeReplyPoints, one, sim.Modbus(4)})
	add(sim.ModbusASCII, simtest.TCP, instrument{"furnace1", "time_signal_on = 0", one, sim.KP1000(1)})
	add(sim.ChinoPrivate, simtest.TCP, instrument{"furnace2", "", one, sim.KP1000(7)})
	add(sim.CPL, simtest.TCP, instrument{"salt bath", "decimals = 1", one, sim.SDC40A(10)})
	add(sim.ModbusTCP, simtest.TCP, instrument{"rec1", "", two, sim.KR(1, 2)})
	return p
}

// assignBands gives each pv and sp of an instrument a band, and makes it step through that band.
func (p *plant) assignBands(i instrument) {
	band := func(name string) int64 {
		counts := int64(len(p.bands)-2) * bandSteps * stepCounts // the first two are below zero
		p.bands[i.name+"."+name] = counts
		return counts
	}
	var pv, sp []int64
	for _, channel := range i.channels {
		pv = append(pv, band(channel+"pv"))
		sp = append(sp, band(channel+"sp"))
	}
	i.Refresh = func() {
		offset := stepCounts * stepAt(time.Now())
		if i.Model() == "modbus" {
			i.Set(sim.Holding, 0, int(pv[0]+offset))
			i.Set(sim.Holding, 1000, int(sp[0]+offset))
		}
		for c := range i.channels {
			i.SetLoop(c+1, sim.Loop{
				PV: float64(pv[c]+offset) / 10, SP: float64(sp[c]+offset) / 10, MV: 45.6, Running: true, Pattern: 2, Step: 3,
			})
		}
	}
}

func (p *plant) config(timeout string) string {
	var text strings.Builder
	for _, b := range p.buses {
		fmt.Fprintf(&text, "[[bus]]\nname = %q\nport = %q\nprotocol = %q\nschedule = \"@every 200ms\"\ntimeout = %q\n%s",
			b.name, b.port, b.line.Protocol(), timeout, b.deviceConfig)
	}
	return text.String()
}

// replugTerminals must follow a kill. A real port is released when its owner dies,
// but the simulator holds a pseudo-terminal open.
func (p *plant) replugTerminals(t *testing.T) {
	for _, b := range p.buses {
		if b.serial() {
			b.line.Unplug()
			must(t, b.line.Replug())
		}
	}
}

// checkValues fails the test for any stored value that the plant did not show: a moving point must have its own
// value of that moment, and every other point must keep its first.
func (p *plant) checkValues(t *testing.T, scans []point.Scan) {
	t.Helper()
	first := map[string]point.Sample{}
	checked := map[string]int{}
	wrong := 0
	for _, scan := range scans {
		for _, s := range scan.Samples {
			name := scan.Device + "." + s.Point
			if scan.Device == counterName || s.Point == point.Online || s.Quality == point.NoResponse {
				continue
			}
			if _, seen := first[name]; !seen {
				first[name] = s
			}
			correct := s.Value == first[name].Value && s.Unit == first[name].Unit && s.Quality == first[name].Quality
			if band, moves := p.bands[name]; moves {
				correct = isExpectedValue(s, band, scan.Time) && s.Unit == first[name].Unit
				checked[name]++
			}
			if !correct {
				wrong++
				if wrong <= 10 {
					t.Errorf("%s at %s is %v %s (%v); the first was %v %s (%v)", name, scan.Time.Format(point.TimeLayout),
						s.Value, s.Unit, s.Quality, first[name].Value, first[name].Unit, first[name].Quality)
				}
			}
		}
	}
	for name := range p.bands {
		if checked[name] == 0 && strings.HasSuffix(name, "pv") {
			t.Errorf("%s was never stored", name)
		}
	}
}

// isExpectedValue reports whether a sample is a value of its band from within a few seconds of a scan's time.
func isExpectedValue(s point.Sample, band int64, at time.Time) bool {
	const toleranceSteps = int64(4 * time.Second / stepTime)
	offset := s.Value.Counts() - band
	if s.Quality != point.Good || s.Value.Exp() != -1 || offset < 0 || offset >= bandSteps*stepCounts || offset%stepCounts != 0 {
		return false
	}
	distance := (offset/stepCounts - stepAt(at) + bandSteps) % bandSteps
	return min(distance, bandSteps-distance) <= toleranceSteps
}
