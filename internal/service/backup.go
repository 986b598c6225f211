// This file makes the scheduled backups of the store, and removes the oldest.

package service

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"looplog/internal/config"
	"looplog/storage"
)

// backupJob makes the scheduled copies of a store. A copy's name holds its site, so that loggers can share a folder,
// and its time in UTC, which tells whether a copy is due after downtime.
type backupJob struct {
	config config.Backup
	site   string
	store  *storage.Store
	next   func(after time.Time) time.Time
}

const backupTimeLayout = "20060102T150405Z"

func (b backupJob) fileName(at time.Time) string {
	site := strings.Map(func(r rune) rune {
		if strings.ContainsRune(`/\:*?"<>|`, r) {
			return '_'
		}
		return r
	}, b.site)
	return fmt.Sprintf("looplog-%s-%s.db", site, at.UTC().Format(backupTimeLayout))
}

// makeIfDue copies the store unless there is a copy from the schedule's current period,
// and then removes the oldest.
func (b backupJob) makeIfDue(ctx context.Context, now time.Time) error {
	if err := os.MkdirAll(b.config.Dir, 0o777); err != nil {
		return err
	}
	times, err := b.listTimes(now)
	if err != nil || len(times) > 0 && b.next(times[len(times)-1]).After(now) {
		return err
	}
	if err := b.store.Backup(ctx, filepath.Join(b.config.Dir, b.fileName(now)), true); err != nil {
		return err
	}
	if b.config.Keep == 0 {
		return nil
	}
	for _, at := range times[:max(0, len(times)+1-b.config.Keep)] {
		err = errors.Join(err, os.Remove(filepath.Join(b.config.Dir, b.fileName(at))))
	}
	return err
}

// listTimes lists the times of this site's copies, oldest first. It leaves out one dated after now,
// by a clock that was ahead.
func (b backupJob) listTimes(now time.Time) ([]time.Time, error) {
	files, err := os.ReadDir(b.config.Dir)
	var times []time.Time
	for _, file := range files {
		name := file.Name()
		suffix := name[max(0, len(name)-len(backupTimeLayout+".db")):]
		if at, err := time.Parse(backupTimeLayout+".db", suffix); err == nil && name == b.fileName(at) && !at.After(now) {
			times = append(times, at)
		}
	}
	slices.SortFunc(times, time.Time.Compare)
	return times, err
}
