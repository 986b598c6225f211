// This file checks how much a lost reply or a dead device costs, and how soon values come again.

package collector_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"looplog/collector"
	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/storage/point"
)

const fastNoRetries = "timeout = \"200ms\"\nretries = 0\nschedule = \"@every 200ms\""

// faultEvery returns a fault for each nth request.
func faultEvery(n int64, fault sim.Fault) func(sim.Request) sim.Fault {
	var count atomic.Int64
	return func(sim.Request) sim.Fault {
		if count.Add(1)%n == 0 {
			return fault
		}
		return sim.Fault{}
	}
}

func TestEveryThirdReplyLostWithNoRetriesStillYieldsValues(t *testing.T) {
	for _, mc := range modelCases() {
		inFakeTime(t, mc.String(), func(t *testing.T) {
			d := mc.device(1)
			line := sim.NewLine(mc.protocol, d)
			line.SetFaults(faultEvery(3, sim.Fault{Drop: true}))
			fx := newInMemory(t, line, busText(dummyPort, mc.protocol, fastNoRetries, d), lateReplyViolations...).run()
			if got := fx.scansDuring(20 * time.Second).countGood(mc.pvPoint); got < 3 {
				t.Errorf("got %d values in 20 s", got)
			}
		})
	}
}

func TestADeviceThatDiesCostsTheOthersOneTimeout(t *testing.T) {
	for _, interval := range []time.Duration{time.Second, 200 * time.Millisecond} {
		inFakeTime(t, interval.String(), func(t *testing.T) {
			devices := makeDevices(5, meter)
			fx, _ := runInMemory(t, sim.ModbusRTU, fmt.Sprintf("timeout = \"1s\"\nschedule = \"@every %v\"", interval), devices...)
			time.Sleep(2950 * time.Millisecond)
			devices[2].SetSilent(true)
			const window = 30 * time.Second
			got, due := fx.scansDuring(window), int(window/interval)
			for _, name := range []string{"d1", "d2", "d4", "d5"} {
				if kept := got.of(name).countGood("pv"); kept*100 < due*95 {
					t.Errorf("%s kept %d of %d scans", name, kept, due)
				}
			}
		})
	}
}

func TestAFailedScanIsNotFollowedByABurstOfOfflineOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := meter(1)
		fx, _ := runInMemory(t, sim.ModbusRTU, "timeout = \"300ms\"\nschedule = \"@every 200ms\"", d)
		time.Sleep(1100 * time.Millisecond)
		d.SetSilent(true)
		got := fx.scansDuring(10 * time.Second)
		if shortest, _ := got.gaps(); len(got) < 20 || shortest < 100*time.Millisecond {
			t.Errorf("of %d scans, two are %v apart", len(got), shortest)
		}
	})
}

func TestAPointIsSoonBackAfterThreeLostReplies(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx, line := runInMemory(t, sim.ModbusTCP, fastNoRetries, meter(1))
		time.Sleep(1100 * time.Millisecond)
		line.SetFaults(func(request sim.Request) sim.Fault { return sim.Fault{Drop: request.Covers(sim.Holding, 1000)} })
		fx.takeScans()
		fx.scansUntil(2*time.Second, "three are lost", func(s scans) bool { return len(s.samples("sp"))-s.countGood("sp") >= 3 })
		line.SetFaults(nil)
		fx.scansUntil(2500*time.Millisecond, "it is back", func(s scans) bool { return s.countGood("sp") > 0 })
	})
}

func TestADMC10sFirstScanTrustsTheScalingOfItsStartUnlessAValueJumped(t *testing.T) {
	for _, changed := range []bool{false, true} {
		inFakeTime(t, fmt.Sprint("changed ", changed), func(t *testing.T) {
			d := modelCase{build: dmc10}.device(1)
			line := sim.NewLine(sim.ModbusRTU, d)
			fx := newInMemory(t, line, busText(dummyPort, sim.ModbusRTU, "", d))
			var requests atomic.Int64
			fx.onScan = func(point.Scan) { requests.CompareAndSwap(0, int64(len(line.Requests()))) }
			fx.run()
			time.Sleep(990 * time.Millisecond)
			line.TakeRequests()
			want := "251.0"
			if changed {
				d.SetDecimals(1, 0)
				want = "251"
			}
			pv := fx.scansDuring(900 * time.Millisecond).samples("ch1.pv")
			if len(pv) != 1 || pv[0].Value.String() != want || (requests.Load() > 2) != changed {
				t.Errorf("got %+v in %d requests", pv, requests.Load())
			}
		})
	}
}

func TestReadKeepsTheSettingsWhenTheConnectionBreaksAmongThem(t *testing.T) {
	d := sim.KR(1, 2)
	line := sim.NewLine(sim.ModbusTCP, d)
	bus := loadBus(t, busText(simtest.TCP(t, line), sim.ModbusTCP, "", d))
	read := func() int {
		readings, err := collector.Read(context.Background(), bus, nil)
		if err != nil || readings[0].Err != nil {
			t.Fatal(readings, err)
		}
		return len(readings[0].Scan.Samples)
	}
	want := read()
	line.SetFaults(faultEvery(int64(len(line.TakeRequests())), sim.Fault{Reset: true}))
	if got := read(); got != want {
		t.Errorf("got %d points, want %d", got, want)
	}
}
