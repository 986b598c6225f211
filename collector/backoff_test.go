package collector_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/storage/point"
)

func TestDeadDevicesDoNotStallTheBus(t *testing.T) {
	for _, c := range []struct {
		devices  int
		dead     []int
		schedule string
		build    func(int) *sim.Device
	}{
		{5, []int{3}, "1s", dmc10}, {5, []int{3}, "100ms", dmc10},
		{8, []int{2, 5, 6}, "1s", dmc10}, {8, []int{2, 5, 6}, "100ms", dmc10},
		{5, []int{1}, "200ms", meter}, {8, []int{8, 2, 4}, "200ms", meter},
	} {
		// The baseline is a bus of the live devices alone, whose scans fill 60 to 100% of the time.
		keys := fmt.Sprintf("timeout = \"1s\"\nschedule = \"@every %s\"", c.schedule)
		const warmUp, window = 12 * time.Second, time.Minute
		var baseline int
		synctest.Test(t, func(t *testing.T) {
			fx, _ := runWithReplyDelays(t, keys, makeDevices(c.devices-len(c.dead), c.build)...)
			time.Sleep(warmUp)
			baseline = len(fx.scansDuring(window).of("d1"))
		})
		inFakeTime(t, fmt.Sprintf("%d of %d every %s", len(c.dead), c.devices, c.schedule), func(t *testing.T) {
			devices := makeDevices(c.devices, c.build)
			devices[c.dead[0]-1].SetSilent(true) // from the start
			fx, line := runWithReplyDelays(t, keys, devices...)
			time.Sleep(5 * time.Second)
			for _, address := range c.dead {
				devices[address-1].SetSilent(true)
			}
			time.Sleep(warmUp - 5*time.Second)
			for minute := range 3 {
				got := fx.scansDuring(window)
				for _, d := range devices {
					own := got.of(fmt.Sprint("d", d.Address))
					if kept := len(own.online(true)); !slices.Contains(c.dead, d.Address) && kept*100 < baseline*95 {
						t.Errorf("minute %d: d%d kept %d of %d scans", minute, d.Address, kept, baseline)
					} else if kept == 0 && len(own) < baseline*8/10 {
						t.Errorf("minute %d: d%d was noted offline %d times", minute, d.Address, len(own))
					}
				}
			}
			checkProbes(t, line.Requests(), c.dead)

			for _, d := range devices {
				d.SetSilent(false)
			}
			fx.scansUntil(32*time.Second, "all are back", func(s scans) bool {
				return !slices.ContainsFunc(c.dead, func(a int) bool { return len(s.of(fmt.Sprint("d", a)).online(true)) == 0 })
			})
			lost, back := fx.events(point.EventDeviceLost), fx.events(point.EventDeviceBack)
			if len(lost) != len(c.dead) || len(back) != len(c.dead) {
				t.Errorf("got %+v and %+v", lost, back)
			}
		})
	}
}

// runWithReplyDelays runs a Modbus RTU bus whose replies come when they would at 9600 baud. It costs less than
// runAt9600.
func runWithReplyDelays(t *testing.T, keys string, devices ...*sim.Device) (*fixture, *sim.Line) {
	line := sim.NewLine(sim.ModbusRTU, devices...)
	line.SetFaults(func(request sim.Request) sim.Fault {
		return sim.Fault{Late: 20*time.Millisecond + time.Duration(len(request.Frame)+len(request.Reply))*11*time.Second/9600}
	})
	return newInMemory(t, line, busText(dummyPort, sim.ModbusRTU, "baud = 9600\n"+keys, devices...)).run(), line
}

// checkProbes checks that a dead device is asked at least every 30 s, and in the end not much more often.
func checkProbes(t *testing.T, requests []sim.Request, dead []int) {
	t.Helper()
	for _, address := range dead {
		own := slices.DeleteFunc(slices.Clone(requests), func(request sim.Request) bool { return request.Address != address })
		var gap time.Duration
		for i := 1; i < len(own); i++ {
			gap = own[i].Time.Sub(own[i-1].Time)
			if gap > 30*time.Second {
				t.Errorf("d%d was not asked for %v", address, gap)
			}
		}
		if gap < 25*time.Second {
			t.Errorf("d%d is still asked every %v", address, gap)
		}
	}
}

func TestADeviceIsSoonBackAfterAShortSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		devices := makeDevices(3, meter)
		fx, _ := runInMemory(t, sim.ModbusRTU, `timeout = "300ms"`, devices...)
		time.Sleep(3500 * time.Millisecond)
		devices[1].SetSilent(true)
		time.Sleep(4 * time.Second)
		devices[1].SetSilent(false)
		fx.takeScans()
		fx.awaitOnline(4*time.Second, "d2", true)
	})
}

func TestADeviceThatComesBackSlowIsFound(t *testing.T) {
	for _, protocol := range []sim.Protocol{sim.ModbusRTU, sim.ModbusTCP} {
		inFakeTime(t, string(protocol), func(t *testing.T) {
			devices := makeDevices(2, meter)
			devices[1].SetSilent(true)
			line := sim.NewLine(protocol, devices...)
			fx := newInMemory(t, line, busText(dummyPort, protocol, `schedule = "@every 100ms"`, devices...)).run()
			time.Sleep(time.Minute)
			line.SetFaults(func(request sim.Request) sim.Fault {
				return sim.Fault{Late: time.Duration(request.Address-1) * 800 * time.Millisecond}
			})
			devices[1].SetSilent(false)
			fx.awaitOnline(3*time.Minute, "d2", true)
		})
	}
}

func TestACutLineOfAHundredDevicesIsNoticedAndRecoversQuickly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		devices := makeDevices(100, meter)
		fx, line := runInMemory(t, sim.ModbusTCP, "", devices...)
		time.Sleep(3500 * time.Millisecond)
		line.SetDevices()
		fx.awaitOnline(20*time.Second, "d100", false)
		time.Sleep(2 * time.Minute)
		line.SetDevices(devices...)
		time.Sleep(6 * time.Second)
		if got := fx.scansDuring(time.Second).online(true); len(got) != 100 {
			t.Errorf("%d of 100 are back", len(got))
		}
	})
}

func TestAMissingPortYieldsOfflineScansAndOneLogLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line := sim.NewLine(sim.ModbusRTU, meter(1))
		fx := newInMemory(t, line, busText(dummyPort, sim.ModbusRTU, "", meter(1)))
		fx.unplugged.Store(true)
		got := fx.run().scansDuring(10*time.Minute + 500*time.Millisecond)
		if len(got) != 600 {
			t.Errorf("got %d scans, want 600", len(got))
		}
		for _, scan := range got {
			if len(scan.Samples) != 1 || scan.Samples[0] != (point.Sample{Point: point.Online, Value: point.Bool(false)}) {
				t.Fatalf("got %+v", scan)
			}
		}
		if s := fx.Status(); !strings.Contains(s.Error, "refused") || s.Devices[0].Online || len(fx.logLines()) != 1 {
			t.Errorf("got %+v and %q", s, fx.logLines())
		}
		fx.unplugged.Store(false)
		fx.awaitOnline(5*time.Second, "d1", true)
		if s := fx.Status(); s.Error != "" || !s.Devices[0].Online || len(fx.logLines()) != 2 {
			t.Errorf("got %+v and %q", s, fx.logLines())
		}
	})
}

func TestALostDeviceOnASlowScheduleIsAskedWhenItIsDue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		devices := makeDevices(2, meter)
		devices[1].SetSilent(true)
		fx, _ := runInMemory(t, sim.ModbusRTU, `schedule = "@every 10m"`, devices...)
		time.Sleep(10*time.Minute - time.Millisecond)
		devices[1].SetSilent(false)
		if got := fx.scansDuring(5 * time.Second).of("d2"); len(got) != 1 || len(got.online(true)) != 1 {
			t.Errorf("got %+v", got)
		}
	})
}

func TestADeviceOnASlowScheduleIsScannedAsSoonAsItIsBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := sim.FP93(1)
		d.SetSilent(true)
		fx, _ := runInMemory(t, sim.Shimaden, `schedule = "@hourly"`, d)
		time.Sleep(time.Minute)
		d.SetSilent(false)
		got := fx.scansDuring(10 * time.Second)
		if len(got) != 1 || len(got.samples("decimals")) != 1 || len(fx.events(point.EventDeviceBack)) != 1 {
			t.Errorf("got %+v", got)
		}
		if got := fx.scansDuring(time.Hour); len(got) != 1 || got[0].Time.Minute() != 0 {
			t.Errorf("got %+v", got)
		}
	})
}

func TestDevicesThatFailTogetherCostOneRoundOfRetries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		devices := makeDevices(8, meter)
		fx, _ := runInMemory(t, sim.ModbusRTU, "", devices...)
		time.Sleep(2500 * time.Millisecond)
		for _, i := range []int{1, 3, 5} {
			devices[i].SetSilent(true)
		}
		if got := fx.scansDuring(30 * time.Second).of("d8").online(true); len(got) < 24 {
			t.Errorf("d8 kept %d of 30 scans", len(got))
		}
	})
}

func TestSwappedAdaptersAreNotDecodedAsEachOther(t *testing.T) {
	oven, module := sim.NewLine(sim.ModbusRTU, sim.FP93(1)), sim.NewLine(sim.ModbusRTU, dmc10(1))
	link := simtest.Serial(t, oven)
	fx := runOnPort(t, busText(link, sim.ModbusRTU, `schedule = "@every 200ms"`, sim.FP93(1)))
	fx.awaitOnline(time.Minute, "d1", true)
	simtest.Watch(t, module, sim.ForbiddenAddress, sim.ShortPause)
	oven.Unplug()
	if err := module.OpenTerminal(link); err != nil {
		t.Fatal(err)
	}
	swapped := time.Now()
	got := fx.scansUntil(20*time.Second, "it is refused", func(scans) bool {
		return strings.Contains(fx.Status().Devices[0].LastError, "different model")
	})
	for _, pv := range got.where(func(s point.Scan) bool { return s.Time.After(swapped) }).samples("pv") {
		if pv.Quality == point.Good {
			t.Errorf("got %+v", pv)
		}
	}
}

func TestADifferentModelIsRefusedAndNotDecoded(t *testing.T) {
	for _, expected := range modelCases() {
		for _, actual := range modelCases() {
			if expected.protocol != actual.protocol || expected.String() == actual.String() ||
				strings.HasPrefix(expected.String(), "modbus/") {
				continue
			}
			inFakeTime(t, fmt.Sprint(expected, " is ", actual.build(1).Model()), func(t *testing.T) {
				line := sim.NewLine(expected.protocol, expected.device(1))
				text := busText(dummyPort, expected.protocol, "", expected.device(1))
				fx := newInMemory(t, line, text, sim.ForbiddenAddress, sim.ShortPause).run()
				fx.awaitOnline(5*time.Second, "d1", true)
				line.SetDevices()
				fx.awaitOnline(15*time.Second, "d1", false)
				line.SetDevices(actual.device(1))
				got := fx.scansDuring(40 * time.Second).online(true)
				if s := fx.Status().Devices[0]; len(got) > 0 || !strings.Contains(s.LastError, "different model") {
					t.Errorf("%d scans were stored; the status is %+v", len(got), s)
				}
				warnings := fx.events(point.EventDeviceWarning)
				if len(warnings) == 0 || !strings.Contains(warnings[len(warnings)-1].Message, "different model") {
					t.Errorf("got %+v", warnings)
				}
			})
		}
	}
}
