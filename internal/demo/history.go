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
