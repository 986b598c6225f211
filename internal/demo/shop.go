// This file models the shop's equipment: its furnaces, their programs, and what their sensors read.

package demo

import (
	"math"
	"time"

	"looplog/internal/sim"
	"looplog/internal/sim/furnace"
)

// The devices' names. The four furnaces' batch rules are named after them.
const (
	hardening  = "furnace1"
	annealing  = "furnace2"
	tempering  = "oven1"
	ageing     = "oven2"
	quenchBath = "quench"
	recorder   = "rec1"
	meter      = "meter"
)

const heaterKW = 75

var (
	hardeningDesign = furnace.Design{MaxRise: 1500, Lag: minutes(120), AlarmBand: 10, Noise: 0.12,
		LoadLags: []time.Duration{minutes(9), minutes(12), minutes(16)}}
	temperingDesign = furnace.Design{MaxRise: 1150, Lag: minutes(75), AlarmBand: 8, Noise: 0.08,
		LoadLags: []time.Duration{minutes(7), minutes(10)}}
	annealingDesign = furnace.Design{MaxRise: 1400, Lag: minutes(220), AlarmBand: 10, Noise: 0.1}
	ageingDesign    = furnace.Design{MaxRise: 360, Lag: minutes(50), AlarmBand: 5, Noise: 0.06}
	bathDesign      = furnace.Design{MaxRise: 90, Lag: minutes(35), AlarmBand: 25, Noise: 0.04}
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

func incident(kind furnace.IncidentKind, after, length int) []furnace.Incident {
	return []furnace.Incident{{Kind: kind, After: minutes(after), Length: minutes(length)}}
}

// shop is the state of all the equipment.
type shop struct {
	furnaces map[string][]*furnace.Furnace // by device; one for each of its loops
	loaded   bool                          // the hardening furnace held a load at the last readSensors
}

func newShop() *shop {
	s := &shop{furnaces: map[string][]*furnace.Furnace{
		hardening:  {furnace.New(hardeningDesign, 1)},
		tempering:  {furnace.New(temperingDesign, 2)},
		annealing:  {furnace.New(annealingDesign, 3)},
		quenchBath: {furnace.New(bathDesign, 4)},
	}}
	for zone := range uint64(4) {
		s.furnaces[ageing] = append(s.furnaces[ageing], furnace.New(ageingDesign, 5+zone))
	}
	const forEver = 100 * 365 * 24 * time.Hour
	s.furnaces[quenchBath][0].Start(furnace.Run{Steps: []furnace.Step{step(60, 30), {Target: 60, Length: forEver}}})
	s.furnaces[quenchBath][0].Advance(3 * time.Hour)
	return s
}

// snapshot is what every instrument shows at one moment.
type snapshot struct {
	loops map[string][]sim.Loop // by device and channel
	power float64               // of the hardening furnace, in kW
}

// readSensors reads every sensor. A load that has left the hardening furnace since the last call warms the quench bath.
func (s *shop) readSensors(now time.Time) snapshot {
	hardeningFurnace, temperingOven := s.furnaces[hardening][0], s.furnaces[tempering][0]
	if s.loaded && !hardeningFurnace.Running() {
		s.furnaces[quenchBath][0].Warm(19)
	}
	s.loaded = hardeningFurnace.Running()

	v := snapshot{loops: map[string][]sim.Loop{}, power: heaterKW * hardeningFurnace.Power()}
	for device, loops := range s.furnaces {
		for _, f := range loops {
			v.loops[device] = append(v.loops[device], f.Controller())
		}
	}
	hour := float64(now.Hour()) + float64(now.Minute())/60
	air := sim.Loop{PV: furnace.Ambient + 3*math.Sin((hour-9)*math.Pi/12)}
	v.loops[recorder] = []sim.Loop{
		hardeningFurnace.Load(0), hardeningFurnace.Load(1), hardeningFurnace.Load(2),
		temperingOven.Load(0), temperingOven.Load(1), air,
	}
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
