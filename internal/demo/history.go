package demo

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"time"

	"looplog/export/batch"
	"looplog/internal/config"
	"looplog/internal/sim"
	"looplog/storage"
	"looplog/storage/point"
)

// historyInterval is the time between two scans of the history.
const historyInterval = time.Minute

// writeHistory makes a store in dir that holds the weeks before now, and leaves the shop as it is at their end.
func writeHistory(ctx context.Context, dir string, cfg *config.Config, s *shop, now time.Time) (err error) {
	store, err := storage.Open(ctx, dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	if err := store.SetState(ctx, batch.SimulatedKey, "true"); err != nil {
		return err
	}
	story := newStory(now.In(cfg.Zone))
	for scans := range story.scans(s) {
		if err := store.Append(ctx, scans, nil); err != nil {
			return err
		}
	}
	if err := store.Append(ctx, nil, story.events()); err != nil {
		return err
	}
	if err := store.Compact(ctx); err != nil {
		return err
	}
	return story.enter(ctx, store, cfg)
}

func (s *story) events() []point.Event {
	return []point.Event{
		{Time: s.from, Kind: point.EventStart, Message: fmt.Sprintf("the demo's %d days of simulated history begin", historyDays)},
		{Time: s.lostFrom, Kind: point.EventDeviceLost, Device: tempering, Message: "no reply (simulated)"},
		{Time: s.lostTo, Kind: point.EventDeviceBack, Device: tempering, Message: "answering again (simulated)"},
		{Time: s.retuned, Kind: point.EventSettingChanged, Device: tempering, Point: "pid1_p", Old: "3.6", New: "3.0",
			Message: "pid1_p changed from 3.6 to 3.0 (simulated)"},
	}
}

// scans plays the story through and yields, a part at a time, what a logger would have stored of its main points.
func (s *story) scans(sh *shop) iter.Seq[[]point.Scan] {
	const part = 10000
	return func(yield func([]point.Scan) bool) {
		var scans []point.Scan
		waiting, devices := s.loads, newPlant().devices()
		for t := s.from; t.Before(s.to.Add(-time.Second)); t = t.Add(historyInterval) {
			for ; len(waiting) > 0 && !waiting[0].start.After(t); waiting = waiting[1:] {
				for _, f := range sh.furnaces[waiting[0].furnace] {
					f.Start(waiting[0].run)
				}
			}
			v := sh.look(t)
			for _, d := range devices {
				scans = append(scans, s.scan(d, v, t))
			}
			sh.advance(historyInterval)
			if len(scans) >= part {
				if !yield(scans) {
					return
				}
				scans = nil
			}
		}
		yield(scans)
	}
}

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
