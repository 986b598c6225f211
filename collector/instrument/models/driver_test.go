package models_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/models"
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

// This is what happens when two adapters are swapped.
func TestDifferentModelIsRefused(t *testing.T) {
	for _, configured := range specimens() {
		for _, found := range specimens() {
			model := configured.device().Model()
			for _, protocol := range found.device().Protocols() {
				if model == found.device().Model() || !slices.Contains(configured.device().Protocols(), protocol) {
					continue
				}
				t.Run(found.name+" as "+configured.name, func(t *testing.T) {
					refused := func(r *rig) {
						if err := r.driver.Start(r.Context()); !isWrongModel(err) {
							r.Errorf("Start gives %v", err)
						}
					}
					as(t, protocol, model, found.device(), configured.keys, refused)
					as(t, protocol, model, padded(found.device()), configured.keys, refused)
					in(t, protocol, configured.device(), configured.keys, func(r *rig) {
						r.read()
						r.wire.SetDevices(padded(found.device()))
						r.wire.Reset()
						samples, err := r.driver.Scan(r.Context(), nil)
						if !isWrongModel(err) && (err != nil || slices.ContainsFunc(samples, func(s point.Sample) bool { return s.Quality == point.Good })) {
							r.Errorf("a scan after the swap gives %v, %v", reading{}.add(samples), err)
						}
					})
				})
			}
		}
	}
}

// padded makes a device answer 0 for the addresses that it does not have.
func padded(d *sim.Device) *sim.Device {
	if d.Model() == "azbil-sdc40" {
		return d
	}
	for _, table := range []sim.Table{sim.Holding, sim.Input} {
		for address := range 4000 {
			d.Set(table, address, int(d.Get(table, address)))
		}
	}
	return d
}

func TestOddButGenuineInstrumentIsAccepted(t *testing.T) {
	all(t, func(r *rig, s specimen) {
		padded(r.device)
		switch s.name[:2] {
		case "kp":
			r.set(0, 0)
		case "dm":
			r.set(1001, 0xFFFF)
		case "sd":
			r.set(504, 0)
			r.set(3084, 0)
		}
		if got := r.read()[s.pv]; !strings.HasPrefix(got, "25.0") {
			r.Errorf("%s is %s", s.pv, got)
		}
	})
	each(t, dmc2, "channels = 2", func(r *rig) {
		r.set(3405, 0)
		r.set(3423, 0)
		r.want(r.read(), "ch1.pv=invalid")
	})
}

func TestUnwellInstrumentIsNoOtherModel(t *testing.T) {
	const failure = 4
	in(t, sim.ModbusRTU, fp93(), "", func(r *rig) {
		for _, address := range []int{0x0040, 0x0100, 0x0110} {
			r.device.Refuse(sim.Holding, address, failure)
		}
		r.want(r.read(), "pv=device_error; model=device_error; running=false")
		for _, address := range []int{0x0040, 0x0100, 0x0110} {
			r.device.Refuse(sim.Holding, address, 0)
		}
		r.want(r.scan(), "pv=25.0 °C")
	})
}

func TestIdentifyFindsOnlyTheRightModel(t *testing.T) {
	details := map[string]string{
		"kp1000": "KP series", "kr": "KR2S60-G7A, 6 inputs", "fp93": "FP93", "dmc10-2": "DMC10", "dmc10-4": "DMC10", "sdc40a": "SDC40A", "sdc40g": "SDC40G",
	}
	all(t, func(r *rig, s specimen) {
		for _, model := range models.All() {
			if _, speaks := model.Wire(r.link.Protocol); !speaks {
				continue
			}
			found, err := model.Identify(r.Context(), r.link)
			switch right := model.Name == r.device.Model(); {
			case !right && model.Name != "modbus":
				if !isWrongModel(err) {
					r.Errorf("as a %s it gives %+v, %v", model.Name, found, err)
				}
				continue
			case err != nil, right && found.Detail != details[s.name]:
				r.Errorf("as a %s it gives %+v, %v", model.Name, found, err)
			}
			keys := ""
			for _, key := range found.Keys {
				keys += key.Name + " = " + key.Value + "\n"
			}
			if _, _, err := load(r, r.wire.Protocol(), model.Name, 1, keys); err != nil {
				r.Errorf("its keys are refused: %v", err)
			}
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
