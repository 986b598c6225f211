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

const hasty = "timeout = \"200ms\"\nretries = 0\nschedule = \"@every 200ms\""

// every returns a fault for each nth request.
func every(n int64, fault sim.Fault) func(sim.Request) sim.Fault {
	var count atomic.Int64
	return func(sim.Request) sim.Fault {
		if count.Add(1)%n == 0 {
			return fault
		}
		return sim.Fault{}
	}
}

func TestEveryThirdReplyLostWithNoRetriesStillYieldsValues(t *testing.T) {
	for _, k := range kinds() {
		inFakeTime(t, k.String(), func(t *testing.T) {
			d := k.device(1)
			line := sim.NewLine(k.protocol, d)
			line.SetFaults(every(3, sim.Fault{Drop: true}))
			r := inMemory(t, line, busText(nowhere, k.protocol, hasty, d), unruly...).run()
			if got := r.during(20 * time.Second).good(k.pv); got < 3 {
				t.Errorf("got %d values in 20 s", got)
			}
		})
	}
}

func TestADeviceThatDiesCostsTheOthersOneTimeout(t *testing.T) {
	for _, interval := range []time.Duration{time.Second, 200 * time.Millisecond} {
		inFakeTime(t, interval.String(), func(t *testing.T) {
			devices := several(5, meter)
			r, _ := simulate(t, sim.ModbusRTU, fmt.Sprintf("timeout = \"1s\"\nschedule = \"@every %v\"", interval), devices...)
			time.Sleep(2950 * time.Millisecond)
			devices[2].Silence(true)
			const window = 30 * time.Second
			got, due := r.during(window), int(window/interval)
			for _, name := range []string{"d1", "d2", "d4", "d5"} {
				if kept := got.of(name).good("pv"); kept*100 < due*95 {
					t.Errorf("%s kept %d of %d scans", name, kept, due)
				}
			}
		})
	}
}

func TestAFailedScanIsNotFollowedByABurstOfOfflineOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := meter(1)
		r, _ := simulate(t, sim.ModbusRTU, "timeout = \"300ms\"\nschedule = \"@every 200ms\"", d)
		time.Sleep(1100 * time.Millisecond)
		d.Silence(true)
		got := r.during(10 * time.Second)
		if shortest, _ := got.gaps(); len(got) < 20 || shortest < 100*time.Millisecond {
			t.Errorf("of %d scans, two are %v apart", len(got), shortest)
		}
	})
}

func TestAPointIsSoonBackAfterThreeLostReplies(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, line := simulate(t, sim.ModbusTCP, hasty, meter(1))
		time.Sleep(1100 * time.Millisecond)
		line.SetFaults(func(r sim.Request) sim.Fault { return sim.Fault{Drop: r.Covers(sim.Holding, 1000)} })
		r.take()
		r.until(2*time.Second, "three are lost", func(s scans) bool { return len(s.samples("sp"))-s.good("sp") >= 3 })
		line.SetFaults(nil)
		r.until(2500*time.Millisecond, "it is back", func(s scans) bool { return s.good("sp") > 0 })
	})
}

func TestADMC10sFirstScanTrustsTheScalingOfItsStartUnlessAValueJumped(t *testing.T) {
	for _, changed := range []bool{false, true} {
		inFakeTime(t, fmt.Sprint("changed ", changed), func(t *testing.T) {
			d := kind{build: dmc10}.device(1)
			line := sim.NewLine(sim.ModbusRTU, d)
			r := inMemory(t, line, busText(nowhere, sim.ModbusRTU, "", d))
			var requests atomic.Int64
			r.onScan = func(point.Scan) { requests.CompareAndSwap(0, int64(len(line.Requests()))) }
			r.run()
			time.Sleep(990 * time.Millisecond)
			line.TakeRequests()
			want := "251.0"
			if changed {
				d.SetDecimals(1, 0)
				want = "251"
			}
			pv := r.during(900 * time.Millisecond).samples("ch1.pv")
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
	line.SetFaults(every(int64(len(line.TakeRequests())), sim.Fault{Reset: true}))
	if got := read(); got != want {
		t.Errorf("got %d points, want %d", got, want)
	}
}
