package retry

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestDelayDoublesUpToTheLimit(t *testing.T) {
	const limit = 30 * time.Second
	for failures, want := range map[int]time.Duration{
		0:       time.Second,
		1:       2 * time.Second,
		4:       16 * time.Second,
		5:       limit,
		34:      limit, // the doubled delay would overflow
		1 << 20: limit,
	} {
		if got := Delay(time.Second, limit, failures); got != want {
			t.Errorf("after %d failures: got %v, want %v", failures, got, want)
		}
	}
}

func TestSleepEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		began := time.Now()
		if !Sleep(ctx, time.Second) || time.Since(began) != time.Second {
			t.Errorf("a sleep of a second failed, or took %v", time.Since(began))
		}
		if Sleep(ctx, time.Hour) || time.Since(began) != time.Minute {
			t.Errorf("a sleep past the deadline succeeded, or ended after %v", time.Since(began))
		}
	})
}

func TestFailureTellsNewFromRepeated(t *testing.T) {
	var f Failure
	if previous := f.Set("disk full"); previous != "" {
		t.Errorf("the first failure followed %q", previous)
	}
	if previous := f.Set("no folder"); previous != "disk full" || f.Message() != "no folder" {
		t.Errorf("got %q after %q", f.Message(), previous)
	}
	if !f.Clear() || f.Message() != "" {
		t.Error("the failure was not cleared")
	}
	if f.Clear() {
		t.Error("a failure was cleared twice")
	}
}
