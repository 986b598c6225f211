package service

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"looplog/internal/config"
)

// runJob runs a schedule on a wall clock that starts at a local time and can be stepped, and returns the run times.
func runJob(t *testing.T, schedule, start string, failures int, meanwhile func(step func(time.Duration))) (runTimes []string) {
	synctest.Test(t, func(t *testing.T) {
		zone, _ := time.LoadLocation("Europe/Berlin")
		first, err := time.ParseInLocation(time.DateTime, start, zone)
		if err != nil {
			t.Fatal(err)
		}
		var clockOffset atomic.Int64
		clockOffset.Store(int64(time.Until(first)))
		j := &job{
			next: (&config.Config{Zone: zone}).ScheduleFunc(schedule),
			now:  func() time.Time { return time.Now().Add(time.Duration(clockOffset.Load())).In(zone) },
			work: func(_ context.Context, now time.Time) error {
				runTimes = append(runTimes, now.Format("01-02 15:04:05 MST"))
				if len(runTimes) <= failures {
					return errors.New("the file is open in Excel")
				}
				return nil
			},
		}
		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			meanwhile(func(d time.Duration) { clockOffset.Add(int64(d)) })
			cancel()
		}()
		if err := j.run(ctx); err != nil || j.warning() != "" {
			t.Errorf("ended with %v and the warning %q", err, j.warning())
		}
	})
	return runTimes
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
