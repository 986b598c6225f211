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

// tick is the longest step that the model takes at once.
const tick = 15 * time.Second

// Design is what a furnace is built like.
type Design struct {
	Ceiling   float64         // how far above ambient a new heater at full power would take it
	Lag       time.Duration   // the chamber's time constant
	LoadLags  []time.Duration // one for each sensor on the load
	AlarmBand float64         // the deviation that raises an alarm during a soak
	Noise     float64         // of a reading
}

// Step takes the setpoint to a target in a given time. A step that keeps the target is a soak.
type Step struct {
	Target float64
	Length time.Duration
}

// Trouble is something that goes wrong in a run.
type Trouble int

// The troubles.
const (
	DoorOpen     Trouble = iota + 1
	HeaterTrip           // the heater gives nothing, whatever the controller asks
	BrokenSensor         // the last load sensor is open; with none, the control sensor is
)

// Incident is a trouble and its time from the start of the run.
type Incident struct {
	Trouble       Trouble
	After, Length time.Duration
}

// Run is one load's way through the furnace.
type Run struct {
	Pattern   int
	Steps     []Step
	Incidents []Incident
	Wear      float64 // the share of the heater's power that age has taken
	Mass      float64 // how much slower than usual the load heats: 0.1 is a tenth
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
	design   Design
	random   *rand.Rand
	chamber  float64
	loads    []float64
	draught  float64 // a slow disturbance that the controller has to work against
	integral float64
	run      Run
	elapsed  time.Duration
	origin   float64 // the setpoint at the start of the run
	rate     float64 // of the setpoint, in degrees a minute
	armed    bool    // the soak's temperature has been reached, so leaving it is an alarm
	loop     sim.Loop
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
	f.run, f.elapsed, f.integral, f.armed = run, 0, 0, false
	f.origin = min(math.Round(f.chamber), run.Steps[0].Target)
	for i := range f.loads {
		f.loads[i] = Ambient
	}
	f.follow()
}

// Running reports whether a program is in progress.
func (f *Furnace) Running() bool { return f.loop.Running }

// Warm raises the chamber's temperature at once, as a hot load does to a quench bath.
func (f *Furnace) Warm(degrees float64) { f.chamber += degrees }

// Advance lets time pass.
func (f *Furnace) Advance(d time.Duration) {
	for ; d > 0; d -= tick {
		f.elapsed += min(d, tick)
		f.follow()
		f.control(min(d, tick).Minutes())
		f.heat(min(d, tick).Minutes())
	}
}

// follow finds the step in progress and its setpoint.
func (f *Furnace) follow() {
	from, left := f.origin, f.elapsed
	for i, s := range f.run.Steps {
		if left < s.Length {
			f.loop.Running, f.loop.Pattern, f.loop.Step = true, f.run.Pattern, i+1
			f.loop.SP = from + (s.Target-from)*float64(left)/float64(s.Length)
			f.rate = (s.Target - from) / s.Length.Minutes()
			f.loop.Target, f.loop.Slope, f.loop.StepLeft = s.Target, cmp.Compare(s.Target, from), s.Length-left
			return
		}
		from, left = s.Target, left-s.Length
	}
	f.loop = sim.Loop{SP: Ambient, Target: Ambient}
}

func (f *Furnace) control(minutes float64) {
	if !f.loop.Running {
		return
	}
	// The gain closes an error in about three minutes, whatever the furnace.
	const settling, resetMinutes = 3, 12
	gain := f.design.Lag.Minutes() / settling / f.design.Ceiling
	deviation := f.loop.SP - f.chamber
	// Most of what a ramp takes is fed forward, which leaves a small overshoot at its end.
	expected := (f.loop.SP - Ambient + 0.8*f.rate*f.design.Lag.Minutes()) / f.design.Ceiling
	output := expected + gain*deviation + f.integral
	if output > 0 && output < 1 {
		f.integral += gain * deviation * minutes / resetMinutes
	}
	f.loop.MV = 100 * max(0, min(1, output))

	band := f.design.AlarmBand
	f.armed = f.loop.Slope == 0 && (f.armed || math.Abs(deviation) < band/2)
	// An alarm clears a little inside the band, so that it does not chatter.
	f.loop.HighAlarm = f.armed && (-deviation > band || f.loop.HighAlarm && -deviation > 0.8*band)
	f.loop.LowAlarm = f.armed && (deviation > band || f.loop.LowAlarm && deviation > 0.8*band)
}

func (f *Furnace) heat(minutes float64) {
	power, loss := f.loop.MV/100*(1-f.run.Wear), 1.0
	if f.suffers(HeaterTrip) {
		power = 0
	}
	if f.suffers(DoorOpen) {
		loss = 5
	} else if !f.loop.Running {
		loss = 2.5 // the damper is opened between loads
	}
	f.draught += -f.draught*minutes/6 + 0.012*math.Sqrt(minutes)*f.random.NormFloat64()
	f.chamber += (power*f.design.Ceiling - (loss+f.draught)*(f.chamber-Ambient)) * minutes / f.design.Lag.Minutes()
	for i, lag := range f.design.LoadLags {
		// Radiation makes a hot load follow faster, and no two places in a chamber are quite alike.
		slowness := lag.Minutes() * (1 + f.run.Mass) * (1.6 - f.chamber/1200)
		place := 0.0025 * float64(1-i) * (f.chamber - Ambient)
		f.loads[i] += (f.chamber + place - f.loads[i]) * minutes / slowness
	}
}

func (f *Furnace) suffers(trouble Trouble) bool {
	for _, i := range f.run.Incidents {
		if f.loop.Running && i.Trouble == trouble && f.elapsed >= i.After && f.elapsed < i.After+i.Length {
			return true
		}
	}
	return false
}

// Controller returns what the controller shows now.
func (f *Furnace) Controller() sim.Loop {
	l := f.loop
	l.PV = f.chamber + f.design.Noise*f.random.NormFloat64()
	if len(f.loads) == 0 && f.suffers(BrokenSensor) {
		l.Sensor = sim.SensorOpen
	}
	return l
}

// Load returns what a sensor on the load, counted from 0, shows now.
func (f *Furnace) Load(sensor int) sim.Loop {
	l := sim.Loop{PV: f.loads[sensor] + f.design.Noise*f.random.NormFloat64()}
	if sensor == len(f.loads)-1 && f.suffers(BrokenSensor) {
		l.Sensor = sim.SensorOpen
	}
	return l
}

// Power returns the share of a new heater's full power that flows now.
func (f *Furnace) Power() float64 {
	if f.suffers(HeaterTrip) {
		return 0
	}
	return f.loop.MV / 100 * (1 - f.run.Wear)
}
