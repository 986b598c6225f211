// This file writes the demo's history to a new store, by playing the scenario through.

package demo

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"looplog/export/batch"
	"looplog/internal/config"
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
	plan := newScenario(now.In(cfg.Zone))
	for scans := range plan.scans(s) {
		if err := store.Append(ctx, scans, nil); err != nil {
			return err
		}
	}
	if err := store.Append(ctx, nil, plan.events()); err != nil {
		return err
	}
	if err := store.Compact(ctx); err != nil {
		return err
	}
	return plan.writeBook(ctx, store, cfg)
}

func (s *scenario) events() []point.Event {
	return []point.Event{
		{Time: s.from, Kind: point.EventStart, Message: fmt.Sprintf("the demo's %d days of simulated history begin", historyDays)},
		{Time: s.outageFrom, Kind: point.EventDeviceLost, Device: tempering, Message: "no reply (simulated)"},
		{Time: s.outageTo, Kind: point.EventDeviceBack, Device: tempering, Message: "answering again (simulated)"},
		{Time: s.retunedAt, Kind: point.EventSettingChanged, Device: tempering, Point: "pid1_p", Old: "3.6", New: "3.0",
			Message: "pid1_p changed from 3.6 to 3.0 (simulated)"},
	}
}

// scans plays the scenario through and yields, in groups, what a logger would have stored of its main points.
func (s *scenario) scans(sh *shop) iter.Seq[[]point.Scan] {
	const groupSize = 10000
	return func(yield func([]point.Scan) bool) {
		var scans []point.Scan
		pending := s.loads
		devices := newDemoRig().devices()
		for t := s.from; t.Before(s.to.Add(-time.Second)); t = t.Add(historyInterval) {
			for ; len(pending) > 0 && !pending[0].start.After(t); pending = pending[1:] {
				for _, f := range sh.furnaces[pending[0].furnace] {
					f.Start(pending[0].run)
				}
			}
			v := sh.readSensors(t)
			for _, d := range devices {
				scans = append(scans, s.scan(d, v, t))
			}
			sh.advance(historyInterval)
			if len(scans) >= groupSize {
				if !yield(scans) {
					return
				}
				scans = nil
			}
		}
		yield(scans)
	}
}
