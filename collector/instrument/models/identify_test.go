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
	for _, configured := range testDevices() {
		for _, found := range testDevices() {
			model := configured.newDevice().Model()
			for _, protocol := range found.newDevice().Protocols() {
				if model == found.newDevice().Model() || !slices.Contains(configured.newDevice().Protocols(), protocol) {
					continue
				}
				t.Run(found.name+" as "+configured.name, func(t *testing.T) {
					refused := func(f *fixture) {
						if err := f.driver.Start(f.Context()); !isWrongModel(err) {
							f.Errorf("Start gives %v", err)
						}
					}
					runAsModel(t, protocol, model, found.newDevice(), configured.keys, refused)
					runAsModel(t, protocol, model, padWithZeros(found.newDevice()), configured.keys, refused)
					runProtocol(t, protocol, configured.newDevice(), configured.keys, func(f *fixture) {
						f.readAll()
						f.simLine.SetDevices(padWithZeros(found.newDevice()))
						f.simLine.Reset()
						samples, err := f.driver.Scan(f.Context(), nil)
						if !isWrongModel(err) && (err != nil ||
							slices.ContainsFunc(samples, func(s point.Sample) bool { return s.Quality == point.Good })) {
							f.Errorf("a scan after the swap gives %v, %v", reading{}.add(samples), err)
						}
					})
				})
			}
		}
	}
}

// padWithZeros makes a device answer 0 for the addresses that it does not have.
func padWithZeros(d *sim.Device) *sim.Device {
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
	runEachDevice(t, func(f *fixture, s testDevice) {
		padWithZeros(f.device)
		switch s.name[:2] {
		case "kp":
			f.setHolding(0, 0)
		case "dm":
			f.setHolding(1001, 0xFFFF)
		case "sd":
			f.setHolding(504, 0)
			f.setHolding(3084, 0)
		}
		if got := f.readAll()[s.pvPoint]; !strings.HasPrefix(got, "25.0") {
			f.Errorf("%s is %s", s.pvPoint, got)
		}
	})
	runEachProtocol(t, newTwoChannelDMC10, "channels = 2", func(f *fixture) {
		f.setHolding(3405, 0)
		f.setHolding(3423, 0)
		f.want(f.readAll(), "ch1.pv=invalid")
	})
}

func TestFailingInstrumentIsNotTakenForAnotherModel(t *testing.T) {
	const failure = 4
	runProtocol(t, sim.ModbusRTU, newFP93(), "", func(f *fixture) {
		for _, address := range []int{0x0040, 0x0100, 0x0110} {
			f.device.SetErrorCode(sim.Holding, address, failure)
		}
		f.want(f.readAll(), "pv=device_error; model=device_error; running=false")
		for _, address := range []int{0x0040, 0x0100, 0x0110} {
			f.device.SetErrorCode(sim.Holding, address, 0)
		}
		f.want(f.scan(), "pv=25.0 °C")
	})
}

func TestIdentifyFindsOnlyTheRightModel(t *testing.T) {
	details := map[string]string{
		"kp1000": "KP series", "kr": "KR2S60-G7A, 6 inputs", "fp93": "FP93",
		"dmc10-2": "DMC10", "dmc10-4": "DMC10", "sdc40a": "SDC40A", "sdc40g": "SDC40G",
	}
	runEachDevice(t, func(f *fixture, s testDevice) {
		for _, model := range models.All() {
			if _, speaks := model.Wire(f.link.Protocol); !speaks {
				continue
			}
			found, err := model.Identify(f.Context(), f.link)
			switch right := model.Name == f.device.Model(); {
			case !right && model.Name != "modbus":
				if !isWrongModel(err) {
					f.Errorf("as a %s it gives %+v, %v", model.Name, found, err)
				}
				continue
			case err != nil, right && found.Detail != details[s.name]:
				f.Errorf("as a %s it gives %+v, %v", model.Name, found, err)
			}
			keys := ""
			for _, key := range found.Keys {
				keys += key.Name + " = " + key.Value + "\n"
			}
			if _, _, err := loadOptions(f, f.simLine.Protocol(), model.Name, 1, keys); err != nil {
				f.Errorf("its keys are refused: %v", err)
			}
		}
	})
}
