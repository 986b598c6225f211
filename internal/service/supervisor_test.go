package service

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"looplog/internal/status"
	"looplog/storage/point"
)

// counted returns a part that counts its runs, and does first at each before it waits for its end.
func counted(name, setting string, runs *atomic.Int32, first func()) part {
	return part{name, []any{setting}, func() worker {
		return worker{alive: time.Now, run: endless(func(ctx context.Context) {
			runs.Add(1)
			first()
			<-ctx.Done()
		})}
	}}
}

func TestAPanicRestartsThatBusAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		events := make(chan point.Event, 10)
		s := supervisor{event: func(e point.Event) { events <- e }}
		var faulty, sound atomic.Int32
		s.replace([]part{
			counted("bus a", "", &faulty, func() {
				if faulty.Load() <= 3 {
					panic("index out of range")
				}
			}),
			counted("bus b", "", &sound, func() {}),
		}, stopLimit)
		defer s.replace(nil, stopLimit)

		synctest.Wait()
		var during, after status.Status
		s.report(&during)
		time.Sleep(time.Minute)
		s.report(&after)
		if faulty.Load() != 4 || sound.Load() != 1 {
			t.Errorf("the buses ran %d and %d times, want 4 and 1", faulty.Load(), sound.Load())
		}
		if len(during.Warnings) != 1 || !strings.Contains(during.Warnings[0], "bus a") || len(after.Warnings) != 0 {
			t.Errorf("got the warnings %q and then %q", during.Warnings, after.Warnings)
		}
		if len(events) != 1 || (<-events).Kind != point.EventBusRestarted {
			t.Error("want one event for the three equal panics")
		}
	})
}

func TestOnlyChangedPartsAreReplaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s supervisor
		var same, changed atomic.Int32
		for _, setting := range []string{"9600", "19200"} {
			s.replace([]part{counted("a", "9600", &same, func() {}), counted("b", setting, &changed, func() {})}, stopLimit)
			synctest.Wait()
		}
		s.replace(nil, stopLimit)
		if same.Load() != 1 || changed.Load() != 2 {
			t.Errorf("the parts ran %d and %d times, want 1 and 2", same.Load(), changed.Load())
		}
	})
}

func TestAStuckBusStarvesTheWatchdogAndCannotHoldUpAStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s supervisor
		release, born := make(chan struct{}), time.Now()
		defer close(release)
		s.replace([]part{{name: "stuck", build: func() worker {
			return worker{alive: func() time.Time { return born }, run: endless(func(context.Context) { <-release })}
		}}}, stopLimit)
		if !s.alive(stuckAfter) {
			t.Error("a new bus counts as stuck")
		}
		time.Sleep(stuckAfter)
		if s.alive(stuckAfter) {
			t.Error("a silent bus counts as alive")
		}
		began := time.Now()
		if s.replace(nil, stopLimit); time.Since(began) != stopLimit {
			t.Errorf("the stop took %v", time.Since(began))
		}
	})
}
