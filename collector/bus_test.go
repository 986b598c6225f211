package collector_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"looplog/internal/sim"
	"looplog/storage/point"
)

func TestIntervalsAreNotRounded(t *testing.T) {
	for schedule, interval := range map[string]time.Duration{
		"@every 200ms": 200 * time.Millisecond, "@every 1500ms": 1500 * time.Millisecond, "*/2 * * * * *": 2 * time.Second,
	} {
		inFakeTime(t, schedule, func(t *testing.T) {
			time.Sleep(77 * time.Millisecond)
			fx, _ := runInMemory(t, sim.Shimaden, fmt.Sprintf("schedule = %q", schedule), sim.FP93(1))
			time.Sleep(time.Minute)
			got := fx.takeScans()
			if want := int(time.Minute / interval); len(got) != want {
				t.Errorf("got %d scans in a minute, want %d", len(got), want)
			}
			for _, scan := range got {
				if late := time.Duration(scan.Time.UnixNano()) % interval; late > 2*time.Millisecond {
					t.Fatalf("the scan at %v is %v after its due time", scan.Time, late)
				}
			}
			if s := fx.Status().Devices[0]; s.Missed != 0 || s.Errors != 0 || s.IntervalSeconds != interval.Seconds() {
				t.Errorf("got %+v", s)
			}
		})
	}
}

func TestASlowScheduleBeginsWithAScanThatHoldsTheSettings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(17 * time.Minute)
		fx, _ := runInMemory(t, sim.Shimaden, `schedule = "0 * * * *"`, sim.FP93(1))
		time.Sleep(2 * time.Second)
		if first := fx.takeScans(); len(first) != 1 || len(first.samples("pv")) != 1 || len(first.samples("decimals")) != 1 {
			t.Fatalf("got %+v", first)
		}
		later := fx.scansDuring(2 * time.Hour)
		if len(later) != 2 || later[0].Time.Format("15:04:05") != "01:00:00" || later[1].Time.Format("15:04:05") != "02:00:00" {
			t.Errorf("got %+v", later)
		}
		if idle := time.Since(fx.Alive()); idle > 5*time.Second {
			t.Errorf("a waiting bus has seemed stuck for %v", idle)
		}
	})
}

func TestAScansTimeIsThatOfItsFirstReply(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx, line := runInMemory(t, sim.ModbusRTU, "", meter(1))
		line.SetFaults(func(sim.Request) sim.Fault { return sim.Fault{Late: 300 * time.Millisecond} })
		got := fx.scansDuring(5 * time.Second)
		at := got[len(got)-1].Time
		if at.Nanosecond()/1e6 < 300 || at.Nanosecond()/1e6 > 305 || at.Nanosecond()%1e6 != 0 || at.Location() != time.UTC {
			t.Errorf("got %v, want 300 ms past the second", at)
		}
	})
}

func TestAScanOfThreeIntervalsCausesNoOverlapAndNoBurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx, line := runInMemory(t, sim.ModbusRTU, `schedule = "@every 200ms"`, meter(1))
		time.Sleep(1100 * time.Millisecond)
		line.Inject(sim.Fault{Late: 790 * time.Millisecond})
		time.Sleep(3 * time.Second)
		got := fx.takeScans()
		status := fx.Status().Devices[0]
		if status.Missed != 3 || status.Scans != 17 {
			t.Errorf("got %d scans and %d missed, want 17 and 3", status.Scans, status.Missed)
		}
		if shortest, _ := got.gaps(); shortest < 99*time.Millisecond {
			t.Errorf("two scans came %v apart", shortest)
		}
	})
}

func TestEachDeviceKeepsItsOwnSchedule(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		devices := makeDevices(8, meter)
		line := sim.NewLine(sim.ModbusRTU, devices...)
		line.Baud = 9600
		fx := newInMemory(t, line, busText(dummyPort, sim.ModbusRTU, "baud = 9600", devices...)+`schedule = "@every 250ms"`).run()
		time.Sleep(1990 * time.Millisecond)
		got := fx.scansDuring(20 * time.Second)
		if slow, fast := len(got.of("d1")), len(got.of("d8")); slow != 20 || fast != 80 {
			t.Errorf("got %d and %d scans, want 20 and 80", slow, fast)
		}
	})
}

func TestClockJumpsNeverPausePolling(t *testing.T) {
	for _, schedule := range []string{"@every 1s", "* * * * * *"} {
		inFakeTime(t, schedule, func(t *testing.T) {
			fx, _ := runInMemory(t, sim.ModbusRTU, fmt.Sprintf("schedule = %q", schedule), meter(1), meter(2))
			time.Sleep(2500 * time.Millisecond)
			const year = 365 * 24 * time.Hour
			for _, shift := range []time.Duration{
				-2*time.Hour - 300*time.Millisecond, 2*time.Hour + 250*time.Millisecond, 200 * year, -40 * year, 0,
			} {
				fx.clockShift.Store(int64(shift))
				got := fx.scansDuring(10 * time.Second).of("d1").online(true)
				if len(got) < 9 || len(got) > 11 {
					t.Fatalf("after a step to %v: got %d scans in 10 s", shift, len(got))
				}
				if last := got[len(got)-1].Time; time.Now().Add(shift).Sub(last).Abs() > time.Second || last.Nanosecond() > 5e6 {
					t.Errorf("after a step to %v: the last scan is at %v", shift, last)
				}
			}
			if missed := fx.Status().Devices[0].Missed; missed != 0 {
				t.Errorf("the steps were counted as %d missed scans", missed)
			}
		})
	}
}

func TestABusRunsAgainAfterAPanic(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line := sim.NewLine(sim.ModbusRTU, meter(1))
		fx := newInMemory(t, line, busText(dummyPort, sim.ModbusRTU, "", meter(1)))
		var broken atomic.Bool
		fx.onScan = func(point.Scan) {
			if !broken.Swap(true) {
				panic("once")
			}
		}
		func() {
			defer func() { _ = recover() }()
			t.Errorf("Run returned %v", fx.Run(context.Background()))
		}()
		synctest.Wait()
		if _, open := line.Connections(); open != 0 {
			t.Error("the port is still open")
		}
		if got := fx.run().scansDuring(5500 * time.Millisecond).online(true); len(got) != 5 {
			t.Errorf("got %d scans afterwards, want 5", len(got))
		}
	})
}

func TestABusThatIsStuckIsNotAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx := newInMemory(t, sim.NewLine(sim.ModbusRTU, meter(1)), busText(dummyPort, sim.ModbusRTU, "", meter(1)))
		release := make(chan struct{})
		defer close(release)
		fx.onScan = func(point.Scan) { <-release }
		fx.run()
		time.Sleep(5 * time.Minute)
		if idle := time.Since(fx.Alive()); idle < 3*time.Minute {
			t.Errorf("it was taken for alive %v ago", idle)
		}
	})
}

func TestASaturatedBusRunsBackToBackAndFairly(t *testing.T) {
	for _, protocol := range []sim.Protocol{sim.CPL, sim.ModbusRTU} {
		inFakeTime(t, string(protocol), func(t *testing.T) {
			fx, line := runAt9600(t, protocol, "", makeDevices(8, dmc10)...)
			time.Sleep(10 * time.Second)
			line.TakeRequests()
			const window = 3 * time.Minute
			got := fx.scansDuring(window)
			fast, slow := wireTime(line.TakeRequests())
			t.Logf("fast scans take %.1f%% of the time, and slow points %.1f%%",
				100*fast.Seconds()/window.Seconds(), 100*slow.Seconds()/window.Seconds())
			if fast < window*94/100 || slow > window*5/100 || slow < window/100 {
				t.Errorf("of %v, fast scans took %v and slow points %v", window, fast, slow)
			}
			for address := 2; address <= 8; address++ {
				if first, other := len(got.of("d1")), len(got.of(fmt.Sprint("d", address))); other < first-1 || other > first+1 {
					t.Errorf("d1 had %d scans, and d%d had %d", first, address, other)
				}
			}
			if fx.Status().Devices[0].Missed == 0 {
				t.Error("no missed scan was counted")
			}
		})
	}
}

// wireTime sums up the least time that a DMC10's fast and other requests take.
func wireTime(requests []sim.Request) (fast, slow time.Duration) {
	for _, request := range requests {
		if request.Covers(sim.Holding, 1004) || request.Covers(sim.Holding, 1020) || request.Covers(sim.Holding, 1044) {
			fast += request.Cost
		} else {
			slow += request.Cost
		}
	}
	return fast, slow
}
