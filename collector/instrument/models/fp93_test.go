package models_test

import (
	"fmt"
	"testing"

	"looplog/collector/instrument"
	"looplog/internal/sim"
)

func newFP93() *sim.Device { return sim.FP93(1) }

func TestFP93GivesEveryPoint(t *testing.T) {
	runEachProtocol(t, newFP93, "", func(f *fixture) {
		f.setHolding(0x0100, 2503, 2500, 456, 0, 0, 0, 0, 3)
		f.setHolding(0x0120, 0x8401, 2, 0, 5, 7, 0x0130, 4)
		f.setHolding(0x0114, -10, 7990)
		f.setHolding(0x0300, 1234)
		f.setHolding(0x030A, 50, 7000)
		f.setHolding(0x0510, 5, 6005)
		f.setHolding(0x0520, 12)
		f.setHolding(0x0701, -15)
		pids := ""
		for n := 1; n <= 6; n++ {
			f.setHolding(0x0400+8*(n-1), 30+n, 120+n, 40+n)
			pids += fmt.Sprintf("pid%[1]d_p=3.%[1]d %%; pid%[1]d_i=12%[1]d s; pid%[1]d_d=4%[1]d s;", n)
		}
		f.wantOnly(f.readAll(), pids+`pv=250.3 °C; sp=250.0 °C; mv=45.6 %; pid_group=3
			running=true; ramp_up=true; program_mode=true; pattern=2; pattern_repeat=5; step=7; step_remaining=90 min; program_pid_group=4
			model=FP93; unit_code=0; range_code=5; decimals=1; scale_low=-1.0 °C; scale_high=799.0 °C; time_unit_code=0
			fix_sp=123.4 °C; sp_low=5.0 °C; sp_high=700.0 °C; pv_bias=-1.5 °C
			event1_type=1; event2_type=2; event3_type=5
			event1_fix_setpoint=10.0 °C; event2_fix_setpoint=-10.0 °C; event3_fix_setpoint=600.5 °C
			do1_type=device_error; do2_type=12; do3_type=device_error; do4_type=device_error`)
		f.wantBits(sim.Holding, 0x0104, "autotune manual - - - - - - comm_mode autotune_wait")
		f.wantBits(sim.Holding, 0x0105, "event1 event2 event3 do1 do2 do3 do4 -")
		f.wantBits(sim.Holding, 0x010B, "di1 di2 di3 di4 -")
		f.wantBits(sim.Holding, 0x0120, "running hold soak_wait - - - - - ramp_down soak ramp_up - - - - program_mode")
		if got := f.alarmPoints(); got != "event1 event2 event3" {
			f.Errorf("the alarms are %q: do2 only says that the program runs", got)
		}
	})
}

func TestFP93SpecialWords(t *testing.T) {
	runEachProtocol(t, newFP93, "", func(f *fixture) {
		f.readAll()
		for _, c := range []struct {
			at    int
			words []int
			want  string
		}{
			{0x0100, []int{0x7FFF}, "pv=over_range; sp=25.0 °C"},
			{0x0100, []int{0x8000}, "pv=under_range"},
			{0x0100, []int{0x7FFE, 0x7FFE, 0x7FFE}, "pv=invalid; sp=invalid; mv=invalid"},
			{0x0100, []int{0xFFFF, 0xFFFF, 0xFFFF}, "pv=-0.1 °C; sp=-0.1 °C; mv=-0.1 %"},
			{0x0120, []int{0x7FFE, 2, 0, 1, 3, 0x0130, 1}, `running=false; hold=false; soak_wait=false
				ramp_up=false; soak=false; ramp_down=false; program_mode=invalid; pattern=invalid
				pattern_repeat=invalid; step=invalid; step_remaining=invalid; program_pid_group=invalid`},
			{0x0120, []int{0x0001}, "running=true; program_mode=false; pattern=invalid"},
			{0x0120, []int{0x8000}, "running=false; program_mode=true; step=invalid"},
			{0x0120, []int{0x8001, 0x7FFE, 0, 1, 3, 0x9959}, "pattern=invalid; step=3; step_remaining=5999 min"},
			{0x0125, []int{0x0160}, "step_remaining=invalid"},
			{0x0125, []int{0x0A00}, "step_remaining=invalid"},
		} {
			f.setHolding(c.at, c.words...)
			f.want(f.scan(), c.want)
		}
	})
}

func TestFP93DecimalsFollowTheRange(t *testing.T) {
	runEachProtocol(t, newFP93, "", func(f *fixture) {
		f.setHolding(0x0100, 483)
		for _, c := range []struct {
			unit, code, decimals int
			want                 string
		}{
			{1, 5, 0, "483 °F"}, {1, 34, 1, "48.3 °F"}, {0, 6, 0, "483 °C"}, {0, 92, 3, "0.483"}, {0, 60, 2, "4.83"},
			{0, 5, 4, "invalid"}, {1, 5, 1, "483 °F"},
		} {
			f.setHolding(0x0110, c.unit, c.code, 0, c.decimals)
			f.want(f.readAll(), "mv=0.0 %; pv="+c.want)
		}
		f.wantWarning("the range is followed")
		f.wantWarning("not 0 to 3")
	})
}

func TestFP93RereadsItsTimeUnitWhenAProgramStarts(t *testing.T) {
	runEachProtocol(t, newFP93, "", func(f *fixture) {
		f.busy = true
		f.readAll()
		f.setHolding(0x0819, 1)
		f.setHolding(0x0120, 0x8201, 1, 0, 1, 1, 0x0130, 1)
		f.want(f.scan(), "step_remaining=90 s")
	})
}

func TestFP93InEachFraming(t *testing.T) {
	for _, control := range []string{"stx", "at"} {
		for _, bcc := range []string{"add", "add-twos", "xor", "none"} {
			device := newFP93()
			device.Control, device.BCC = control, bcc
			runProtocol(t, sim.Shimaden, device, fmt.Sprintf("control = %q\nbcc = %q", control, bcc), func(f *fixture) {
				f.want(f.readAll(), "pv=25.0 °C")
				found, err := findModel(f, "shimaden-fp93").Identify(f.Context(), f.link)
				want := fmt.Sprintf(`[{control %q  false} {bcc %q  false}]`, control, bcc)
				if control == "stx" && bcc == "add" {
					want = "[]"
				}
				if got := fmt.Sprint(found.Keys); err != nil || got != want {
					f.Errorf("Identify gives %s, %v; want %s", got, err, want)
				}
			})
		}
	}
}

func TestFP93WarnsOfALineWithoutAnyCheck(t *testing.T) {
	options, _, err := loadOptions(t, sim.Shimaden, "shimaden-fp93", 1, `bcc = "none"`)
	if err != nil {
		t.Fatal(err)
	}
	for format, want := range map[string]int{"8N1": 1, "7E1": 0} {
		if got := options.NewDriver(instrument.Link{Protocol: instrument.Shimaden, Format: format}).Warnings(); len(got) != want {
			t.Errorf("at %s the warnings are %q, want %d", format, got, want)
		}
	}
}
