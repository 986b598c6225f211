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

func (r *rig) show(celsius float64) { r.device.Show(1, sim.Loop{PV: celsius, SP: 100}) }

// Read as unsigned, -0.1 would be logged as 6553.5.
func TestDecodingThroughZero(t *testing.T) {
	want := [][]string{
		{"-11", "-1", "0", "1", "11"}, {"-1.1", "-0.1", "0.0", "0.1", "1.1"},
		{"-0.11", "-0.01", "0.00", "0.01", "0.11"}, {"-0.011", "-0.001", "0.000", "0.001", "0.011"},
	}
	for decimals, texts := range want {
		for _, s := range specimens() {
			keys := strings.Replace(s.keys, "decimals = 1", fmt.Sprint("decimals = ", decimals), 1)
			t.Run(fmt.Sprint(s.name, "/", decimals), func(t *testing.T) {
				each(t, s.device, keys, func(r *rig) {
					r.device.SetDecimals(1, decimals)
					r.read()
					for _, text := range texts {
						value, _ := point.ParseDecimal(text)
						r.show(value.Float())
						if got, _, _ := strings.Cut(r.scan()[s.pv], " "); got != text {
							r.Errorf("%s reads as %s", text, got)
						}
					}
					for sensor, want := range map[sim.Sensor]string{sim.SensorOver: "over_range", sim.SensorUnder: "under_range"} {
						r.device.Show(1, sim.Loop{Sensor: sensor})
						r.want(r.scan(), s.pv+"="+want)
					}
				})
			})
		}
	}
}

// The change is made before each request in turn, of the start, the scans and the slow reads, on a bus with no time to spare.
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
				all(t, func(r *rig, s specimen) {
					r.device.SetDecimals(1, c.from)
					r.show(c.celsius)
					requests := 0
					r.busy, r.device.Refresh = true, func() {
						if requests++; requests == before {
							c.change(r.device)
						}
					}
					r.must(r.driver.Start(r.Context()))
					for requests < before+8 {
						if got := r.scan()[s.pv]; !slices.Contains(c.right, got) {
							r.Fatalf("after %d requests %s is %s, want one of %q", requests, s.pv, got, c.right)
						}
						r.must(r.driver.Step(r.Context()))
					}
				}, c.except...)
			})
		}
	}
}

func TestChangeAtThePanelReachesTheSettings(t *testing.T) {
	each(t, fp93, "", func(r *rig) {
		r.want(r.read(), "sp_high=800.0 °C")
		r.device.SetDecimals(1, 0)
		time.Sleep(31 * time.Second)
		for range 40 { // no scan comes between, so only the order of these reads guards the limit
			r.must(r.driver.Step(r.Context()))
			if r.collect(); r.settings["sp_high"].Value.Float() != 800 {
				r.Fatalf("sp_high is %s", r.settings["sp_high"].Value)
			}
		}
		r.want(r.idle(instrument.Needed), "sp_high=800 °C; decimals=0")
	})
}

func TestChangeThatMovesNoWord(t *testing.T) {
	each(t, dmc2, "channels = 2", func(r *rig) {
		r.set(3405, 41)
		r.read()
		r.set(3406, 2)
		r.want(r.scan(), "ch1.pv=2.50")
		r.busy = true
		r.set(3406, 3)
		for range 59 {
			time.Sleep(900 * time.Millisecond)
			r.scan()
		}
		r.want(r.scan(), "ch1.pv=0.250")
	})
}

func TestScalingThatWillNotHoldStillGivesNoValue(t *testing.T) {
	each(t, fp93, "", func(r *rig) {
		r.read()
		code := 70
		r.device.Refresh = func() { code++; r.set(0x0111, code) }
		r.set(0x0100, 2500)
		r.want(r.scan(), "pv=invalid; sp=invalid; mv=0.0 %")
	})
}

func TestRefusedScalingGivesNoValue(t *testing.T) {
	each(t, fp93, "unit = 'degC'", func(r *rig) {
		r.device.Refuse(sim.Holding, 0x0113, 7)
		r.want(r.read(), "pv=device_error; fix_sp=device_error; mv=0.0 %")
		r.device.Refuse(sim.Holding, 0x0113, 0)
		time.Sleep(2 * time.Second)
		r.want(r.scan(), "pv=25.0 degC")
	})
}

func TestUnitKeyThatContradictsThePanel(t *testing.T) {
	each(t, fp93, "unit = '°C'", func(r *rig) {
		r.read()
		r.device.SetUnit(1, "°F")
		r.scan()
		r.wantWarning("is in °F, but it is logged as °C")
	})
}

func TestNoiseAroundZeroDoesNotLoadABusyBus(t *testing.T) {
	in(t, sim.ModbusRTU, fp93(), "", func(r *rig) {
		r.read()
		r.busy = true
		r.traffic()
		for i := range 100 {
			r.set(0x0100, i%7-3)
			r.scan()
		}
		if got := r.traffic().Requests; got > 325 {
			r.Errorf("100 scans of 3 requests take %d", got)
		}
		r.set(0x0100, 0)
		r.scan()
		r.device.SetDecimals(1, 2)
		r.set(0x0100, 3)
		r.want(r.scan(), "pv=0.03")
	})
}
