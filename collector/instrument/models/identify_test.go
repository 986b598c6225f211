package models_test

import (
	"slices"
	"strings"
	"testing"

	"looplog/collector/instrument/models"
	"looplog/internal/sim"
	"looplog/storage/point"
)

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
