// This file builds the scans of the history: the main points of each device.

package demo

import (
	"fmt"
	"math"
	"time"

	"looplog/internal/sim"
	"looplog/storage/point"
)

func (s *scenario) scan(d device, v snapshot, t time.Time) point.Scan {
	if d.name == tempering && !t.Before(s.outageFrom) && t.Before(s.outageTo) {
		return point.Offline(d.name, d.Model(), t)
	}
	return point.Scan{Device: d.name, Model: d.Model(), Time: t, Samples: s.samples(d.name, v, t)}
}

func (s *scenario) samples(device string, v snapshot, t time.Time) []point.Sample {
	samples := append(make([]point.Sample, 0, 10), boolSample(point.Online, true))
	loops := v.loops[device]
	switch device {
	case hardening, annealing:
		samples = appendLoop(samples, loopNames[0], loops[0])
		samples = append(samples, intSample("pattern", max(1, loops[0].Pattern)), intSample("step", loops[0].Step),
			alarmSample("alarm1", loops[0].HighAlarm), alarmSample("alarm2", loops[0].LowAlarm))
	case tempering:
		samples = appendFP93(samples, loops[0])
	case quenchBath:
		samples = append(appendLoop(samples, loopNames[0], loops[0]), alarmSample("event1", loops[0].HighAlarm))
	case ageing:
		for i, l := range loops {
			samples = append(appendLoop(samples, loopNames[i+1], l), alarmSample(loopNames[i+1].lowEvent, l.LowAlarm))
		}
	case recorder:
		for i, l := range loops {
			samples = append(samples, pvSample(loopNames[i+1].pv, l, point.Burnout))
		}
	case meter:
		samples = append(samples, tenthsSample("power", "kW", v.power))
	}
	return append(samples, s.slowSamples(device, t)...)
}

// slowSamples returns the slow points, which are stored at the start and when they change.
func (s *scenario) slowSamples(device string, t time.Time) (samples []point.Sample) {
	switch {
	case device == tempering && t.Equal(s.from):
		samples = append(samples, tenthsSample("pid1_p", "%", 3.6))
	case device == tempering && t.Equal(s.retunedAt):
		samples = append(samples, tenthsSample("pid1_p", "%", 3))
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

// pointNames holds the names of one loop's points.
type pointNames struct{ pv, sp, mv, running, lowEvent string }

// loopNames has the names of a single loop first, and then those of each channel.
var loopNames = func() []pointNames {
	all := []pointNames{{"pv", "sp", "mv", "running", ""}}
	for n := 1; n <= len(recorderTags); n++ {
		ch := fmt.Sprintf("ch%d.", n)
		all = append(all, pointNames{ch + "pv", ch + "sp", ch + "mv", ch + "running", fmt.Sprint("event", n+4)})
	}
	return all
}()

func appendLoop(samples []point.Sample, n pointNames, l sim.Loop) []point.Sample {
	return append(samples, pvSample(n.pv, l, point.OverRange), tenthsSample(n.sp, "°C", l.SP), tenthsSample(n.mv, "%", l.MV),
		boolSample(n.running, l.Running))
}

func appendFP93(samples []point.Sample, l sim.Loop) []point.Sample {
	pattern, step := intSample("pattern", l.Pattern), intSample("step", l.Step)
	if !l.Running {
		pattern = point.Sample{Point: "pattern", Quality: point.Invalid}
		step = point.Sample{Point: "step", Quality: point.Invalid}
	}
	return append(appendLoop(samples, loopNames[0], l), pattern, step,
		alarmSample("event1", l.HighAlarm), alarmSample("event2", l.LowAlarm))
}

// pvSample returns a loop's PV, or the quality that its instrument gives a broken sensor.
func pvSample(name string, l sim.Loop, broken point.Quality) point.Sample {
	if l.Sensor != sim.SensorOK {
		return point.Sample{Point: name, Unit: "°C", Quality: broken}
	}
	return tenthsSample(name, "°C", l.PV)
}

func tenthsSample(name, unit string, v float64) point.Sample {
	return point.Sample{Point: name, Unit: unit, Value: point.Decimal(int64(math.Round(10*v)), -1)}
}

func intSample(name string, n int) point.Sample {
	return point.Sample{Point: name, Value: point.Int(int64(n))}
}

func boolSample(name string, on bool) point.Sample {
	return point.Sample{Point: name, Value: point.Bool(on)}
}

func alarmSample(name string, on bool) point.Sample {
	return point.Sample{Point: name, Value: point.Bool(on), Alarm: true}
}
