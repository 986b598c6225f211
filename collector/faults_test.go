// This file checks that no fault of a line or a device makes a bus store a wrong value or stop logging.

package collector_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/storage/point"
)

// expectedSamples is what each point of each device reads on a line with no faults.
type expectedSamples map[string]point.Sample

func expectedSamplesOf(t *testing.T, mc modelCase) expectedSamples {
	t.Helper()
	known := expectedSamples{}
	synctest.Test(t, func(t *testing.T) {
		fx, _ := runInMemory(t, mc.protocol, "", mc.pair()...)
		for _, scan := range fx.scansDuring(6 * time.Second) {
			for _, s := range scan.Samples {
				known[scan.Device+"."+s.Point] = s
			}
		}
	})
	for _, d := range mc.pair() {
		if pv := known[fmt.Sprintf("d%d.%s", d.Address, mc.pvPoint)]; pv.Value.String() != fmt.Sprintf("25%d.0", d.Address) {
			t.Fatalf("%v: d%d has %+v", mc, d.Address, pv)
		}
	}
	return known
}

// check fails the test on any wrong value. Absent ones are allowed.
func (known expectedSamples) check(t *testing.T, got scans) {
	t.Helper()
	for _, scan := range got {
		if len(scans{scan}.online(true)) == 0 {
			if len(scan.Samples) != 1 {
				t.Fatalf("an offline device gave %+v", scan.Samples)
			}
			continue
		}
		for _, s := range scan.Samples {
			want := known[scan.Device+"."+s.Point]
			if s.Quality == point.Good && !sameSample(s, want) || s.Quality != point.Good && s.Value != (point.Value{}) {
				t.Fatalf("%s at %v: got %+v, want %+v", scan.Device, scan.Time, s, want)
			}
		}
	}
}

// sameSample ignores whether a point is an alarm, which may be known only once the settings have been read.
func sameSample(a, b point.Sample) bool {
	a.Alarm = b.Alarm
	return a == b
}

// allCorrect reports whether each device has had a scan in which every sample is as expected.
func (known expectedSamples) allCorrect(got scans) bool {
	for name := range known {
		device, own := point.Split(name)
		if own == point.Online && len(got.of(device).online(true).where(func(scan point.Scan) bool {
			return !slices.ContainsFunc(scan.Samples, func(s point.Sample) bool { return !sameSample(s, known[device+"."+s.Point]) })
		})) == 0 {
			return false
		}
	}
	return true
}

func TestAModelGivesTheSamePointsAndValuesInEveryProtocol(t *testing.T) {
	first := map[string]expectedSamples{}
	for _, mc := range modelCases() {
		model := mc.build(1).Model()
		known := expectedSamplesOf(t, mc)
		if first[model] == nil {
			first[model] = known
		}
		shared := 0
		for _, name := range slices.Sorted(maps.Keys(first[model])) {
			got, ok := known[name]
			want := first[model][name]
			// CHINO's own protocol cannot read some of a KP1000's Modbus registers, and gives some points that Modbus
			// cannot.
			private := mc.protocol == sim.ChinoPrivate
			if strings.HasPrefix(name, "d1.") && got != want && (!private || ok && want.Quality == point.Good) {
				t.Errorf("%v: %s is %+v, but %+v in the factory's protocol", mc, name, got, want)
			} else if ok {
				shared++
			}
		}
		if shared < len(known)/2 {
			t.Errorf("%v shares only %d of its %d points with the factory's protocol", mc, shared, len(known))
		}
	}
}

func namedFaults(timeout time.Duration) map[string]sim.Fault {
	return map[string]sim.Fault{
		"echo":            {Echo: sim.EchoWhole},
		"echo in pieces":  {Echo: sim.EchoPieces},
		"echo joined":     {Echo: sim.EchoJoined},
		"reply in pieces": {Pieces: 7},
		"noise":           {Noise: []byte{0x00, 0xFF, 0x02, ':', 0x01, 0x03}},
		"another station": {Foreign: true},
		"damaged":         {Corrupt: true},
		"truncated":       {Truncate: true},
		"trickle":         {Trickle: 3 * timeout},
		"dropped":         {Drop: true},
		"late by 1.1":     {Late: timeout * 11 / 10},
		"late by 1.5":     {Late: timeout * 3 / 2},
		"late by 2":       {Late: 2 * timeout},
	}
}

// lateReplyViolations are the rules that a host cannot keep while a device sends out of turn.
var lateReplyViolations = []sim.ViolationKind{sim.Overlap, sim.ShortPause}

func TestNoFaultYieldsAWrongValueAndLoggingResumes(t *testing.T) {
	const timeout = 200 * time.Millisecond
	for _, mc := range modelCases() {
		known := expectedSamplesOf(t, mc)
		for name, fault := range namedFaults(timeout) {
			harmless := strings.HasPrefix(name, "echo") || name == "reply in pieces"
			// With no retry every fault reaches the collector; with them, a late reply meets a repeated request.
			for retries, oneIn := range map[int]int{0: 7, 2: 3} {
				inFakeTime(t, fmt.Sprintf("%v/%s/%d retries", mc, name, retries), func(t *testing.T) {
					devices := mc.pair()
					line := sim.NewLine(mc.protocol, devices...)
					var requests atomic.Int64
					line.SetFaults(func(sim.Request) sim.Fault {
						if harmless || requests.Add(1)%int64(oneIn) == 0 {
							return fault
						}
						return sim.Fault{}
					})
					keys := fmt.Sprintf("timeout = %q\nretries = %d", timeout, retries)
					fx := newInMemory(t, line, busText(dummyPort, mc.protocol, keys, devices...), lateReplyViolations...).run()
					time.Sleep(8500 * time.Millisecond)
					got := fx.takeScans()
					known.check(t, got)
					if harmless && len(got.online(true)) != 8*len(devices) {
						t.Errorf("got %d good scans of %d devices in 8 s", len(got.online(true)), len(devices))
					}
					line.SetFaults(nil)
					known.check(t, fx.scansUntil(40*time.Second, "logging resumes", known.allCorrect))
					if changes := fx.events(point.EventSettingChanged); len(changes) > 0 {
						t.Errorf("nothing was changed, yet: %+v", changes)
					}
				})
			}
		}
	}
}

func TestFaultsOnRealPorts(t *testing.T) {
	const timeout = 60 * time.Millisecond
	var all sync.WaitGroup // these wait far more than they work, so all run at once
	defer all.Wait()
	for _, mc := range modelCases() {
		known := expectedSamplesOf(t, mc)
		for over, serve := range map[string]func(testing.TB, *sim.Line, ...sim.ViolationKind) string{
			"pty": simtest.Serial, "tcp": simtest.TCP,
		} {
			if over == "pty" && mc.protocol == sim.ModbusTCP {
				continue
			}
			all.Go(func() {
				t.Run(fmt.Sprint(mc, "/", over), func(t *testing.T) {
					devices := mc.pair()
					line := sim.NewLine(mc.protocol, devices...)
					// The late replies are well short of the limit, which a loaded machine would push them past.
					keys := fmt.Sprintf("timeout = %q\nschedule = \"@every 100ms\"", 2*timeout)
					fx := runOnPort(t, busText(serve(t, line, lateReplyViolations...), mc.protocol, keys, devices...))
					known.check(t, fx.scansUntil(time.Minute, "logging begins", known.allCorrect))
					var count, done atomic.Int64
					list := slices.Collect(maps.Values(namedFaults(timeout + timeout/4)))
					line.SetFaults(func(sim.Request) sim.Fault {
						if count.Add(1)%3 != 0 {
							return sim.Fault{}
						}
						return list[int(done.Add(1))%len(list)]
					})
					known.check(t, fx.scansUntil(time.Minute, "every fault has come", func(scans) bool { return int(done.Load()) > len(list) }))
					line.SetFaults(nil)
					line.Unplug()
					known.check(t, fx.awaitOnline(time.Minute, "d1", false))
					if err := line.Replug(); err != nil {
						t.Fatal(err)
					}
					known.check(t, fx.scansUntil(time.Minute, "logging resumes", known.allCorrect))
					if len(fx.events(point.EventDeviceLost)) == 0 || len(fx.events(point.EventDeviceBack)) == 0 {
						t.Errorf("the gap is not on record: %q", fx.logLines())
					}
				})
			})
		}
	}
}

func TestAMissingValueIsNeverShownAsAnOldOne(t *testing.T) {
	for _, protocol := range []sim.Protocol{sim.ModbusRTU, sim.ModbusASCII, sim.ModbusTCP} {
		for _, name := range []string{"dropped", "late by 1.1", "late by 2"} {
			inFakeTime(t, fmt.Sprint(protocol, "/", name), func(t *testing.T) {
				// Each register tells the second in which it was asked.
				d := meter(1)
				began := time.Now()
				d.Refresh = func() {
					second := int(time.Since(began) / time.Second)
					d.Set(sim.Holding, 0, 1000+second)
					d.Set(sim.Holding, 1000, 2000+second)
				}
				line := sim.NewLine(protocol, d)
				requests := 0
				line.SetFaults(func(sim.Request) sim.Fault {
					requests++
					if requests%5 == 0 {
						return namedFaults(200 * time.Millisecond)[name]
					}
					return sim.Fault{}
				})
				fx := newInMemory(t, line, busText(dummyPort, protocol, "timeout = \"200ms\"\nretries = 0", d), lateReplyViolations...).run()
				good, bad := 0, 0
				for _, scan := range fx.scansDuring(time.Minute) {
					for name, base := range map[string]int64{"pv": 1000, "sp": 2000} {
						s, ok := scan.Sample(name)
						if !ok || s.Quality != point.Good {
							bad++
							continue
						}
						good++
						if s.Value.Counts() != base+int64(scan.Time.Sub(began)/time.Second) {
							t.Fatalf("%s at %v is %v", name, scan.Time, s.Value)
						}
					}
				}
				if good < 20 || bad < 10 {
					t.Errorf("got %d good and %d missing values", good, bad)
				}
			})
		}
	}
}

func TestModbusTCPResynchronisesAfterALateReply(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx, line := runInMemory(t, sim.ModbusTCP, "timeout = \"300ms\"\nretries = 0", meter(1))
		time.Sleep(2500 * time.Millisecond)
		line.Inject(sim.Fault{Late: 450 * time.Millisecond})
		got := fx.scansDuring(10 * time.Second)
		if len(got[1:].samples("sp")) < 9 || len(got.online(false)) != 1 || len(got[:1].online(false)) != 1 {
			t.Errorf("got %+v", got)
		}
	})
}

func TestAChangeOfDecimalsOrUnitIsAnEventAndNeverAWrongValue(t *testing.T) {
	for _, mc := range modelCases() {
		model := mc.build(1).Model()
		if model == "modbus" || model == "azbil-sdc40" { // their decimals are configured
			continue
		}
		unit, converted := "°F", 483.8
		switch model {
		case "chino-kp1000":
			unit, converted = "K", 524.15
		case "chino-kr":
			converted = 251
		}
		inFakeTime(t, mc.String(), func(t *testing.T) {
			d := mc.device(1)
			fx, _ := runInMemory(t, mc.protocol, "", d)
			for i, change := range []func(){
				func() { d.SetDecimals(1, 0) },
				func() { d.SetDecimals(1, 1) },
				func() { d.SetUnit(1, unit) },
			} {
				time.Sleep(10500 * time.Millisecond)
				before := len(fx.events(point.EventSettingChanged))
				change()
				got := fx.scansDuring(61 * time.Second).samples(mc.pvPoint)
				for _, s := range got {
					want := map[string]float64{"°C": 251, unit: converted}[s.Unit]
					if s.Quality != point.Good || math.Abs(s.Value.Float()-want) > 1 {
						t.Fatalf("change %d: got %+v", i, s)
					}
				}
				if len(got) < 60 || i == 2 && got[len(got)-1].Unit != unit || len(fx.events(point.EventSettingChanged)) == before {
					t.Errorf("change %d: %d samples, the last %+v, and the events %+v",
						i, len(got), got[len(got)-1], fx.events(point.EventSettingChanged))
				}
			}
		})
	}
}

func TestAHalfOpenConnectionIsDialledAgain(t *testing.T) {
	for _, count := range []int{1, 5} {
		inFakeTime(t, fmt.Sprint(count, " devices"), func(t *testing.T) {
			fx, line := runInMemory(t, sim.ModbusTCP, "", makeDevices(count, meter)...)
			time.Sleep(2500 * time.Millisecond)
			line.Mute()
			fx.awaitOnline(5*time.Second, "d1", false)
			if fx.Status().Devices[0].LastError == "" {
				t.Error("the status shows no fault")
			}
			time.Sleep(6 * time.Second)
			if got := fx.scansDuring(time.Second).online(true); len(got) != count {
				t.Errorf("%d of %d are back", len(got), count)
			}
		})
	}
}

func TestABusAlwaysReconnects(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx, line := runInMemory(t, sim.ModbusTCP, "", meter(1))
		random := rand.New(rand.NewPCG(1, 2))
		for range 200 {
			switch random.IntN(3) {
			case 0:
				fx.unplugged.Store(true)
				line.Reset()
			case 1:
				line.SetFaults(func(sim.Request) sim.Fault {
					line.Reset()
					return sim.Fault{Drop: true}
				})
			default:
				line.SetFaults(func(sim.Request) sim.Fault { return sim.Fault{Reset: true} })
			}
			time.Sleep(time.Duration(random.Int64N(int64(20 * time.Second))))
			fx.unplugged.Store(false)
			line.SetFaults(nil)
			fx.takeScans()
			fx.awaitOnline(5100*time.Millisecond, "d1", true)
			if _, open := line.Connections(); open != 1 {
				t.Fatalf("%d connections are open", open)
			}
		}
	})
}

func TestReconnectingLeavesNoDescriptorsBehind(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("descriptors are counted in /proc")
	}
	line := sim.NewLine(sim.ModbusTCP, meter(1))
	fx := runOnPort(t, busText(simtest.TCP(t, line), sim.ModbusTCP, `schedule = "@every 5ms"`, meter(1)))
	fx.awaitOnline(time.Minute, "d1", true)
	before, _ := os.ReadDir("/proc/self/fd")
	for range 50 {
		line.Reset()
		fx.takeScans()
		fx.awaitOnline(time.Minute, "d1", true)
	}
	if after, _ := os.ReadDir("/proc/self/fd"); len(after) > len(before)+2 {
		t.Errorf("%d descriptors became %d", len(before), len(after))
	}
}

func TestStoppingIsPromptWhateverTheDeviceDoes(t *testing.T) {
	for name, fault := range map[string]sim.Fault{
		"silence": {Drop: true}, "half a frame": {Truncate: true}, "trickle": {Trickle: time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			line := sim.NewLine(sim.ModbusRTU, meter(1))
			line.SetFaults(func(sim.Request) sim.Fault { return fault })
			fx := runOnPort(t, busText(simtest.Serial(t, line), sim.ModbusRTU, `timeout = "1m"`, meter(1)))
			fx.scansUntil(time.Minute, "a request", func(scans) bool { return len(line.Requests()) > 0 })
			began := time.Now()
			fx.stop()
			if took := time.Since(began); took > 5*time.Second || len(fx.takeScans()) > 0 || len(fx.events(point.EventDeviceLost)) > 0 {
				t.Errorf("stopping took %v, and left %q", took, fx.logLines())
			}
		})
	}
}
