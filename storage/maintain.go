// This file schedules the service's background tasks: packing, sealing, retention, compaction and the disk check.

package storage

import (
	"context"
	"errors"
	"fmt"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

const (
	watchInterval     = 5 * time.Second
	packInterval      = time.Minute
	compactInterval   = 15 * time.Minute
	sealInterval      = time.Hour
	retentionInterval = 6 * time.Hour
)

// Policy is what the configuration asks of Maintain.
type Policy struct {
	Retention    time.Duration // zero keeps everything
	DiskFloor    int64         // free bytes, below which there is a warning
	Destinations []string      // whose unsent samples retention must keep
}

// task is work that Maintain runs at its start and then at intervals.
type task struct {
	action   string // for wrapError
	interval time.Duration
	run      func(context.Context, *database) error
	due      time.Time
	failing  bool
}

// Maintain compacts the store, applies retention and watches the disk until ctx is done.
// It asks for the policy at each round.
func (s *Store) Maintain(ctx context.Context, policy func() Policy) {
	clock := trustedClock{since: time.Now()}
	compact := &task{action: "compacting", interval: compactInterval, run: func(ctx context.Context, db *database) error {
		return db.compactTask(ctx, time.Now())
	}}
	pack := &task{action: "packing recent scans in", interval: packInterval, run: packTask}
	retain := &task{action: "applying retention to", interval: retentionInterval,
		run: func(ctx context.Context, db *database) error { return db.applyRetention(ctx, policy(), &clock) }}
	seal := &task{action: "sealing", interval: sealInterval, run: sealTask}
	advanceClock := &task{action: "keeping time in", interval: compactInterval, run: clock.advance}
	watch := time.NewTicker(watchInterval)
	defer watch.Stop()
	for retention := policy().Retention; ; {
		p := policy()
		if s.checkDiskSpace(p.DiskFloor) || p.Retention != retention {
			retain.due = time.Time{}
			retention = p.Retention
		}
		retain.interval = retentionInterval
		if retention > 0 {
			retain.interval = min(max(retention/10, packInterval), retentionInterval)
		}
		s.recordDamage(ctx)
		for _, t := range [...]*task{pack, seal, advanceClock, retain, compact} {
			s.runIfDue(ctx, t)
		}
		select {
		case <-ctx.Done():
			if db, err := s.database(); err == nil {
				stopCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 200*time.Millisecond)
				_ = clock.advance(stopCtx, db) // at worst, retention runs some minutes late
				cancel()
			}
			return
		case <-s.needsPack:
			pack.due = time.Time{}
		case <-watch.C:
		}
	}
}

// runIfDue runs a task if it is due, and logs when it starts failing.
func (s *Store) runIfDue(ctx context.Context, t *task) {
	if _, dbErr := s.database(); dbErr != nil || time.Now().Before(t.due) { // the Writer reports dbErr
		return
	}
	err := s.withDatabase(t.action, func(db *database) error { return t.run(ctx, db) })
	t.due = time.Now().Add(t.interval - watchInterval/2)
	if err != nil {
		t.due = time.Now().Add(min(t.interval, time.Minute) / 2)
	}
	if err != nil && !t.failing && ctx.Err() == nil {
		s.options.Log.Warn().Err(err).Msg("upkeep of the store failed, and will be tried again")
	}
	t.failing = err != nil
}

func packTask(ctx context.Context, db *database) error {
	err := db.pack(ctx)
	if mayBeReadError(err) {
		err = db.pack(ctx)
	}
	if isCorrupt(err) { // the journal would grow without end
		db.corrupt.Store(true)
	}
	return err
}

func sealTask(ctx context.Context, db *database) error { return db.write(ctx, synced, (*tx).seal) }

func (db *database) compactTask(ctx context.Context, now time.Time) error {
	lock := db.store.fileLock(importLockFile)
	if len(db.store.filesWithPrefix(importLockFile)) > 0 {
		if idle, _ := lock.TryLock(); idle { // delete what a killed import left
			if err := errors.Join(db.deleteStaged(ctx), lock.Close()); err != nil {
				return err
			}
		}
	}
	today := chunk.Floor(now.Add(-2*packInterval).UnixMilli(), chunk.Day)
	err := db.compactDays(ctx, func(d streamDay) bool {
		select {
		case <-db.store.needsPack: // summarising a day of many devices takes a while
			_ = db.pack(ctx) // the next packTask reports a failure
		default:
		}
		return d.day != today && d.day != today+chunk.Day
	})
	if err != nil {
		return err
	}
	return db.vacuum(ctx, true)
}

// checkDiskSpace reports whether free space has just fallen below the floor.
func (s *Store) checkDiskSpace(floor int64) (fell bool) {
	free, err := freeBytes(s.dir)
	if err != nil {
		return false
	}
	s.mu.Lock()
	wasLow := s.diskLow
	low := free < floor || wasLow && free < floor+floor/20 // a margin, so that hovering at the floor warns once
	s.diskLow = low
	s.mu.Unlock()
	if low && !wasLow {
		message := fmt.Sprintf("only %d MB are free on the disk of %s, below the floor of %d MB; free some space",
			free/1e6, s.dir, floor/1e6)
		s.options.Log.Warn().Msg(message)
		s.Writer().Event(point.Event{Time: time.Now(), Kind: point.EventDiskLow, Message: message})
	} else if wasLow && !low {
		s.options.Log.Info().Msg("the disk has room again")
	}
	return low && !wasLow
}

// recordDamage turns new findings in the damage log into events. It invalidates the summaries of their days, so that
// trends show the gap.
func (s *Store) recordDamage(ctx context.Context) {
	for _, f := range s.damage.unrecorded() {
		s.reportDamage(f)
		if f.Problem != problemChunk && f.Problem != problemSummary {
			continue
		}
		_ = s.write(ctx, func(t *tx) error { // failing leaves a summary that is still true
			sources, err := t.sources()
			for id := 0; id < len(sources) && err == nil; id++ {
				if sources[id].Device == f.Device {
					err = t.exec("UPDATE days SET changes = changes + 1 WHERE stream = ? AND day = ?",
						id, chunk.Floor(f.From.UnixMilli(), chunk.Day))
				}
			}
			return err
		})
	}
}
