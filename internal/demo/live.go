// This file runs the shop's furnaces, sped up, while the instruments are served.

package demo

import (
	"sync"
	"time"

	"looplog/internal/sim"
	"looplog/internal/sim/furnace"
)

// quickPattern is the program number of the live runs, which go far faster than those of the history
// so that there is something to watch.
const quickPattern = 4

// liveShop advances a shop as real time passes. It does work only when an instrument gets a request.
type liveShop struct {
	show func(v snapshot, now time.Time)

	mu          sync.Mutex
	shop        *shop
	cycles      []*furnace.Cycle
	start, last time.Time
}

func newLiveShop(s *shop, show func(snapshot, time.Time)) *liveShop {
	l := &liveShop{shop: s, show: show, start: time.Now(), last: time.Now()}
	repeat := func(device string, speed, waitSeconds int, steps []furnace.Step, incidents ...[]furnace.Incident) {
		for _, f := range s.furnaces[device] {
			l.cycles = append(l.cycles, &furnace.Cycle{
				Furnace: f, Speed: speed, Wait: time.Duration(waitSeconds) * time.Second, Rest: 45 * time.Second,
				Next: func(n int) furnace.Run {
					return furnace.Run{Pattern: quickPattern, Steps: steps, Incidents: incidents[n%len(incidents)]}
				},
			})
		}
	}
	repeat(hardening, 60, 4, hardeningSteps, nil, incident(furnace.BrokenSensor, 230, 40), incident(furnace.HeaterTrip, 240, 20))
	repeat(tempering, 120, 8, temperingSteps, nil, nil, incident(furnace.DoorOpen, 150, 3))
	repeat(annealing, 720, 4, annealingSteps, nil, nil, nil, incident(furnace.BrokenSensor, 300, 60))
	repeat(ageing, 120, 4, ageingSteps, incident(furnace.DoorOpen, 62, 10), nil)
	l.cycles = append(l.cycles, &furnace.Cycle{Furnace: s.furnaces[quenchBath][0], Speed: 60})
	show(s.readSensors(l.last), l.last)
	return l
}

func (l *liveShop) refresh() {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	elapsed := now.Sub(l.last)
	if elapsed < 100*time.Millisecond {
		return
	}
	l.last = now
	for _, c := range l.cycles {
		c.Advance(min(elapsed, 10*time.Minute)) // nothing read the instruments meanwhile, so the rest can be skipped
	}
	v := l.shop.readSensors(now)
	// The recorder's last sensor is open for ten seconds in every five minutes.
	if age := now.Sub(l.start) % (5 * time.Minute); age > 20*time.Second && age < 30*time.Second {
		v.loops[recorder][len(recorderTags)-1].Sensor = sim.SensorOpen
	}
	l.show(v, now)
}

// attachShop makes the instruments show the shop's live state. Call it before serving.
func (r *Rig) attachShop(s *shop) {
	devices := r.devices()
	l := newLiveShop(s, func(v snapshot, now time.Time) {
		for _, d := range devices {
			d.show(v, now)
		}
	})
	for _, d := range devices {
		d.Refresh = l.refresh
	}
}
