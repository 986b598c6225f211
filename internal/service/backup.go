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

// backups makes the scheduled copies of a store. A copy's name holds its site, so that loggers can share a folder,
// and its time in UTC, which tells what is owed after downtime.
type backups struct {
	config config.Backup
	site   string
	store  *storage.Store
	next   func(after time.Time) time.Time
}

const backupTime = "20060102T150405Z"

func (b backups) name(at time.Time) string {
	site := strings.Map(func(r rune) rune {
		if strings.ContainsRune(`/\:*?"<>|`, r) {
			return '_'
		}
		return r
	}, b.site)
	return fmt.Sprintf("looplog-%s-%s.db", site, at.UTC().Format(backupTime))
}

// makeIfDue copies the store unless there is a copy from the schedule's present turn, and then removes the oldest.
func (b backups) makeIfDue(ctx context.Context, now time.Time) error {
	if err := os.MkdirAll(b.config.Dir, 0o777); err != nil {
		return err
	}
	made, err := b.madeBefore(now)
	if err != nil || len(made) > 0 && b.next(made[len(made)-1]).After(now) {
		return err
	}
	if err := b.store.Backup(ctx, filepath.Join(b.config.Dir, b.name(now)), true); err != nil {
		return err
	}
	if b.config.Keep == 0 {
		return nil
	}
	for _, at := range made[:max(0, len(made)+1-b.config.Keep)] {
		err = errors.Join(err, os.Remove(filepath.Join(b.config.Dir, b.name(at))))
	}
	return err
}

// madeBefore lists the times of this site's copies, oldest first. One dated by a clock that was ahead is left alone.
func (b backups) madeBefore(now time.Time) ([]time.Time, error) {
	files, err := os.ReadDir(b.config.Dir)
	var made []time.Time
	for _, file := range files {
		name := file.Name()
		stamp := name[max(0, len(name)-len(backupTime+".db")):]
		if at, err := time.Parse(backupTime+".db", stamp); err == nil && name == b.name(at) && !at.After(now) {
			made = append(made, at)
		}
	}
	slices.SortFunc(made, time.Time.Compare)
	return made, err
}
