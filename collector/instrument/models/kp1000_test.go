package models_test

import (
	"testing"

	"looplog/collector/instrument"
	"looplog/internal/sim"
)

func newKP1000() *sim.Device { return sim.KP1000(1) }

// runFittedKP1000 runs a test on a KP1000 with a second output and time signals.
func runFittedKP1000(t *testing.T, test func(*fixture)) {
	t.Helper()
	runProtocol(t, sim.ModbusRTU, newKP1000(), "outputs = 2\ntime_signal_on = 0", test)
	runProtocol(t, sim.ModbusASCII, newKP1000(), "outputs = 2\ntime_signal_on = 0", test)
	for _, address := range []int{7, 0} {
		device := sim.KP1000(address)
		device.Set(sim.KPPanel, sim.KPOutput2, 1)
		runProtocol(t, sim.ChinoPrivate, device, "", test)
	}
}

func TestKP1000GivesEveryPoint(t *testing.T) {
	runFittedKP1000(t, func(f *fixture) {
		f.device.Set(sim.Input, 100, 25034, 0, 2550)
		f.device.Set(sim.Input, 104, 425, 2, -50, 1, 8500, 101, -102, 103, 104, 55, 61, 31, -50, 1050, -1000, 1000, -125)
		f.device.Set(sim.Input, 125, 3, 5, 1, 23, 2, 1)
		f.device.Set(sim.Input, 133, 777)
		f.device.Set(sim.Input, 140, 0x0902, 0x8005, 0, 0x1D)
		f.device.Set(sim.Discrete, 116, 1, 0, 0, 0, 0, 0, 0, 1)
		f.device.Set(sim.KPPanel, sim.KPWaitAlarm, 1, 1)
		f.setHolding(10, 2)
		f.setHolding(40, 0x0000)
		f.setHolding(45, 0x0400)
		f.setHolding(9066, 4)
		f.setHolding(9515, 2)
		f.setHolding(9520, 1)
		f.setHolding(9532, 1)
		protocolOnly := "alarm_word=32773; time_signal_word=29; feedback_raw=777; mode11_locked=true; " +
			"mode12_locked=false; wait_alarm=-; soak_wait=-"
		if f.speaks(sim.ChinoPrivate) {
			protocolOnly = "wait_alarm=true; soak_wait=true; ad_error=-; mode11_locked=-"
		}
		f.wantOnly(f.readAll(), protocolOnly+`
			pv=250.34 °C; pv_status=0; sp=255.0 °C; mv=42.5 %; mv_status=2; autotune=true; mv2=-5.0 %; mv2_status=1; manual2=true
			pattern=3; step=5; program_time=4980 s; time_mode=2; run_state=4; running=true; hold=true
			alarm1=true; alarm4_standby=true; event2=true; constant_mode=true; key_lock=true; slave=true
			mode1_locked=true; mode8_locked=true
			sp_target=850.0 °C; alarm1_limit=10.1 °C; alarm2_limit=-10.2 °C; alarm3_limit=10.3 °C; alarm4_limit=10.4 °C
			alarm1_deviation=true; alarm2_deviation=true; alarm2_low=true; alarm4_low=true
			pid_p=5.5 %; pid_i=61 s; pid_d=31 s; mv_low=-5.0 %; mv_high=105.0 %; pv_offset=-0.125 °C
			input_type=5; unit_code=0; sp_decimals=1; pv_decimals=2; range_low=-200.0 °C; range_high=1370.0 °C`)
		for bit, name := range []string{"alarm2", "alarm2_standby", "alarm3", "alarm3_standby"} {
			f.wantBits(sim.Discrete, 118+bit, name)
		}
		f.device.Set(sim.Input, 143, 0x0A)
		f.device.Set(sim.Input, 105, 1)
		f.want(f.scan(), "event1=true; event2=false; event3=true; event4=false; event5=true; manual=true; autotune=false")
	})
}

func TestKP1000States(t *testing.T) {
	runFittedKP1000(t, func(f *fixture) {
		f.readAll()
		f.device.Set(sim.KPPanel, sim.KPPointInTime, 1, 1)
		for state, want := range map[int]string{
			1: "run_state=1; running=false; hold=false; ended=false", 2: "run_state=2; running=true; hold=false", 3: "running=true",
			4: "run_state=4; running=true; hold=true", 5: "run_state=5; running=false; ended=true", 6: "run_state=6; running=true",
			0: "run_state=invalid; running=invalid; hold=invalid; ended=invalid",
		} {
			f.setHolding(9066, state)
			f.want(f.scan(), want)
		}
		for unit, want := range []string{"183600 s", "7380 s", "123 s"} {
			f.device.Set(sim.Input, 127, 2, 3, 0, unit)
			f.want(f.scan(), "time_mode=0; mv2=25.0 %; program_time="+want)
		}
		for words, want := range map[[2]int]string{
			{32767, 1}: "over_range", {-32768, 2}: "under_range", {9999, 0}: "999.9 °C", {250, 3}: "invalid",
		} {
			f.device.Set(sim.Input, 100, words[:]...)
			f.want(f.scan(), "pv="+want)
		}
		f.device.Set(sim.Input, 100, 250, 0)
		f.busy = true
		for _, bit := range []int{1, 4} {
			f.device.Set(sim.Input, 142, 1)
			f.device.Set(sim.Discrete, bit, 1)
			f.want(f.scan(), "pv=invalid; fault=true")
			f.device.Set(sim.Input, 142, 0)
			f.device.Set(sim.Discrete, bit, 0)
			f.want(f.scan(), "pv=25.0 °C; fault=false")
		}
		f.device.Set(sim.Input, 126, 9)
		f.device.Set(sim.Input, 108, 9000)
		f.scan()
		f.want(f.readSlow(instrument.Needed), "sp_target=900.0 °C")
	})
}

func TestKP1000Inputs(t *testing.T) {
	runEachProtocol(t, newKP1000, "", func(f *fixture) {
		f.device.Set(sim.KPPanel, sim.KPTimeSignals, 0)
		f.want(f.readAll(), "mv2=invalid; mv2_status=invalid; manual2=invalid; event1=invalid; event5=invalid")
		f.setHolding(0, 36, 0, 0, 4, 20, -100, 1600, 2)
		f.want(f.readAll(), "pv=25.0; sp=2.50; range_low=-1.00; range_high=16.00")
		f.setHolding(0, 52, 2)
		f.want(f.readAll(), "pv=25.0 K; range_high=0.20 K")
		f.setHolding(0, 5, 1)
		f.setHolding(30, 0x0202)
		f.want(f.readAll(), "pv=25.0; unit_code=1; alarm1_limit=invalid; alarm1_low=invalid; alarm1_deviation=invalid; alarm2_low=true")
	})
	runProtocol(t, sim.ModbusRTU, newKP1000(), "time_signal_on = 1", func(f *fixture) {
		f.want(f.readAll(), "event1=true")
		f.wantBits(sim.Discrete, 1, "ad_error")
		f.wantBits(sim.Discrete, 4, "calibration_error")
		f.device.Set(sim.Input, 100, 32767)
		f.want(f.scan(), "pv=over_range")
		f.device.Set(sim.Input, 100, 250)
		f.setHolding(10, 5)
		f.want(f.readAll(), "pv=invalid; sp=25.0 °C")
	})
}

func TestKP1000PrivateTexts(t *testing.T) {
	runProtocol(t, sim.ChinoPrivate, newKP1000(), "", func(f *fixture) {
		f.readAll()
		for text, want := range map[string]string{
			" 1, 3, 5,0,   253.4,   255.0,1,2,  1,23,0,    42.5,0,     0.0,": "pv=253.4 °C; sp=255.0 °C; program_time=4980 s; time_mode=0; mv=42.5 %",
			" 1,03,05,0,-  12.30,+0012345,4,1,001.23,0,-0004.50,0,     0.0,": "pv=-12.30 °C; sp=12345 °C; program_time=83 s; time_mode=3; mv=-4.50 %; step=5",
			" 1, 3, 5,1,   999.9,   255.0,1,2,999,99,0,   999.9,0,     0.0,": "pv=over_range; program_time=invalid; mv=invalid",
			" 1,  , 5,0,    1e+3,   25 .0,0,2,  1,23,0,        ,0,     0.0,": "pv=invalid; sp=invalid; mv=invalid; pattern=invalid; time_mode=invalid; step=5",
			" 1, 3, 5,0,  1,53.4,   255.0,1,2,  1,23,0,    42.5,0,     0.0,": "pv=invalid; sp=invalid; mv=invalid",
		} {
			f.device.SetReply(" 1, 1,", text)
			f.want(f.scan(), want)
		}
		f.device.SetReply(" 1, 1,", "")
		f.device.Nak(" 1, 8,", 99)
		f.want(f.scan(), "pv=25.0 °C; alarm1=device_error; running=false")
		f.device.Set(sim.KPPanel, sim.KPSetter, 1)
		if err := f.driver.Start(f.Context()); !isWrongModel(err) {
			f.Errorf("a setter's dummy PV is accepted: %v", err)
		}
	})
}
