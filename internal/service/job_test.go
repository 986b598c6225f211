package service

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"looplog/internal/config"
	"looplog/storage"
)

// runJob runs a schedule on a wall clock that starts at a local time and can be stepped, and returns when it worked.
func runJob(t *testing.T, schedule, start string, failures int, meanwhile func(step func(time.Duration))) (worked []string) {
	synctest.Test(t, func(t *testing.T) {
		zone, _ := time.LoadLocation("Europe/Berlin")
		first, err := time.ParseInLocation(time.DateTime, start, zone)
		if err != nil {
			t.Fatal(err)
		}
		var ahead atomic.Int64
		ahead.Store(int64(time.Until(first)))
		j := &job{
			next: (&config.Config{Zone: zone}).Next(schedule),
			now:  func() time.Time { return time.Now().Add(time.Duration(ahead.Load())).In(zone) },
			work: func(_ context.Context, now time.Time) error {
				if worked = append(worked, now.Format("01-02 15:04:05 MST")); len(worked) <= failures {
					return errors.New("the file is open in Excel")
				}
				return nil
			},
		}
		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			meanwhile(func(d time.Duration) { ahead.Add(int64(d)) })
			cancel()
		}()
		if err := j.run(ctx); err != nil || j.warning() != "" {
			t.Errorf("ended with %v and the warning %q", err, j.warning())
		}
	})
	return worked
}

func TestAJobRunsOnceADay(t *testing.T) {
	wait := func(d time.Duration) func(func(time.Duration)) { return func(func(time.Duration)) { time.Sleep(d) } }
	stepBy := func(d time.Duration) func(func(time.Duration)) {
		return func(step func(time.Duration)) {
			time.Sleep(5 * time.Second)
			step(d)
			time.Sleep(4 * time.Hour)
		}
	}
	for name, c := range map[string]struct {
		start     string
		failures  int
		meanwhile func(step func(time.Duration))
		want      []string // after the run at start
	}{
		"summer time begins":      {"2026-03-28 12:00:00", 0, wait(48 * time.Hour), []string{"03-29 03:00:00 CEST", "03-30 02:30:00 CEST"}},
		"summer time ends":        {"2026-10-24 12:00:00", 0, wait(48 * time.Hour), []string{"10-25 02:30:00 CEST", "10-26 02:30:00 CET"}},
		"clock steps past it":     {"2026-01-10 01:00:00", 0, stepBy(2 * time.Hour), []string{"01-10 03:00:10 CET"}},
		"clock steps a year back": {"2026-01-10 01:00:00", 0, stepBy(-365 * 24 * time.Hour), []string{"01-10 02:30:00 CET"}},
		"it fails twice":          {"2026-01-10 01:00:00", 2, wait(2 * time.Hour), []string{"01-10 01:00:01 CET", "01-10 01:00:03 CET", "01-10 02:30:00 CET"}},
	} {
		t.Run(name, func(t *testing.T) {
			if got := runJob(t, "30 2 * * *", c.start, c.failures, c.meanwhile); !slices.Equal(got[1:], c.want) {
				t.Errorf("got %q, want %q", got[1:], c.want)
			}
		})
	}
}

func TestAClockStepIsAnEventAndASlewIsNot(t *testing.T) {
	start := time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC)
	for moved, want := range map[time.Duration]string{
		50 * time.Millisecond: "", 2 * time.Hour: "the clock stepped forward by 2h0m0s", -2 * time.Hour: "the clock stepped back by 2h0m0s",
	} {
		watch := clockWatch{wall: start}
		event, ok := watch.observe(start.Add(time.Second+moved), time.Second)
		if event.Message != want || ok && event.To.Sub(event.From) != moved {
			t.Errorf("by %v: got %+v", moved, event)
		}
		if event, ok := watch.observe(start.Add(2*time.Second+moved), 2*time.Second); ok {
			t.Errorf("by %v: reported again: %+v", moved, event)
		}
	}
}

func TestBackupsAreMadeOnceATurnAndOnlyTheOldestOfThisSiteAreRemoved(t *testing.T) {
	store, err := storage.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	dir, foreign := t.TempDir(), "looplog-other-20200101T000000Z.db"
	if err := os.WriteFile(filepath.Join(dir, foreign), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	b := backups{config: config.Backup{Dir: dir, Keep: 2}, site: "a/b", store: store, next: (&config.Config{Zone: time.UTC}).Next("30 0 * * *")}
	for hour := 1; hour < 72; hour += 12 {
		if err := b.makeIfDue(t.Context(), time.Date(2026, 3, 1, hour, 0, 0, 0, time.UTC)); err != nil {
			t.Fatal(err)
		}
	}
	files, _ := os.ReadDir(dir)
	var got []string
	for _, file := range files {
		got = append(got, file.Name())
	}
	if want := []string{"looplog-a_b-20260302T010000Z.db", "looplog-a_b-20260303T010000Z.db", foreign}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
