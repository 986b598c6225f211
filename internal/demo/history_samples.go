package demo

import (
	"fmt"
	"math"
	"time"

	"looplog/internal/sim"
	"looplog/storage/point"
)

func (s *story) scan(d device, v view, t time.Time) point.Scan {
	if d.name == tempering && !t.Before(s.lostFrom) && t.Before(s.lostTo) {
		return point.Offline(d.name, d.Model(), t)
	}
	return point.Scan{Device: d.name, Model: d.Model(), Time: t, Samples: s.samples(d.name, v, t)}
}

func (s *story) samples(device string, v view, t time.Time) []point.Sample {
	samples := append(make([]point.Sample, 0, 10), flag(point.Online, true))
	loops := v.loops[device]
	switch device {
	case hardening, annealing:
		samples = appendLoop(samples, loopNames[0], loops[0])
		samples = append(samples, count("pattern", max(1, loops[0].Pattern)), count("step", loops[0].Step),
			alarm("alarm1", loops[0].HighAlarm), alarm("alarm2", loops[0].LowAlarm))
	case tempering:
		samples = appendFP93(samples, loops[0])
	case bath:
		samples = append(appendLoop(samples, loopNames[0], loops[0]), alarm("event1", loops[0].HighAlarm))
	case ageing:
		for i, l := range loops {
			samples = append(appendLoop(samples, loopNames[i+1], l), alarm(loopNames[i+1].lowEvent, l.LowAlarm))
		}
	case recorder:
		for i, l := range loops {
			samples = append(samples, temperature(loopNames[i+1].pv, l, point.Burnout))
		}
	case meter:
		samples = append(samples, tenths("power", "kW", v.power))
	}
	return append(samples, s.settings(device, t)...)
}

// settings returns the slow points, which are stored at the start and when they change.
func (s *story) settings(device string, t time.Time) (samples []point.Sample) {
	switch {
	case device == tempering && t.Equal(s.from):
		samples = append(samples, tenths("pid1_p", "%", 3.6))
	case device == tempering && t.Equal(s.retuned):
		samples = append(samples, tenths("pid1_p", "%", 3))
	case device == recorder && t.Equal(s.from):
		for i, tag := range recorderTags {
			samples = append(samples, point.Sample{Point: fmt.Sprintf("ch%d.tag", i+1), Value: point.Text(tag)})
		}
	}
	for i := range samples {
		samples[i].Slow = true
	}
	return samples
}

// names are those of one loop's points.
type names struct{ pv, sp, mv, running, lowEvent string }

// loopNames has the names of a single loop first, and then those of each channel.
var loopNames = func() []names {
	all := []names{{"pv", "sp", "mv", "running", ""}}
	for n := 1; n <= len(recorderTags); n++ {
		ch := fmt.Sprintf("ch%d.", n)
		all = append(all, names{ch + "pv", ch + "sp", ch + "mv", ch + "running", fmt.Sprint("event", n+4)})
	}
	return all
}()

func appendLoop(samples []point.Sample, n names, l sim.Loop) []point.Sample {
	return append(samples, temperature(n.pv, l, point.OverRange), tenths(n.sp, "°C", l.SP), tenths(n.mv, "%", l.MV),
		flag(n.running, l.Running))
}

func appendFP93(samples []point.Sample, l sim.Loop) []point.Sample {
	pattern, step := count("pattern", l.Pattern), count("step", l.Step)
	if !l.Running {
		pattern, step = point.Sample{Point: "pattern", Quality: point.Invalid}, point.Sample{Point: "step", Quality: point.Invalid}
	}
	return append(appendLoop(samples, loopNames[0], l), pattern, step, alarm("event1", l.HighAlarm), alarm("event2", l.LowAlarm))
}

// temperature returns a loop's PV, or the quality that its instrument gives a broken sensor.
func temperature(name string, l sim.Loop, broken point.Quality) point.Sample {
	if l.Sensor != sim.SensorOK {
		return point.Sample{Point: name, Unit: "°C", Quality: broken}
	}
	return tenths(name, "°C", l.PV)
}

func tenths(name, unit string, v float64) point.Sample {
	return point.Sample{Point: name, Unit: unit, Value: point.Decimal(int64(math.Round(10*v)), -1)}
}

func count(name string, n int) point.Sample {
	return point.Sample{Point: name, Value: point.Int(int64(n))}
}

func flag(name string, on bool) point.Sample { return point.Sample{Point: name, Value: point.Bool(on)} }

func alarm(name string, on bool) point.Sample {
	return point.Sample{Point: name, Value: point.Bool(on), Alarm: true}
}
