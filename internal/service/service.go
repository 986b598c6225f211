// Package service is the running logger: it owns the store, and starts, watches and replaces the parts around it.
package service

import (
	"context"
	"errors"
	"os"
	"sync/atomic"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/rs/zerolog"

	"looplog/export/batch"
	"looplog/internal/config"
	"looplog/internal/status"
	"looplog/storage"
	"looplog/storage/point"
)

const (
	tick = time.Second
	// These three leave time to close the store within a stop of five seconds.
	busStopLimit = time.Second
	flushLimit   = 500 * time.Millisecond
	stopLimit    = 2200 * time.Millisecond
	// stuckAfter is how long a scan or commit loop may be silent before systemd's watchdog is no longer fed.
	stuckAfter = time.Minute
)

// Options is how to run the service.
type Options struct {
	Config  *config.Config // from config.LoadWithSecrets
	Version string
	Log     zerolog.Logger
	// Reload, if set, asks for the configuration to be read again.
	Reload <-chan os.Signal
	// Ready, if set, is called once logging has begun, with the page's address or "".
	Ready func(pageURL string)
}

type service struct {
	Options
	started time.Time
	config  atomic.Pointer[config.Config]
	store   *storage.Store
	parts   supervisor
	book    *batch.Book
	pageURL string
	refusal atomic.Pointer[string] // of the last reload

	published status.Published
	file      *status.File
}

// Run logs until ctx ends, and returns once every scan is committed. It fails only at start, or if scans were
// still waiting for the disk at the end: any other fault is logged, shown in the status and retried.
func Run(ctx context.Context, options Options) error {
	cfg := options.Config
	s := &service{Options: options, started: time.Now(), file: status.NewFile(cfg.DataDir)}
	var err error
	// A stop that is asked for meanwhile waits, so that the start on record is matched by a stop.
	if s.store, err = storage.Own(context.WithoutCancel(ctx), cfg.DataDir, storage.Options{Log: s.Log, Version: s.Version}); err != nil {
		return err
	}
	s.parts.log, s.parts.event = s.Log, s.store.Writer().Event
	s.apply(ctx, cfg)
	s.publish()
	s.Log.Info().Str("version", s.Version).Str("config", cfg.Path).Str("data", cfg.DataDir).Str("page", s.pageURL).Msg("logging")
	s.notify(daemon.SdNotifyReady)
	if s.Ready != nil {
		s.Ready(s.pageURL)
	}

	s.watch(ctx)

	s.notify(daemon.SdNotifyStopping)
	// The buses end first, so that a destination that is up gets the last scans too.
	s.parts.replace(s.consumers(s.config.Load()), busStopLimit)
	s.flush()
	s.parts.replace(nil, stopLimit)
	if err := s.file.Remove(); err != nil && !errors.Is(err, os.ErrNotExist) {
		s.Log.Warn().Err(err).Msg("the status file stays behind")
	}
	if err := s.store.Close(); err != nil {
		return err
	}
	s.Log.Info().Msg("stopped")
	return nil
}

// watch does the service's own small duties until ctx ends.
func (s *service) watch(ctx context.Context) {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	clock := clockWatch{wall: s.started.Round(0)}
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.Reload:
			_ = s.reload(ctx) // it has logged its refusal
		case <-ticker.C:
			now := time.Now()
			if step, ok := clock.observe(now.Round(0), now.Sub(s.started)); ok {
				s.Log.Warn().Time("from", step.From).Time("to", step.To).Msg(step.Message)
				s.store.Writer().Event(step)
			}
			s.answerReloadRequest(ctx)
			if time.Since(s.store.Alive()) < stuckAfter && s.parts.alive(stuckAfter) {
				s.notify(daemon.SdNotifyWatchdog)
			}
		}
		s.publish()
	}
}

// flush waits briefly for the queued scans to be committed. If they are not, closing the store tries again and says so.
func (s *service) flush() {
	ctx, cancel := context.WithTimeout(context.Background(), flushLimit)
	defer cancel()
	_ = s.store.Writer().Flush(ctx)
}

func (s *service) notify(state string) {
	if _, err := daemon.SdNotify(false, state); err != nil {
		s.Log.Debug().Err(err).Msg("systemd not told")
	}
}

func (s *service) event(kind point.EventKind, message, before, after string) {
	s.store.Writer().Event(point.Event{Time: time.Now(), Kind: kind, Message: message, Old: before, New: after})
}
