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
	watchEvery  = 5 * time.Second
	packEvery   = time.Minute
	tidyEvery   = 15 * time.Minute
	sealEvery   = time.Hour
	retainEvery = 6 * time.Hour
)

// Policy is what the configuration asks of Maintain.
type Policy struct {
	Retention    time.Duration // zero keeps everything
	DiskFloor    int64         // free bytes, below which there is a warning
	Destinations []string      // whose unsent samples retention must spare
}

// chore is something that Maintain does at its start and then at intervals.
type chore struct {
	what    string
	every   time.Duration
	do      func(context.Context, *database) error
	due     time.Time
	failing bool
}

// Maintain compacts the store, applies retention and watches the disk until ctx is done.
// It asks for the policy at each round.
func (s *Store) Maintain(ctx context.Context, policy func() Policy) {
	clock := trustedClock{since: time.Now()}
	tidy := &chore{what: "compacting", every: tidyEvery, do: func(ctx context.Context, db *database) error {
		return db.tidyRoutinely(ctx, time.Now())
	}}
	pack := &chore{what: "packing recent scans in", every: packEvery, do: packRoutinely}
	retain := &chore{what: "applying retention to", every: retainEvery, do: func(ctx context.Context, db *database) error {
		return db.retain(ctx, policy(), &clock)
	}}
	seal := &chore{what: "sealing", every: sealEvery, do: sealRoutinely}
	tick := &chore{what: "keeping time in", every: tidyEvery, do: clock.advance}
	watch := time.NewTicker(watchEvery)
	defer watch.Stop()
	for retention := policy().Retention; ; {
		p := policy()
		if s.watchDisk(p.DiskFloor) || p.Retention != retention {
			retain.due, retention = time.Time{}, p.Retention
		}
		if retain.every = retainEvery; retention > 0 {
			retain.every = min(max(retention/10, packEvery), retainEvery)
		}
		s.recordDamage(ctx)
		for _, c := range [...]*chore{pack, seal, tick, retain, tidy} {
			s.attend(ctx, c)
		}
		select {
		case <-ctx.Done():
			if db, err := s.database(); err == nil {
				last, cancel := context.WithTimeout(context.WithoutCancel(ctx), 200*time.Millisecond)
				_ = clock.advance(last, db) // at worst, retention runs some minutes late
				cancel()
			}
			return
		case <-s.crowded:
			pack.due = time.Time{}
		case <-watch.C:
		}
	}
}

// attend does a chore if it is due, and logs when it starts or stops failing.
func (s *Store) attend(ctx context.Context, c *chore) {
	if _, absent := s.database(); absent != nil || time.Now().Before(c.due) { // the Writer reports an absent one
		return
	}
	err := s.with(c.what, func(db *database) error { return c.do(ctx, db) })
	if c.due = time.Now().Add(c.every - watchEvery/2); err != nil {
		c.due = time.Now().Add(min(c.every, time.Minute) / 2)
	}
	if err != nil && !c.failing && ctx.Err() == nil {
		s.options.Log.Warn().Err(err).Msg("upkeep of the store failed, and will be tried again")
	}
	c.failing = err != nil
}

func packRoutinely(ctx context.Context, db *database) error {
	err := db.pack(ctx)
	if maybeMisread(err) {
		err = db.pack(ctx)
	}
	if isDamage(err) { // the journal would grow without end
		db.broken.Store(true)
	}
	return err
}

func sealRoutinely(ctx context.Context, db *database) error { return db.write(ctx, synced, (*tx).seal) }

func (db *database) tidyRoutinely(ctx context.Context, now time.Time) error {
	if lock := db.store.lock(importLock); len(db.store.files(importLock)) > 0 {
		if idle, _ := lock.TryLock(); idle { // clear away what a killed import left
			if err := errors.Join(db.unstage(ctx), lock.Close()); err != nil {
				return err
			}
		}
	}
	today := chunk.Floor(now.Add(-2*packEvery).UnixMilli(), chunk.Day)
	err := db.tidy(ctx, func(d streamDay) bool {
		select {
		case <-db.store.crowded: // summarising a day of many devices takes a while
			_ = db.pack(ctx) // the next routine packing reports a failure
		default:
		}
		return d.day != today && d.day != today+chunk.Day
	})
	if err != nil {
		return err
	}
	return db.vacuum(ctx, true)
}

// watchDisk reports whether free space has just fallen below the floor.
func (s *Store) watchDisk(floor int64) (fell bool) {
	free, err := freeBytes(s.dir)
	if err != nil {
		return false
	}
	s.mu.Lock()
	was := s.diskLow
	low := free < floor || was && free < floor+floor/20 // a margin, so that hovering at the floor warns once
	s.diskLow = low
	s.mu.Unlock()
	if low && !was {
		message := fmt.Sprintf("only %d MB are free on the disk of %s, below the floor of %d MB; free some space", free/1e6, s.dir, floor/1e6)
		s.options.Log.Warn().Msg(message)
		s.Writer().Event(point.Event{Time: time.Now(), Kind: point.EventDiskLow, Message: message})
	} else if was && !low {
		s.options.Log.Info().Msg("the disk has room again")
	}
	return low && !was
}

// recordDamage turns what reads came across into events, and has the days summarised anew, so that trends show the gap.
func (s *Store) recordDamage(ctx context.Context) {
	for _, f := range s.damage.unrecorded() {
		if s.report(f); f.Problem != problemChunk && f.Problem != problemSummary {
			continue
		}
		_ = s.write(ctx, func(t *tx) error { // failing leaves a summary that is still true
			sources, err := t.sources()
			for id := 0; id < len(sources) && err == nil; id++ {
				if sources[id].Device == f.Device {
					err = t.exec("UPDATE days SET changes = changes + 1 WHERE stream = ? AND day = ?", id, chunk.Floor(f.From.UnixMilli(), chunk.Day))
				}
			}
			return err
		})
	}
}
