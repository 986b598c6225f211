// This file tests what all drivers share: the cost of a scan, the list of points, and missed replies.

package models_test

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"looplog/collector/instrument"
	"looplog/internal/sim"
	"looplog/storage/point"
)

func TestScanCosts(t *testing.T) {
	want := map[string]instrument.Cost{
		"kp1000 modbus-rtu":    {Requests: 4, Bytes: 144},
		"kp1000 modbus-ascii":  {Requests: 5, Bytes: 256},
		"kp1000 chino-private": {Requests: 4, Bytes: 182},
		"kr modbus-rtu":        {Requests: 2, Bytes: 53},
		"kr modbus-ascii":      {Requests: 2, Bytes: 110},
		"kr modbus-tcp":        {Requests: 2, Bytes: 69},
		"fp93 shimaden":        {Requests: 3, Bytes: 142},
		"fp93 modbus-rtu":      {Requests: 3, Bytes: 71},
		"fp93 modbus-ascii":    {Requests: 3, Bytes: 148},
		"dmc10-2 cpl":          {Requests: 1, Bytes: 220},
		"dmc10-2 modbus-rtu":   {Requests: 2, Bytes: 110},
		"dmc10-2 modbus-ascii": {Requests: 3, Bytes: 244},
		"dmc10-4 cpl":          {Requests: 2, Bytes: 236},
		"dmc10-4 modbus-rtu":   {Requests: 2, Bytes: 110},
		"dmc10-4 modbus-ascii": {Requests: 3, Bytes: 252},
		"sdc40a cpl":           {Requests: 1, Bytes: 79},
		"sdc40g cpl":           {Requests: 1, Bytes: 79},
	}
	runEachDevice(t, func(f *fixture, s testDevice) {
		f.readAll()
		f.takeTraffic()
		f.scan()
		got := f.takeTraffic()
		key := s.name + " " + string(f.link.Protocol)
		if got != want[key] {
			f.Errorf("a scan takes %v, want %v", got, want[key])
		}
		if predicted := f.options.ScanCost(f.link); predicted != got && s.name != "kr" && !strings.HasPrefix(s.name, "sdc40") {
			f.Errorf("%v is predicted", predicted)
		}
	})
	runProtocol(t, sim.ModbusRTU, newKP1000(), "", func(f *fixture) {
		f.readAll()
		f.busy = true
		f.takeTraffic()
		f.scan()
		if f.takeTraffic() != (instrument.Cost{Requests: 2, Bytes: 116}) {
			f.Error("a busy bus still reads bits that are known to be 0")
		}
	})
}

func TestPointsListsWhatIsRead(t *testing.T) {
	runEachDevice(t, func(f *fixture, _ testDevice) {
		listed := map[string]instrument.Point{}
		for _, p := range f.options.Points(f.link) {
			if _, twice := listed[p.Name]; twice {
				f.Errorf("%s is listed twice", p.Name)
			}
			listed[p.Name] = p
		}
		f.readAll()
		for _, s := range slices.AppendSeq(f.scanSamples(), maps.Values(f.settings)) {
			if p, ok := listed[s.Point]; !ok || p.Slow != s.Slow || s.Quality == point.Good && p.Kind != s.Value.Kind() {
				f.Errorf("%+v is listed as %+v", s, p)
			}
		}
		time.Sleep(31 * time.Second)
		f.takeTraffic()
		clear(f.settings)
		if again := f.readSlow(instrument.Routine); len(again) > 0 || f.takeTraffic().Requests == 0 {
			f.Errorf("settings that have not changed are given again, or are not read again: %v", again)
		}
	})
}

func TestMissedReplyInMidScanKeepsWhatWasRead(t *testing.T) {
	runEachProtocol(t, newFP93, "", func(f *fixture) {
		f.readAll()
		f.simLine.Inject(sim.Fault{}, sim.Fault{Drop: true})
		f.want(f.scan(), "pv=25.0 °C; running=no_response; di1=no_response")
		f.setHolding(0x0110, 0, 6, 0, 0)
		f.want(f.scan(), "pv=250 °C; running=false")
	})
}

func TestLineThatLosesEveryThirdReplyStillStarts(t *testing.T) {
	runEachDevice(t, func(f *fixture, _ testDevice) {
		replies := 0
		f.simLine.SetFaults(func(sim.Request) sim.Fault {
			replies++
			return sim.Fault{Drop: replies%3 == 0}
		})
		for range 10 {
			if f.driver.Start(f.Context()) == nil {
				return
			}
		}
		f.Error("ten starts failed")
	})
}

func TestUnansweredSettingBlocksNoOther(t *testing.T) {
	runEachProtocol(t, newFP93, "", func(f *fixture) {
		f.simLine.SetFaults(func(q sim.Request) sim.Fault { return sim.Fault{Drop: q.Start == 0x0518} })
		for range 2 {
			f.must(f.driver.Start(f.Context()))
			f.scan()
			for f.driver.Step(f.Context()) == nil {
				f.collectSlow()
			}
		}
		f.want(reading{}.add(slices.Collect(maps.Values(f.settings))), "pv_bias=0.0 °C; do1_type=-")
	})
}
