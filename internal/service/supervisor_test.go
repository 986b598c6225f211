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

// countingPart returns a part that counts its runs. Each run calls onStart and then waits to be stopped.
func countingPart(name, setting string, runs *atomic.Int32, onStart func()) part {
	return part{name, []any{setting}, func() worker {
		return worker{heartbeat: time.Now, run: withNilError(func(ctx context.Context) {
			runs.Add(1)
			onStart()
			<-ctx.Done()
		})}
	}}
}

func TestAPanicRestartsThatBusAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		events := make(chan point.Event, 10)
		s := supervisor{recordEvent: func(e point.Event) { events <- e }}
		var panicking, healthy atomic.Int32
		s.replace([]part{
			countingPart("bus a", "", &panicking, func() {
				if panicking.Load() <= 3 {
					panic("index out of range")
				}
			}),
			countingPart("bus b", "", &healthy, func() {}),
		}, stopTimeout)
		defer s.replace(nil, stopTimeout)

		synctest.Wait()
		var during, after status.Status
		s.addStatus(&during)
		time.Sleep(time.Minute)
		s.addStatus(&after)
		if panicking.Load() != 4 || healthy.Load() != 1 {
			t.Errorf("the buses ran %d and %d times, want 4 and 1", panicking.Load(), healthy.Load())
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
			s.replace([]part{countingPart("a", "9600", &same, func() {}), countingPart("b", setting, &changed, func() {})}, stopTimeout)
			synctest.Wait()
		}
		s.replace(nil, stopTimeout)
		if same.Load() != 1 || changed.Load() != 2 {
			t.Errorf("the parts ran %d and %d times, want 1 and 2", same.Load(), changed.Load())
		}
	})
}

func TestAStuckBusIsNotAliveAndCannotHoldUpAStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s supervisor
		release := make(chan struct{})
		created := time.Now()
		defer close(release)
		s.replace([]part{{name: "stuck", build: func() worker {
			return worker{heartbeat: func() time.Time { return created }, run: withNilError(func(context.Context) { <-release })}
		}}}, stopTimeout)
		if !s.alive(heartbeatTimeout) {
			t.Error("a new bus counts as stuck")
		}
		time.Sleep(heartbeatTimeout)
		if s.alive(heartbeatTimeout) {
			t.Error("a silent bus counts as alive")
		}
		began := time.Now()
		s.replace(nil, stopTimeout)
		if time.Since(began) != stopTimeout {
			t.Errorf("the stop took %v", time.Since(began))
		}
	})
}
