// Package demo is a simulated heat-treatment shop: its instruments, its configuration and a few weeks of its history.
package demo

import (
	"math"
	"time"

	"looplog/internal/sim"
	"looplog/internal/sim/furnace"
)

// The devices' names. The four furnaces' batch rules are named after them.
const (
	hardening = "furnace1"
	annealing = "furnace2"
	tempering = "oven1"
	ageing    = "oven2"
	bath      = "quench"
	recorder  = "rec1"
	meter     = "meter"
)

const heaterKW = 75

var (
	hardeningDesign = furnace.Design{Ceiling: 1500, Lag: minutes(120), AlarmBand: 10, Noise: 0.12,
		LoadLags: []time.Duration{minutes(9), minutes(12), minutes(16)}}
	temperingDesign = furnace.Design{Ceiling: 1150, Lag: minutes(75), AlarmBand: 8, Noise: 0.08,
		LoadLags: []time.Duration{minutes(7), minutes(10)}}
	annealingDesign = furnace.Design{Ceiling: 1400, Lag: minutes(220), AlarmBand: 10, Noise: 0.1}
	ageingDesign    = furnace.Design{Ceiling: 360, Lag: minutes(50), AlarmBand: 5, Noise: 0.06}
	bathDesign      = furnace.Design{Ceiling: 90, Lag: minutes(35), AlarmBand: 25, Noise: 0.04}
)

var (
	hardeningSteps = []furnace.Step{step(650, 60), step(650, 60), step(850, 30), step(850, 180), step(820, 15)}
	temperingSteps = []furnace.Step{step(560, 70), step(560, 180), step(400, 35)}
	annealingSteps = []furnace.Step{step(620, 240), step(620, 150), step(350, 220)}
	ageingSteps    = []furnace.Step{step(175, 50), step(175, 390), step(90, 50)}
)

func minutes(n int) time.Duration { return time.Duration(n) * time.Minute }

func step(target float64, length int) furnace.Step {
	return furnace.Step{Target: target, Length: minutes(length)}
}

func incident(trouble furnace.Trouble, after, length int) []furnace.Incident {
	return []furnace.Incident{{Trouble: trouble, After: minutes(after), Length: minutes(length)}}
}

// shop is the state of all the equipment.
type shop struct {
	furnaces map[string][]*furnace.Furnace // by device; one for each of its loops
	loaded   bool                          // the hardening furnace held a load at the last look
}

func newShop() *shop {
	s := &shop{furnaces: map[string][]*furnace.Furnace{
		hardening: {furnace.New(hardeningDesign, 1)},
		tempering: {furnace.New(temperingDesign, 2)},
		annealing: {furnace.New(annealingDesign, 3)},
		bath:      {furnace.New(bathDesign, 4)},
	}}
	for zone := range uint64(4) {
		s.furnaces[ageing] = append(s.furnaces[ageing], furnace.New(ageingDesign, 5+zone))
	}
	const forEver = 100 * 365 * 24 * time.Hour
	s.furnaces[bath][0].Start(furnace.Run{Steps: []furnace.Step{step(60, 30), {Target: 60, Length: forEver}}})
	s.furnaces[bath][0].Advance(3 * time.Hour)
	return s
}

// view is what every instrument shows at one moment.
type view struct {
	loops map[string][]sim.Loop // by device and channel
	power float64               // of the hardening furnace, in kW
}

// look reads every sensor. A load that has left the hardening furnace since the last look goes into the bath.
func (s *shop) look(now time.Time) view {
	hot, warm := s.furnaces[hardening][0], s.furnaces[tempering][0]
	if s.loaded && !hot.Running() {
		s.furnaces[bath][0].Warm(19)
	}
	s.loaded = hot.Running()

	v := view{loops: map[string][]sim.Loop{}, power: heaterKW * hot.Power()}
	for device, loops := range s.furnaces {
		for _, f := range loops {
			v.loops[device] = append(v.loops[device], f.Controller())
		}
	}
	hour := float64(now.Hour()) + float64(now.Minute())/60
	air := sim.Loop{PV: furnace.Ambient + 3*math.Sin((hour-9)*math.Pi/12)}
	v.loops[recorder] = []sim.Loop{hot.Load(0), hot.Load(1), hot.Load(2), warm.Load(0), warm.Load(1), air}
	return v
}

// recorderTags name the recorder's channels.
var recorderTags = []string{"F1 LOAD TOP", "F1 LOAD MIDDLE", "F1 LOAD CORE", "O1 LOAD TOP", "O1 LOAD CORE", "SHOP AIR"}

func (s *shop) advance(d time.Duration) {
	for _, loops := range s.furnaces {
		for _, f := range loops {
			f.Advance(d)
		}
	}
}
