package collector_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"looplog/internal/sim"
	"looplog/storage/point"
)

func TestSlowPointsUseIdleTimeAndDelayNoScan(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx, _ := runAt9600(t, sim.ModbusRTU, "", makeDevices(3, dmc10)...)
		time.Sleep(20 * time.Second)
		early := fx.takeScans()
		for _, device := range []string{"d1", "d2", "d3"} {
			if len(early.of(device).samples("event8_main")) != 1 {
				t.Errorf("%s's settings were not stored once within 20 s", device)
			}
		}
		later := fx.scansDuring(2 * time.Minute)
		if shortest, longest := later.of("d1").gaps(); shortest < 995*time.Millisecond || longest > 1005*time.Millisecond {
			t.Errorf("scans came %v to %v apart", shortest, longest)
		}
		if again := later.samples("event8_main"); len(again) > 0 {
			t.Errorf("a setting that did not change was stored again: %v", again)
		}
	})
}

func TestAChangedSettingIsStoredAndIsAnEvent(t *testing.T) {
	for name, whileAway := range map[string]bool{"while online": false, "while offline": true} {
		inFakeTime(t, name, func(t *testing.T) {
			const proportionalBand = 1075
			d := dmc10(1)
			d.Set(sim.Holding, proportionalBand, 50)
			fx, _ := runInMemory(t, sim.CPL, "", d)
			time.Sleep(5 * time.Second)
			d.SetSilent(whileAway)
			time.Sleep(15 * time.Second)
			d.Set(sim.Holding, proportionalBand, 75)
			d.SetSilent(false)
			got := fx.scansDuring(time.Minute)
			if p := got.samples("ch1.p"); len(p) != 1 || p[0].Value.String() != "7.5" || !p[0].Slow || len(got.samples("ch2.p")) != 0 {
				t.Errorf("stored %+v and %+v", p, got.samples("ch2.p"))
			}
			events := fx.events(point.EventSettingChanged)
			if len(events) != 1 || events[0].Message != "d1.ch1.p changed from 5.0 % to 7.5 %" ||
				events[0].Point != "ch1.p" || events[0].New != "7.5 %" {
				t.Errorf("got %+v", events)
			}
		})
	}
}

func TestARecordersClockIsNoChangeOfSetting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := sim.KR(1, 2)
		d.Refresh = func() { d.SetClock(time.Now()) }
		fx, _ := runInMemory(t, sim.ModbusRTU, "", d)
		got := fx.scansDuring(3 * time.Minute)
		if events := fx.events(point.EventSettingChanged); len(events) > 0 || len(got.samples("clock")) < 2 {
			t.Errorf("got %+v and %+v", events, got.samples("clock"))
		}
	})
}

func TestSettingsThatAreNeverAnsweredCostFewScans(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx, line := runInMemory(t, sim.ModbusRTU, `timeout = "1s"`, dmc10(1), dmc10(2))
		line.SetFaults(func(request sim.Request) sim.Fault {
			return sim.Fault{Drop: request.Address == 1 && request.Covers(sim.Holding, 3001)}
		})
		time.Sleep(5 * time.Minute)
		got := fx.scansDuring(5 * time.Minute)
		if own, other := len(got.of("d1").online(true)), len(got.of("d2").online(true)); own < 285 || other < 285 {
			t.Errorf("got %d and %d of 300 scans", own, other)
		}
		warnings := fx.events(point.EventDeviceWarning)
		if len(warnings) != 1 || !strings.Contains(warnings[0].Message, "settings cannot be read") {
			t.Errorf("got %+v", warnings)
		}
	})
}
