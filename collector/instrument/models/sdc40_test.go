package models_test

import (
	"fmt"
	"testing"
	"time"

	"looplog/collector/instrument"
	"looplog/internal/sim"
)

const sdc40AllOptions = "decimals = 1\nfitted = ['rsp', 'heat_cool', 'motor', 'cascade']"

func TestSDC40AGivesEveryPoint(t *testing.T) {
	runProtocol(t, sim.CPL, sim.SDC40A(1), sdc40AllOptions, func(f *fixture) {
		f.setHolding(504, 0x2212, 0x8011, 2503, 1, 7, 2500, 456, 3, 777, 333, 222, 0, 0, 517, 518, 5, 6, 521, 522, -523, 524)
		f.setHolding(2071, 55, 121, 31)
		f.setHolding(2503, 1001, -4)
		f.setHolding(3005, 0, 3, 2, -10, 8000, 0, 41, 2, 0, 0, 0, 0, 50, 7000)
		f.setHolding(3096, 96, 97, 98, 99, 100)
		series := ""
		for n := range 13 {
			f.setHolding(526+n, 10+n)
			series += fmt.Sprintf("rsw_action%d=%d;", n, 10+n)
		}
		for n := 1; n <= 8; n++ {
			f.setHolding(1500+n, -n)
			f.setHolding(2513+2*n, n)
			series += fmt.Sprintf("event%[1]d_limit_raw=-%[1]d; event%[1]d_type=%[1]d;", n)
		}
		f.wantOnly(f.readAll(), series+`status1=8722; status2=32785; running=true; remote=true
			pv=250.3 °C; sp=250.0 °C; mv=45.6 %; deviation=0.3 °C; sp_group=1; pid_group=7
			rsp=77.7 °C; mv_heat=33.3 %; mv_cool=22.2 %; motor_position=51.7 %
			pv2=5.18; sp_group2=5; pid_group2=6; sp2=5.21; mv2=52.2 %; deviation2=-5.23; internal_rsp=5.24
			unit_code=0; input_type=3; linear_decimals=2; range_low=-1.0 °C; range_high=800.0 °C; input2_type=41; input2_decimals=2
			sp_low=5.0 °C; sp_high=700.0 °C; pv_ratio_raw=1001; pv_bias_raw=-4; pid_p=5.5 %; pid_i=121 s; pid_d=31 s
			hardware1=96; hardware2=97; rom_id=98; rom_item=99; rom_version=100`)
		f.wantBits(sim.Holding, 501, `alarm1 alarm2 alarm3 alarm4 alarm5 alarm6 alarm7 alarm8
			alarm9 alarm10 alarm11 alarm12 alarm13 alarm14 alarm15 alarm16`)
		f.wantBits(sim.Holding, 502, `alarm70 alarm71 alarm72 alarm73 alarm74 alarm75 alarm80 alarm81 alarm82 alarm83
			alarm94 alarm95 alarm96 alarm97 alarm98 alarm99`)
		f.wantBits(sim.Holding, 503, "event1 event2 event3 event4 event5 event6 event7 event8 -")
		f.wantBits(sim.Holding, 515, "di1 di2 di3 di4 di5 di6 di7 di8 di9 di10 di11 di12 -")
		f.wantBits(sim.Holding, 516, `rsw_assigned0 rsw_assigned1 rsw_assigned2 rsw_assigned3 rsw_assigned4 rsw_assigned5 rsw_assigned6
			rsw_assigned7 rsw_assigned8 rsw_assigned9 rsw_assigned10 rsw_assigned11 rsw_assigned12 -`)
		f.setHolding(508, 0)
		f.scan()
		f.want(f.readSlow(instrument.Needed), "pid_p=5.0 %")
	})
}

func TestSDC40GIsToldApart(t *testing.T) {
	runProtocol(t, sim.CPL, sim.SDC40G(1), "decimals = 1\ndecimals2 = 3\nfitted = ['input2']", func(f *fixture) {
		f.setHolding(508, 4)
		f.setHolding(518, 518, 519, 520, 521, 522)
		f.want(f.readAll(), `pv=25.0; pv_real=51.8; pv1_rb=51.9; pv1=52.0; pv2_rb=0.521; pv2=0.522; mv2=-; remote=-; pid_p=-
			unit_code=-; linear_decimals=-; input2_decimals=-; inputs_swapped=-
			rsw_action2=0; rsw_action3=-; rsw_action9=0; rsw_action10=-`)
		f.setHolding(501, 1<<2)
		f.want(f.scan(), "pv=invalid; pv1=52.0; pv2=over_range; pv2_rb=over_range")
	})
	runProtocol(t, sim.CPL, sim.SDC40G(1), sdc40AllOptions, func(f *fixture) {
		f.want(f.readAll(), "pv=25.0; pv2=-; mv2=-; rsp=-")
		f.wantWarning("this is an SDC40G")
	})
	runProtocol(t, sim.CPL, sim.SDC40G(1), "decimals = 1\nfitted = ['input2']", func(f *fixture) {
		f.device.SetErrorCode(sim.Holding, 2601, 99)
		f.want(f.readAll(), "pv=device_error; mv=0.0 %; pv2=-; remote=-")
		f.wantWarning("does not say whether")
		f.device.SetErrorCode(sim.Holding, 2601, 0)
		f.want(f.scan(), "pv2=0.0")
	})
}

func TestSDC40OfUnknownVariantGivesNoValueWithoutItsUnit(t *testing.T) {
	runProtocol(t, sim.CPL, sim.SDC40A(1), "decimals = 1", func(f *fixture) {
		f.simLine.SetFaults(func(q sim.Request) sim.Fault { return sim.Fault{Drop: q.Start == 2601} })
		if err := f.driver.Start(f.Context()); err == nil {
			f.Error("it starts without knowing the variant")
		}
		f.simLine.SetFaults(nil)
		f.want(f.readAll(), "pv=25.0 °C")
	})
	runProtocol(t, sim.CPL, sim.SDC40G(1), "decimals = 1\nunit = 'K'", func(f *fixture) {
		f.device.SetErrorCode(sim.Holding, 2601, 99)
		f.want(f.readAll(), "pv=25.0 K")
	})
}

func TestSDC40Diagnostics(t *testing.T) {
	runProtocol(t, sim.CPL, sim.SDC40A(1), sdc40AllOptions, func(f *fixture) {
		f.readAll()
		const both = "pv=invalid; pv2=invalid; rsp=invalid; sp=25.0 °C"
		for words, want := range map[[2]int]string{
			{1, 0}: "pv=over_range; deviation=invalid; pv2=0", {2, 0}: "pv=under_range",
			{4, 0}: "pv=25.0 °C; pv2=over_range; rsp=over_range; deviation2=invalid", {8, 0}: "pv2=under_range",
			{1<<6 | 1, 0}: "pv=burnout", {1 << 7, 0}: "pv=burnout", {1 << 8, 0}: "pv=burnout", {1 << 12, 0}: "pv=burnout",
			{1 << 9, 0}: "motor_position=burnout", {1 << 10, 0}: "motor_position=invalid", {1 << 11, 0}: "motor_position=invalid",
			{1 << 6, 1}: "pv=invalid; pv2=0", {0, 2}: "pv=25.0 °C; pv2=invalid",
			{1, 1 << 8}: both, {0, 1 << 13}: both, {0, 1 << 14}: both, {0, 1 << 15}: both, {0xE030, 0x1EFC}: "pv=25.0 °C; pv2=0",
		} {
			f.setHolding(501, words[:]...)
			f.want(f.scan(), want)
		}
		f.setHolding(3031, 1)
		f.setHolding(501, 4, 0)
		f.want(f.readAll(), "inputs_swapped=true; pv=invalid; pv2=over_range")
		f.setHolding(501, 1)
		f.want(f.scan(), "pv=over_range; pv2=invalid")
		for status, want := range map[int]string{
			0x0121: "running=false; manual=true; autotune=false; remote=false", 0xF142: "running=true; manual=false; autotune=true",
			0x0152: "autotune=true", 0x0333: "running=invalid; manual=invalid; autotune=invalid; remote=invalid; status1=819",
		} {
			f.setHolding(504, status)
			f.want(f.scan(), want)
		}
		for _, code := range []int{23, 25, 26} { // these come with numbers
			f.device.SetErrorCode(sim.Holding, 506, code)
			f.want(f.scan(), "pv=device_error; sp=device_error; running=device_error")
		}
	})
}

func TestSDC40RechecksItsDecimalsAfterAChangeOfInput(t *testing.T) {
	startHot := func(f *fixture) {
		f.device.SetLoop(1, sim.Loop{PV: 250.3, SP: 250})
		f.readAll()
	}
	runProtocol(t, sim.CPL, sim.SDC40A(1), "decimals = 1", func(f *fixture) {
		startHot(f)
		f.device.SetDecimals(1, 0)
		f.want(f.scan(), "pv=invalid; sp=invalid; deviation=invalid; mv=0.0 %")
		f.want(f.readAll(), "pv=invalid; range_high=invalid; input_type=0")
		f.wantWarning("its values are invalid")
		f.device.SetDecimals(1, 1)
		f.want(f.scan(), "pv=250.0 °C")
	})
	runProtocol(t, sim.CPL, sim.SDC40A(1), "decimals = 1", func(f *fixture) {
		startHot(f)
		f.device.SetUnit(1, "°F")
		f.want(f.scan(), "pv=482.5 °F")
		f.setHolding(3006, 9, 0) // another range at the same decimals; C7 is not a thermocouple's
		time.Sleep(31 * time.Second)
		f.readSlow(instrument.Routine)
		f.want(f.scan(), "pv=482.5 °F")
		f.wantWarning("still fits")
	})
	runProtocol(t, sim.CPL, sim.SDC40A(1), "decimals = 2\nunit = 'bar'", func(f *fixture) {
		f.want(f.readAll(), "pv=2.50 bar")
		f.setHolding(3007, 1) // a linear input keeps its word
		time.Sleep(31 * time.Second)
		f.want(f.readSlow(instrument.Routine), "range_high=80.00 bar")
		f.want(f.scan(), "pv=invalid")
	})
}
