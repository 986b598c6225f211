// This file tests the drivers' decimals and units, and what they do when these are changed at the panel.

package models_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"looplog/collector/instrument"
	"looplog/internal/sim"
	"looplog/storage/point"
)

func (f *fixture) showPV(celsius float64) { f.device.SetLoop(1, sim.Loop{PV: celsius, SP: 100}) }

// Read as unsigned, -0.1 would be logged as 6553.5.
func TestDecodingThroughZero(t *testing.T) {
	want := [][]string{
		{"-11", "-1", "0", "1", "11"}, {"-1.1", "-0.1", "0.0", "0.1", "1.1"},
		{"-0.11", "-0.01", "0.00", "0.01", "0.11"}, {"-0.011", "-0.001", "0.000", "0.001", "0.011"},
	}
	for decimals, texts := range want {
		for _, s := range testDevices() {
			keys := strings.Replace(s.keys, "decimals = 1", fmt.Sprint("decimals = ", decimals), 1)
			t.Run(fmt.Sprint(s.name, "/", decimals), func(t *testing.T) {
				runEachProtocol(t, s.newDevice, keys, func(f *fixture) {
					f.device.SetDecimals(1, decimals)
					f.readAll()
					for _, text := range texts {
						value, _ := point.ParseDecimal(text)
						f.showPV(value.Float())
						if got, _, _ := strings.Cut(f.scan()[s.pvPoint], " "); got != text {
							f.Errorf("%s reads as %s", text, got)
						}
					}
					for sensor, want := range map[sim.Sensor]string{sim.SensorOver: "over_range", sim.SensorUnder: "under_range"} {
						f.device.SetLoop(1, sim.Loop{Sensor: sensor})
						f.want(f.scan(), s.pvPoint+"="+want)
					}
				})
			})
		}
	}
}

// The change is made before each request in turn, of the start, the scans and the slow reads, on a bus with no time to
// spare.
func TestChangeAtThePanelNeverStoresAValueOffByTen(t *testing.T) {
	decimals := func(n int) func(*sim.Device) { return func(d *sim.Device) { d.SetDecimals(1, n) } }
	unit := func(d *sim.Device) {
		d.SetUnit(1, map[bool]string{true: "K", false: "°F"}[d.Model() == "chino-kp1000"])
	}
	for name, c := range map[string]struct {
		from    int
		change  func(*sim.Device)
		celsius float64
		right   []string
		except  []string
	}{
		"fewer decimals":  {1, decimals(0), 250, []string{"250.0 °C", "250 °C"}, []string{"sdc40"}},
		"more decimals":   {0, decimals(1), 250, []string{"250.0 °C", "250 °C"}, []string{"sdc40"}},
		"near zero":       {0, decimals(1), 1, []string{"1.0 °C", "1 °C"}, []string{"sdc40"}},
		"just below zero": {1, decimals(0), -1, []string{"-1.0 °C", "-1 °C"}, []string{"sdc40"}},
		"unit":            {1, unit, 250, []string{"250.0 °C", "482.0 °F", "482 °F", "523.2 K"}, []string{"sdc40", "kr"}},
	} {
		for _, before := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 17, 20, 25} {
			t.Run(fmt.Sprint(name, "/", before), func(t *testing.T) {
				runEachDevice(t, func(f *fixture, s testDevice) {
					f.device.SetDecimals(1, c.from)
					f.showPV(c.celsius)
					requests := 0
					f.busy = true
					f.device.Refresh = func() {
						requests++
						if requests == before {
							c.change(f.device)
						}
					}
					f.must(f.driver.Start(f.Context()))
					for requests < before+8 {
						if got := f.scan()[s.pvPoint]; !slices.Contains(c.right, got) {
							f.Fatalf("after %d requests %s is %s, want one of %q", requests, s.pvPoint, got, c.right)
						}
						f.must(f.driver.Step(f.Context()))
					}
				}, c.except...)
			})
		}
	}
}

func TestChangeAtThePanelReachesTheSettings(t *testing.T) {
	runEachProtocol(t, newFP93, "", func(f *fixture) {
		f.want(f.readAll(), "sp_high=800.0 °C")
		f.device.SetDecimals(1, 0)
		time.Sleep(31 * time.Second)
		for range 40 { // no scan comes between, so only the order of these reads guards the limit
			f.must(f.driver.Step(f.Context()))
			f.collectSlow()
			if f.settings["sp_high"].Value.Float() != 800 {
				f.Fatalf("sp_high is %s", f.settings["sp_high"].Value)
			}
		}
		f.want(f.readSlow(instrument.Needed), "sp_high=800 °C; decimals=0")
	})
}

func TestDecimalsChangeThatKeepsTheRawValue(t *testing.T) {
	runEachProtocol(t, newTwoChannelDMC10, "channels = 2", func(f *fixture) {
		f.setHolding(3405, 41)
		f.readAll()
		f.setHolding(3406, 2)
		f.want(f.scan(), "ch1.pv=2.50")
		f.busy = true
		f.setHolding(3406, 3)
		for range 59 {
			time.Sleep(900 * time.Millisecond)
			f.scan()
		}
		f.want(f.scan(), "ch1.pv=0.250")
	})
}

func TestScalingThatKeepsChangingGivesNoValue(t *testing.T) {
	runEachProtocol(t, newFP93, "", func(f *fixture) {
		f.readAll()
		code := 70
		f.device.Refresh = func() {
			code++
			f.setHolding(0x0111, code)
		}
		f.setHolding(0x0100, 2500)
		f.want(f.scan(), "pv=invalid; sp=invalid; mv=0.0 %")
	})
}

func TestRefusedScalingGivesNoValue(t *testing.T) {
	runEachProtocol(t, newFP93, "unit = 'degC'", func(f *fixture) {
		f.device.SetErrorCode(sim.Holding, 0x0113, 7)
		f.want(f.readAll(), "pv=device_error; fix_sp=device_error; mv=0.0 %")
		f.device.SetErrorCode(sim.Holding, 0x0113, 0)
		time.Sleep(2 * time.Second)
		f.want(f.scan(), "pv=25.0 degC")
	})
}

func TestUnitKeyThatContradictsThePanel(t *testing.T) {
	runEachProtocol(t, newFP93, "unit = '°C'", func(f *fixture) {
		f.readAll()
		f.device.SetUnit(1, "°F")
		f.scan()
		f.wantWarning("is in °F, but it is logged as °C")
	})
}

func TestNoiseAroundZeroDoesNotLoadABusyBus(t *testing.T) {
	runProtocol(t, sim.ModbusRTU, newFP93(), "", func(f *fixture) {
		f.readAll()
		f.busy = true
		f.takeTraffic()
		for i := range 100 {
			f.setHolding(0x0100, i%7-3)
			f.scan()
		}
		if got := f.takeTraffic().Requests; got > 325 {
			f.Errorf("100 scans of 3 requests take %d", got)
		}
		f.setHolding(0x0100, 0)
		f.scan()
		f.device.SetDecimals(1, 2)
		f.setHolding(0x0100, 3)
		f.want(f.scan(), "pv=0.03")
	})
}
