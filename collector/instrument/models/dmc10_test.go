package models_test

import (
	"fmt"
	"testing"

	"looplog/internal/sim"
)

func newTwoChannelDMC10() *sim.Device { return sim.DMC10(1, 2) }

func newFourChannelDMC10() *sim.Device { return sim.DMC10(1, 4) }

func TestDMC10GivesEveryChannelItsOwnWords(t *testing.T) {
	runEachProtocol(t, newFourChannelDMC10, "channels = 4", func(f *fixture) {
		f.setHolding(1004, 2503, 2504, -2505, 2506, 11, 12, 13, 14, 1, 2, 3, 4)
		f.setHolding(1020, 456, -100, 1100, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 0, 1, 71, 72, 0, 0, 0, 1)
		f.setHolding(1075, 11, 12, 13, 0, 21, 22, 23, 0, 31, 32, 33, 0, 41, 42, 43, 0, 1, 2, 3, 4)
		f.setHolding(3201, 0, 1, 2, 1)
		f.setHolding(3211, -1, -2, -3, -4)
		f.setHolding(3421, 1, 0, 22, 1, 0, 2000)
		f.setHolding(3439, 1, 0, 41, 3, -2000, 10000)
		f.setHolding(3457, 0, 0, 11, 1, 0, 1600) // an R thermocouple has no decimals, whatever the word says
		f.want(f.readAll(), `ch1.pv=250.3 °C; ch2.pv=250.4 °F; ch3.pv=-2.505; ch4.pv=2506 °C
			ch1.sp=1.1 °C; ch2.sp=1.2 °F; ch3.sp=0.013; ch4.sp=14 °C
			ch1.sp_group=1; ch4.sp_group=4; ch1.mv=45.6 %; ch2.mv=-10.0 %; ch3.mv=110.0 %; ch1.manual=false; ch2.manual=true
			ch1.running=true; ch2.running=false; ch3.running=true; ch4.running=false; ch1.remote=false; ch2.remote=true; ch3.remote=-
			ch3.autotune=false; ch4.autotune=true; ch1.motor_count=71; ch2.motor_count=72; ch1.mv2=-; ch1.mv_heat=-; ch1.valve_position=-
			ch1.p=1.1 %; ch1.i=12 s; ch1.d=13 s; ch4.p=4.1 %; ch4.i=42 s; ch4.d=43 s; ch1.pid_result=0.1 %; ch4.pid_result=0.4 %
			ch1.control_mode=0; ch3.control_mode=2; ch1.pv_bias=-0.1 °C; ch3.pv_bias=-0.003
			ch2.unit_code=1; ch3.input_type=41; ch3.decimals=3
			ch3.range_low=-2.000; ch3.range_high=10.000; heat_cool=false; remote_sp=false; valve_mode=0
			ch1.valve_estimated=invalid; ct1=-; ct1_valid=-; di1=-; do1=-`)
	})
}

func TestDMC10Bits(t *testing.T) {
	runEachProtocol(t, newFourChannelDMC10, "channels = 4", func(f *fixture) {
		f.setHolding(3275, 3)
		f.readAll()
		f.wantBits(sim.Holding, 1001, `pv_error memory_error - - - ch1.motor_adjust_error ch2.motor_adjust_error -
			ch1.pv_error ch2.pv_error ch3.pv_error ch4.pv_error - ram_parameter_error ram_calibration_error eeprom_error`)
		f.wantBits(sim.Holding, 1002, `ch1.alarm_over ch2.alarm_over ch3.alarm_over ch4.alarm_over
			ch1.alarm_under ch2.alarm_under ch3.alarm_under ch4.alarm_under
			ch1.alarm_cj ch2.alarm_cj ch3.alarm_cj ch4.alarm_cj ch1.alarm_ad ch2.alarm_ad ch3.alarm_ad ch4.alarm_ad`)
		f.wantBits(sim.Holding, 1003, `ch1.selftune_wait - ch1.valve_estimated ch1.motor_adjusting
			ch2.selftune_wait - ch2.valve_estimated ch2.motor_adjusting
			ch3.selftune_wait - ch1.motor_drive_a ch1.motor_drive_b ch4.selftune_wait - ch2.motor_drive_a ch2.motor_drive_b`)
		f.wantBits(sim.Holding, 1044, "event1 event2 event3 event4 event5 event6 event7 event8 rsw1 rsw2 rsw3 rsw4 rsw5 rsw6 rsw7 rsw8")
		f.wantBits(sim.Holding, 1045, "- - - - bus_in1 bus_in2 bus_in3 bus_in4 -")
		f.wantBits(sim.Holding, 1046, "- - - - bus_out1 bus_out2 bus_out3 bus_out4 out1 out2 out3 out4 - - - -")
	})
}

func TestDMC10Options(t *testing.T) {
	for option, c := range map[string]struct{ di, do, ct string }{
		"00": {"- - - -", "- - - -", "-"},
		"01": {"- - - -", "do1 do2 do3 do4", "12.5 A"},
		"02": {"di1 di2 di3 di4", "- - - -", "12.5 A"},
		"03": {"- - - -", "do1 do2 do3 do4", "-"},
		"04": {"di1 di2 di3 di4", "- - - -", "-"},
		"05": {"- - - -", "do1 do2 do3 do4", "12.5 A"},
		"06": {"di1 di2 - -", "- - do3 do4", "12.5 A"},
	} {
		runEachProtocol(t, newTwoChannelDMC10, fmt.Sprintf("channels = 2\noption = %q", option), func(f *fixture) {
			f.setHolding(1003, 1<<5)
			f.setHolding(1047, 333, 125)
			got := f.readAll()
			f.want(got, "ch3.pv=-; out3=-; ct3_valid=-; ch2.mv2=invalid; ch1.mv_heat=invalid; ct2="+c.ct)
			if c.ct != "-" {
				f.want(got, "ct1=invalid; ct1_valid=false; ct2_valid=true")
			}
			f.wantBits(sim.Holding, 1045, c.di)
			f.wantBits(sim.Holding, 1046, c.do)
		})
	}
}

func TestDMC10Quality(t *testing.T) {
	runEachProtocol(t, newTwoChannelDMC10, "channels = 2", func(f *fixture) {
		f.setHolding(3423, 22)
		f.readAll()
		for alarms, want := range map[int]string{
			0x0001: "ch1.pv=over_range; ch2.pv=25.0 °C; ch1.sp=25.0 °C", 0x0020: "ch2.pv=under_range",
			0x0303: "ch1.pv=invalid; ch2.pv=burnout", 0x2222: "ch2.pv=invalid", 0xCCCC: "ch1.pv=25.0 °C; ch2.pv=25.0 °C",
		} {
			f.setHolding(1002, alarms)
			f.want(f.scan(), want)
		}
		f.setHolding(1002, 0)
		f.setHolding(3405, 0)
		f.want(f.readAll(), "ch1.pv=invalid; ch1.sp=invalid; ch1.mv=invalid; ch1.running=invalid; ch2.pv=25.0 °C")
	})
}

func TestDMC10Modes(t *testing.T) {
	runEachProtocol(t, newTwoChannelDMC10, "channels = 2\noption = '01'", func(f *fixture) {
		f.setHolding(1024, 101, 102, 201, 202)
		f.setHolding(1097, 555, 666)
		f.setHolding(3513, 1)
		f.want(f.readAll(), "heat_cool=true; ch1.mv_heat=10.1 %; ch2.mv_heat=10.2 %; ch1.mv2=20.1 %; ch2.mv2=20.2 %; ch2.pv=25.0 °C")
		f.setHolding(3275, 1)
		f.want(f.readAll(), "ch1.valve_position=55.5 %; ch2.valve_position=-; ch1.pv=25.0 °C; ch2.pv=invalid; ch2.running=invalid")
		for _, mode := range []int{3275, 3513, 3519} {
			f.device.Remove(sim.Holding, mode)
		}
		f.want(f.readAll(), "ch2.pv=25.0 °C; ch1.mv2=invalid; ch1.valve_position=-; valve_mode=device_error")
	})
	runEachProtocol(t, newFourChannelDMC10, "channels = 4", func(f *fixture) {
		f.setHolding(3519, 1)
		f.want(f.readAll(), "remote_sp=true; ch2.pv=25.0 °C; ch3.pv=invalid; ch4.sp=invalid")
		f.setHolding(3519, 0)
		f.setHolding(3275, 2)
		f.setHolding(1097, 555, 666)
		f.want(f.readAll(), "ch2.valve_position=66.6 %; ch3.pv=invalid")
	})
}

func TestDMC10Events(t *testing.T) {
	runEachProtocol(t, newTwoChannelDMC10, "channels = 2\nunits = { ch2 = 'bar' }", func(f *fixture) {
		f.setHolding(3421, 0, 0, 41, 2)
		for k, words := range [][]int{{1, 1}, {3, 2}, {17, 2}, {18, 1}, {16, 1}, {27, 1}, {4, 5}, {30, 1}} {
			f.setHolding(3001+17*k, words[0], words[1], 0, 120+k, 450+k)
			f.setHolding(1051+3*k, k, 10+k, 20+k)
		}
		f.setHolding(1100, 0x0802)
		f.want(f.readAll(), `event1_main=12.0 °C; event1_sub=invalid; event2_main=1.21 bar; event2_sub=4.51 bar
			event3_main=12.2 A; event3_sub=45.2 A
			event4_main=12.3 A; event4_sub=invalid; event5_main=invalid; event6_sub=45.5 °C; event7_main=invalid; event8_main=invalid
			event8_type=30; event7_channel=5; event1_delay_m=10; event8_delay_h=7; event8_delay_m=17; event8_delay_s=27; event6_delay_m=15
			comm_di1=false; comm_di2=true; comm_di12=true; ch2.pv=2.50 bar`)
		for _, s := range f.scanSamples() {
			if s.Point == "event5" && s.Alarm || s.Point == "event1" && !s.Alarm {
				f.Errorf("%s has Alarm %t: event 1 is a limit and event 5 a timer", s.Point, s.Alarm)
			}
		}
	})
	runEachProtocol(t, newTwoChannelDMC10, "channels = 2", func(f *fixture) {
		f.setHolding(3001, 1, 6, 0, 3000)
		f.want(f.readAll(), "event1_main=300.0 °C")
	})
}

func TestDMC10WithoutItsOptionalWords(t *testing.T) {
	runEachProtocol(t, newFourChannelDMC10, "channels = 4", func(f *fixture) {
		for _, address := range []int{1051, 1091, 1100, 3802} {
			f.device.Remove(sim.Holding, address)
		}
		f.want(f.readAll(), "ch1.pv=25.0 °C; ch4.d=30 s; comm_di1=device_error; ch1.pid_result=device_error")
	})
}
