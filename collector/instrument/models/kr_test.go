package models_test

import (
	"fmt"
	"testing"

	"looplog/internal/sim"
)

func newOneInputKR() *sim.Device { return sim.KR(1, 1) }

func TestKRGivesEveryPoint(t *testing.T) {
	runEachProtocol(t, newOneInputKR, "", func(f *fixture) {
		f.device.Set(sim.Input, 100, 2503, 1)
		f.device.Set(sim.Input, 25, 1)
		f.device.SetText(sim.Holding, 124, 8, "A炉内温度") // each character straddles two words
		f.setHolding(106, -500, 12000, 2, 1, -25)
		f.setHolding(140, 2, 300)
		f.setHolding(148, 7, 1)
		f.setHolding(175, 1)
		f.wantOnly(f.readAll(), `running=true; model=KR2S60-G7A; firmware=1.00; input_count=1; relay_count=4; remote_inputs_fitted=true
			serial=SIMULATED; clock=2026-03-01 08:00:00; device_name=RECORDER
			ch1.pv=250.3 °C; ch1.decimals=1; ch1.range_code=23; ch1.scale_low=-5.00 °C; ch1.scale_high=120.00 °C; ch1.correction=-0.25 °C
			ch1.unit=°C; ch1.tag=A炉内温度; ch1.computed=true
			ch1.alarm1_type=1; ch1.alarm2_type=2; ch1.alarm3_type=7; ch1.alarm4_type=0
			ch1.alarm1_limit=120.00 °C; ch1.alarm2_limit=3.00 °C; ch1.alarm3_limit=invalid; ch1.alarm4_limit=invalid`)
		f.wantBits(sim.Input, 101, `- - - - ch1.underflow ch1.overflow ch1.burnout ch1.input_error
			ch1.alarm1 ch1.alarm2 ch1.alarm3 ch1.alarm4 ch1.exponential`)
		f.wantBits(sim.Coil, 0, "key_lock")
	})
}

func TestKRValueAndStatus(t *testing.T) {
	runProtocol(t, sim.ModbusRTU, newOneInputKR(), "", func(f *fixture) {
		f.readAll()
		for _, c := range []struct {
			value, status int
			want          string
		}{
			{-1230, 0x0F02, "-12.30 °C; ch1.alarm4=true; ch1.decimals=2"}, {30000, 4, "3.0000 °C"}, {-30000, 0, "-30000 °C"},
			{32767, 1, "over_range"}, {-32767, 1, "under_range"}, {32766, 0x0121, "burnout; ch1.alarm1=true"},
			{32765, 0x41, "invalid"}, {32764, 1, "invalid"}, {-32765, 1, "invalid"}, {-32768, 1, "invalid"}, {30001, 1, "invalid"},
			{250, 0xF1, "burnout"}, {250, 0xB1, "over_range"}, {250, 0x91, "under_range"}, {250, 0x81, "invalid"}, {250, 5, "invalid"},
			{0x0F73, 0x1002, "0.00123 °C"}, {0xB840, 0x1002, "-4.50 °C"}, {0x7CE2, 0x1002, "999 °C"},
			{1<<5 | 0x1F, 0x1004, "0.0000000000000000001 °C"}, {100<<5 | 15, 0x1002, "1000000000000000 °C"},
			{1023 << 5, 0x1002, "over_range"}, {1022 << 5, 0x1002, "under_range"},
			{1021 << 5, 0x1002, "invalid"}, {1020 << 5, 0x1002, "burnout"},
			{1019 << 5, 0x1002, "invalid"}, {1018 << 5, 0x1002, "invalid"}, {1017 << 5, 0x1002, "invalid"}, {1020, 0x1002, "burnout"},
		} {
			f.device.Set(sim.Input, 100, c.value, c.status)
			f.want(f.scan(), "ch1.pv="+c.want)
		}
		f.want(f.readAll(), "ch1.alarm1_limit=invalid")
	})
}

// The simulator fails the test if channel 50 is looked for among the passwords.
func TestKRWith128Channels(t *testing.T) {
	runEachProtocol(t, func() *sim.Device { return sim.KR(1, 128) }, "", func(f *fixture) {
		want := "ch129.pv=-; input_count=128;"
		for n := 1; n <= 128; n++ {
			f.device.Set(sim.Input, 100+2*(n-1), 10*n+5, 1)
			f.device.SetUnit(n, fmt.Sprintf("u%d", n))
			want += fmt.Sprintf("ch%[1]d.pv=%[1]d.5 u%[1]d; ch%[1]d.tag=TC%[1]d;", n)
		}
		f.want(f.readAll(), want)
	})
}

func TestKRTexts(t *testing.T) {
	runProtocol(t, sim.ModbusRTU, newOneInputKR(), "", func(f *fixture) {
		for want, words := range map[string][]int{
			"°C; ch1.pv=25.0 °C": {0x818E, 0x2020, 0x2020, 0x2000}, "°C;": {0x818B, 0x4300, 0x5858, 0}, "°C": {0xDF43, 0, 0, 0},
			"ΩM": {0x83B6, 0x4D00, 0, 0}, "FFFE; ch1.pv=25.0 FFFE": {0xFFFE, 0, 0, 0}, "; ch1.pv=25.0": {0, 0, 0, 0},
		} {
			f.setHolding(118, words...)
			f.want(f.readAll(), "ch1.unit="+want)
		}
		f.device.SetText(sim.Holding, 0, 6, "26 3 1 8 5 9")
		f.device.SetText(sim.Holding, 101, 1, " 7")
		f.want(f.readAll(), "clock=2026-03-01 08:05:09; ch1.range_code=7")
		f.device.SetText(sim.Holding, 1, 1, "13")
		f.setHolding(101, 23)
		f.want(f.readAll(), "clock=invalid; ch1.range_code=invalid")
	})
}

func TestKRChannelCount(t *testing.T) {
	for word, want := range map[int]string{
		0x3132: "ch12.pv=invalid; ch13.pv=-", 0x2032: "ch2.pv=invalid; ch3.pv=-", 3: "ch3.pv=invalid; ch4.pv=-",
	} {
		runProtocol(t, sim.ModbusRTU, newOneInputKR(), "", func(f *fixture) {
			f.device.Set(sim.Input, 16, word)
			f.want(f.readAll(), want)
		})
	}
	runProtocol(t, sim.ModbusRTU, newOneInputKR(), "", func(f *fixture) {
		f.device.Set(sim.Input, 16, 0x4142)
		f.want(f.readAll(), "input_count=invalid; ch1.pv=-; running=true")
		f.wantWarning("add channels")
	})
	runProtocol(t, sim.ModbusRTU, newOneInputKR(), "channels = 60\nunits = { ch1 = 'bar' }", func(f *fixture) {
		f.want(f.readAll(), "ch44.pv=invalid; ch45.pv=-; ch1.pv=25.0 bar; ch1.unit=°C")
		f.wantWarning("has 44 channels")
	})
}

func TestKRKeepsAValueWhoseSettingsAreRefused(t *testing.T) {
	runEachProtocol(t, newOneInputKR, "", func(f *fixture) {
		f.device.SetErrorCode(sim.Holding, 118, 2)
		f.want(f.readAll(), "ch1.pv=25.0; ch1.tag=device_error")
	})
}
