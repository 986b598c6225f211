package furnace_test

import (
	"math"
	"testing"
	"time"

	"looplog/internal/sim"
	"looplog/internal/sim/furnace"
)

var (
	design = furnace.Design{
		MaxRise: 1500, Lag: 2 * time.Hour, LoadLags: []time.Duration{10 * time.Minute}, AlarmBand: 10, Noise: 0.1,
	}
	steps = []furnace.Step{
		{Target: 850, Length: 100 * time.Minute},
		{Target: 850, Length: 3 * time.Hour},
		{Target: 700, Length: time.Hour},
	}
)

func furnaceAfter(d time.Duration, run furnace.Run) *furnace.Furnace {
	f := furnace.New(design, 1)
	run.Steps = steps
	f.Start(run)
	f.Advance(d)
	return f
}

func TestRampSoakAndCool(t *testing.T) {
	for _, c := range []struct {
		minutes, step, slope int
		pv                   float64
	}{{50, 1, 1, 437}, {200, 2, 0, 850}, {310, 3, -1, 775}} {
		got := furnaceAfter(time.Duration(c.minutes)*time.Minute, furnace.Run{}).Controller()
		if got.Step != c.step || got.Slope != c.slope || math.Abs(got.PV-c.pv) > 3 || got.LowAlarm || got.HighAlarm {
			t.Errorf("after %d minutes: %+v, want step %d near %v", c.minutes, got, c.step, c.pv)
		}
	}
	if got := furnaceAfter(20*time.Hour, furnace.Run{}).Controller(); got.Running || got.MV != 0 || got.PV > 30 {
		t.Errorf("long after the end: %+v", got)
	}
}

func TestWornHeaterIsSlower(t *testing.T) {
	fresh, worn := furnaceAfter(100*time.Minute, furnace.Run{}), furnaceAfter(100*time.Minute, furnace.Run{Wear: 0.15})
	if behind := fresh.Load(0).PV - worn.Load(0).PV; behind < 20 {
		t.Errorf("the worn heater's load is only %.1f behind", behind)
	}
}

func TestIncidents(t *testing.T) {
	during := func(kind furnace.IncidentKind, d time.Duration) *furnace.Furnace {
		incident := furnace.Incident{Kind: kind, After: 3 * time.Hour, Length: 5 * time.Minute}
		return furnaceAfter(3*time.Hour+d, furnace.Run{Incidents: []furnace.Incident{incident}})
	}
	for _, kind := range []furnace.IncidentKind{furnace.DoorOpen, furnace.HeaterTrip} {
		if !during(kind, 4*time.Minute).Controller().LowAlarm || during(kind, 80*time.Minute).Controller().LowAlarm {
			t.Errorf("incident %d does not raise an alarm that clears again", kind)
		}
	}
	if during(furnace.BrokenSensor, time.Minute).Load(0).Sensor != sim.SensorOpen {
		t.Error("the broken sensor is not open")
	}
}

func TestCycleRestsBetweenRuns(t *testing.T) {
	c := furnace.Cycle{
		Furnace: furnace.New(design, 1), Speed: 340, Wait: 2 * time.Second, Rest: 10 * time.Second,
		Next: func(n int) furnace.Run { return furnace.Run{Pattern: n + 1, Steps: steps} },
	}
	for i, want := range []struct {
		later   time.Duration
		pattern int
	}{{time.Second, 0}, {30 * time.Second, 1}, {35 * time.Second, 0}, {10 * time.Second, 2}} {
		c.Advance(want.later)
		if c.Controller().Pattern != want.pattern {
			t.Errorf("look %d: pattern %d, want %d", i, c.Controller().Pattern, want.pattern)
		}
	}
}
