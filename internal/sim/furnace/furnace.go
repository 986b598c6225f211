// Package furnace models a furnace under a program controller, to give simulated instruments something to show.
//
// The chamber is a first-order lag driven by a PI controller, and each load sensor lags behind the chamber.
package furnace

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"

	"looplog/internal/sim"
)

// Ambient is the temperature of the shop, in °C.
const Ambient = 24.0

// maxTimeStep is the longest time that the model integrates at once.
const maxTimeStep = 15 * time.Second

// Design holds a furnace's physical constants.
type Design struct {
	MaxRise   float64         // how far above ambient a new heater at full power would take it
	Lag       time.Duration   // the chamber's time constant
	LoadLags  []time.Duration // one for each sensor on the load
	AlarmBand float64         // the deviation that raises an alarm during a soak
	Noise     float64         // the standard deviation of a reading
}

// Step takes the setpoint to a target in a given time. A step that keeps the target is a soak.
type Step struct {
	Target float64
	Length time.Duration
}

// IncidentKind is something that can go wrong in a run.
type IncidentKind int

// The kinds of incident.
const (
	DoorOpen     IncidentKind = iota + 1
	HeaterTrip                // the heater gives nothing, whatever the controller asks
	BrokenSensor              // the last load sensor is open; with none, the control sensor is
)

// Incident is something that goes wrong, from After past the start of the run, for Length.
type Incident struct {
	Kind          IncidentKind
	After, Length time.Duration
}

// Run is one load's program, and what affects it.
type Run struct {
	Pattern   int
	Steps     []Step
	Incidents []Incident
	Wear      float64 // the share of the heater's power lost to age
	ExtraLag  float64 // how much slower than usual the load heats: 0.1 is a tenth
}

// Length returns how long the run's program takes.
func (r Run) Length() (total time.Duration) {
	for _, s := range r.Steps {
		total += s.Length
	}
	return total
}

// Furnace is the state of one furnace. It is not safe for concurrent use.
type Furnace struct {
	design        Design
	random        *rand.Rand
	chamber       float64   // its temperature
	loads         []float64 // the temperature at each load sensor
	draught       float64   // a slow disturbance that the controller has to work against
	integral      float64
	run           Run
	elapsed       time.Duration
	startSetpoint float64 // the setpoint at the start of the run
	rate          float64 // of the setpoint, in degrees a minute
	alarmsArmed   bool    // the soak's temperature has been reached, so leaving it is an alarm
	loop          sim.Loop
}

// New returns a cold furnace. The same seed gives the same readings.
func New(design Design, seed uint64) *Furnace {
	f := &Furnace{design: design, random: rand.New(rand.NewPCG(seed, 0)), chamber: Ambient}
	f.loop.SP = Ambient
	for range design.LoadLags {
		f.loads = append(f.loads, Ambient)
	}
	return f
}

// Start puts a cold load in and starts its program from the chamber's temperature.
func (f *Furnace) Start(run Run) {
	f.run = run
	f.elapsed = 0
	f.integral = 0
	f.alarmsArmed = false
	f.startSetpoint = min(math.Round(f.chamber), run.Steps[0].Target)
	for i := range f.loads {
		f.loads[i] = Ambient
	}
	f.updateSetpoint()
}

// Running reports whether a program is in progress.
func (f *Furnace) Running() bool { return f.loop.Running }

// Warm raises the chamber's temperature at once, as a hot load does to a quench bath.
func (f *Furnace) Warm(degrees float64) { f.chamber += degrees }

// Advance lets time pass.
func (f *Furnace) Advance(d time.Duration) {
	for ; d > 0; d -= maxTimeStep {
		f.elapsed += min(d, maxTimeStep)
		f.updateSetpoint()
		f.updateController(min(d, maxTimeStep).Minutes())
		f.updateTemperatures(min(d, maxTimeStep).Minutes())
	}
}

// updateSetpoint finds the step in progress and its setpoint.
func (f *Furnace) updateSetpoint() {
	from := f.startSetpoint
	intoStep := f.elapsed
	for i, s := range f.run.Steps {
		if intoStep < s.Length {
			f.loop.Running = true
			f.loop.Pattern = f.run.Pattern
			f.loop.Step = i + 1
			f.loop.SP = from + (s.Target-from)*float64(intoStep)/float64(s.Length)
			f.rate = (s.Target - from) / s.Length.Minutes()
			f.loop.Target = s.Target
			f.loop.Slope = cmp.Compare(s.Target, from)
			f.loop.StepLeft = s.Length - intoStep
			return
		}
		from = s.Target
		intoStep -= s.Length
	}
	f.loop = sim.Loop{SP: Ambient, Target: Ambient}
}

// updateController computes the output and the alarms for one time step.
func (f *Furnace) updateController(minutes float64) {
	if !f.loop.Running {
		return
	}
	// The gain closes an error in about three minutes, whatever the furnace.
	const settlingMinutes = 3
	const resetMinutes = 12
	gain := f.design.Lag.Minutes() / settlingMinutes / f.design.MaxRise
	deviation := f.loop.SP - f.chamber
	// Most of what a ramp takes is fed forward, which leaves a small overshoot at its end.
	feedForward := (f.loop.SP - Ambient + 0.8*f.rate*f.design.Lag.Minutes()) / f.design.MaxRise
	output := feedForward + gain*deviation + f.integral
	if output > 0 && output < 1 {
		f.integral += gain * deviation * minutes / resetMinutes
	}
	f.loop.MV = 100 * max(0, min(1, output))

	band := f.design.AlarmBand
	f.alarmsArmed = f.loop.Slope == 0 && (f.alarmsArmed || math.Abs(deviation) < band/2)
	// An alarm clears a little inside the band, so that it does not chatter.
	f.loop.HighAlarm = f.alarmsArmed && (-deviation > band || f.loop.HighAlarm && -deviation > 0.8*band)
	f.loop.LowAlarm = f.alarmsArmed && (deviation > band || f.loop.LowAlarm && deviation > 0.8*band)
}

func (f *Furnace) updateTemperatures(minutes float64) {
	power := f.loop.MV / 100 * (1 - f.run.Wear)
	loss := 1.0
	if f.hasIncident(HeaterTrip) {
		power = 0
	}
	if f.hasIncident(DoorOpen) {
		loss = 5
	} else if !f.loop.Running {
		loss = 2.5 // the damper is opened between loads
	}
	f.draught += -f.draught*minutes/6 + 0.012*math.Sqrt(minutes)*f.random.NormFloat64()
	f.chamber += (power*f.design.MaxRise - (loss+f.draught)*(f.chamber-Ambient)) * minutes / f.design.Lag.Minutes()
	for i, lag := range f.design.LoadLags {
		// Radiation makes a hot load follow faster, and no two places in a chamber are quite alike.
		timeConstant := lag.Minutes() * (1 + f.run.ExtraLag) * (1.6 - f.chamber/1200)
		positionOffset := 0.0025 * float64(1-i) * (f.chamber - Ambient)
		f.loads[i] += (f.chamber + positionOffset - f.loads[i]) * minutes / timeConstant
	}
}

func (f *Furnace) hasIncident(kind IncidentKind) bool {
	for _, i := range f.run.Incidents {
		if f.loop.Running && i.Kind == kind && f.elapsed >= i.After && f.elapsed < i.After+i.Length {
			return true
		}
	}
	return false
}

// Controller returns what the controller shows now.
func (f *Furnace) Controller() sim.Loop {
	l := f.loop
	l.PV = f.chamber + f.design.Noise*f.random.NormFloat64()
	if len(f.loads) == 0 && f.hasIncident(BrokenSensor) {
		l.Sensor = sim.SensorOpen
	}
	return l
}

// Load returns what a sensor on the load, counted from 0, shows now.
func (f *Furnace) Load(sensor int) sim.Loop {
	l := sim.Loop{PV: f.loads[sensor] + f.design.Noise*f.random.NormFloat64()}
	if sensor == len(f.loads)-1 && f.hasIncident(BrokenSensor) {
		l.Sensor = sim.SensorOpen
	}
	return l
}

// Power returns the share of a new heater's full power that flows now.
func (f *Furnace) Power() float64 {
	if f.hasIncident(HeaterTrip) {
		return 0
	}
	return f.loop.MV / 100 * (1 - f.run.Wear)
}
