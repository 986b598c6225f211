package demo

import (
	"testing"
	"testing/synctest"
	"time"

	"looplog/internal/sim"
)

func TestTheFirstMinuteHasSomethingToWatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		seen := map[string]bool{}
		l := newLiveShop(newShop(), func(v snapshot, _ time.Time) {
			for _, loops := range v.loops {
				for _, loop := range loops {
					for what, now := range map[string]bool{
						"a ramp": loop.Slope > 0, "a soak": loop.Running && loop.Slope == 0 && loop.PV > 500, "cooling": loop.Slope < 0,
						"an alarm": loop.HighAlarm || loop.LowAlarm, "a broken sensor": loop.Sensor == sim.SensorOpen,
					} {
						seen[what] = seen[what] || now
					}
				}
			}
		})
		for range 60 {
			time.Sleep(time.Second)
			l.refresh()
		}
		for what, ok := range seen {
			if !ok {
				t.Errorf("the first minute lacks %s", what)
			}
		}
	})
}
