// This file runs work on a schedule, and retries it with backoff.

package service

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"looplog/internal/retry"
)

// maxSleep bounds how late a step of the clock can make a job.
const maxSleep = 10 * time.Second

// job is work on a schedule. It is also done at start, to make up for downtime, and again after a failure.
type job struct {
	name string
	next func(after time.Time) time.Time
	// work does whatever is due at the given time, so doing it twice is harmless.
	work func(ctx context.Context, now time.Time) error
	log  zerolog.Logger
	now  func() time.Time

	failure retry.Failure
}

func (j *job) warning() string { return j.failure.Message() }

func (j *job) run(ctx context.Context) error {
	failures := 0
	for ctx.Err() == nil {
		now := j.now()
		err := j.work(ctx, now)
		switch {
		case ctx.Err() != nil:
			return nil
		case err != nil:
			if j.failure.Set(j.name+": "+err.Error()) == "" {
				j.log.Warn().Err(err).Msg(j.name + " failed; trying again")
			}
			retry.Sleep(ctx, retry.Delay(minBackoff, maxBackoff, failures))
			failures++
		default:
			if j.failure.Clear() {
				j.log.Info().Msg(j.name + " works again")
			}
			j.waitUntilDue(ctx, now)
			failures = 0
		}
	}
	return nil
}

// waitUntilDue sleeps in short intervals and reads the wall clock after each, since a timer would not notice a step.
func (j *job) waitUntilDue(ctx context.Context, lastRun time.Time) {
	for {
		now := j.now()
		if now.Round(0).Before(lastRun.Round(0)) {
			lastRun = now
		}
		wait := j.next(lastRun).Sub(now.Round(0))
		if wait <= 0 || !retry.Sleep(ctx, min(wait, maxSleep)) {
			return
		}
	}
}
