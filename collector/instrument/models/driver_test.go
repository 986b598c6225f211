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
		"kp1000 modbus-rtu": {Requests: 4, Bytes: 144}, "kp1000 modbus-ascii": {Requests: 5, Bytes: 256}, "kp1000 chino-private": {Requests: 4, Bytes: 182},
		"kr modbus-rtu": {Requests: 2, Bytes: 53}, "kr modbus-ascii": {Requests: 2, Bytes: 110}, "kr modbus-tcp": {Requests: 2, Bytes: 69},
		"fp93 shimaden": {Requests: 3, Bytes: 142}, "fp93 modbus-rtu": {Requests: 3, Bytes: 71}, "fp93 modbus-ascii": {Requests: 3, Bytes: 148},
		"dmc10-2 cpl": {Requests: 1, Bytes: 220}, "dmc10-2 modbus-rtu": {Requests: 2, Bytes: 110}, "dmc10-2 modbus-ascii": {Requests: 3, Bytes: 244},
		"dmc10-4 cpl": {Requests: 2, Bytes: 236}, "dmc10-4 modbus-rtu": {Requests: 2, Bytes: 110}, "dmc10-4 modbus-ascii": {Requests: 3, Bytes: 252},
		"sdc40a cpl": {Requests: 1, Bytes: 79}, "sdc40g cpl": {Requests: 1, Bytes: 79},
	}
	all(t, func(r *rig, s specimen) {
		r.read()
		r.traffic()
		r.scan()
		got, key := r.traffic(), s.name+" "+string(r.link.Protocol)
		if got != want[key] {
			r.Errorf("a scan takes %v, want %v", got, want[key])
		}
		if predicted := r.options.ScanCost(r.link); predicted != got && s.name != "kr" && !strings.HasPrefix(s.name, "sdc40") {
			r.Errorf("%v is predicted", predicted)
		}
	})
	in(t, sim.ModbusRTU, kp1000(), "", func(r *rig) {
		r.read()
		r.busy = true
		r.traffic()
		if r.scan(); r.traffic() != (instrument.Cost{Requests: 2, Bytes: 116}) {
			r.Error("a busy bus still reads bits that are known to be 0")
		}
	})
}

func TestPointsListsWhatIsRead(t *testing.T) {
	all(t, func(r *rig, _ specimen) {
		listed := map[string]instrument.Point{}
		for _, p := range r.options.Points(r.link) {
			if _, twice := listed[p.Name]; twice {
				r.Errorf("%s is listed twice", p.Name)
			}
			listed[p.Name] = p
		}
		r.read()
		for _, s := range slices.AppendSeq(r.samples(), maps.Values(r.settings)) {
			if p, ok := listed[s.Point]; !ok || p.Slow != s.Slow || s.Quality == point.Good && p.Kind != s.Value.Kind() {
				r.Errorf("%+v is listed as %+v", s, p)
			}
		}
		time.Sleep(31 * time.Second)
		r.traffic()
		clear(r.settings)
		if again := r.idle(instrument.Routine); len(again) > 0 || r.traffic().Requests == 0 {
			r.Errorf("settings that have not changed are given again, or are not read again: %v", again)
		}
	})
}

func TestSilenceInMidScanKeepsWhatWasRead(t *testing.T) {
	each(t, fp93, "", func(r *rig) {
		r.read()
		r.wire.Inject(sim.Fault{}, sim.Fault{Drop: true})
		r.want(r.scan(), "pv=25.0 °C; running=no_response; di1=no_response")
		r.set(0x0110, 0, 6, 0, 0)
		r.want(r.scan(), "pv=250 °C; running=false")
	})
}

func TestLineThatLosesEveryThirdReplyStillStarts(t *testing.T) {
	all(t, func(r *rig, _ specimen) {
		replies := 0
		r.wire.SetFaults(func(sim.Request) sim.Fault { replies++; return sim.Fault{Drop: replies%3 == 0} })
		for range 10 {
			if r.driver.Start(r.Context()) == nil {
				return
			}
		}
		r.Error("ten starts failed")
	})
}

func TestUnansweredSettingHoldsUpNoOther(t *testing.T) {
	each(t, fp93, "", func(r *rig) {
		r.wire.SetFaults(func(q sim.Request) sim.Fault { return sim.Fault{Drop: q.Start == 0x0518} })
		for range 2 {
			r.must(r.driver.Start(r.Context()))
			for r.scan(); r.driver.Step(r.Context()) == nil; {
				r.collect()
			}
		}
		r.want(reading{}.add(slices.Collect(maps.Values(r.settings))), "pv_bias=0.0 °C; do1_type=-")
	})
}
