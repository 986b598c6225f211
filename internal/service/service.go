// This file holds the service's start, main loop and stop.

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
	tickInterval = time.Second
	// These three leave time to close the store within a stop of five seconds.
	busStopTimeout = time.Second
	flushTimeout   = 500 * time.Millisecond
	stopTimeout    = 2200 * time.Millisecond
	// heartbeatTimeout is how long a scan or commit loop may go without a heartbeat
	// before the notifications to systemd's watchdog stop.
	heartbeatTimeout = time.Minute
)

// Options holds the settings of Run.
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
	started       time.Time
	config        atomic.Pointer[config.Config]
	store         *storage.Store
	supervisor    supervisor
	book          *batch.Book
	pageURL       string
	reloadWarning atomic.Pointer[string] // set while the last reload was refused

	published  status.FileContent
	statusFile *status.File
}

// Run logs until ctx ends, and returns once every scan is committed. It fails only at start, or if scans were
// still waiting for the disk at the end: any other error is logged, shown in the status and retried.
func Run(ctx context.Context, options Options) error {
	cfg := options.Config
	s := &service{Options: options, started: time.Now(), statusFile: status.NewFile(cfg.DataDir)}
	var err error
	// Opening is not cancelled, so that every start event is matched by a stop event.
	s.store, err = storage.Own(context.WithoutCancel(ctx), cfg.DataDir, storage.Options{Log: s.Log, Version: s.Version})
	if err != nil {
		return err
	}
	s.supervisor.log = s.Log
	s.supervisor.recordEvent = s.store.Writer().Event
	s.applyConfig(ctx, cfg)
	s.publishStatus()
	s.Log.Info().Str("version", s.Version).Str("config", cfg.Path).Str("data", cfg.DataDir).Str("page", s.pageURL).Msg("logging")
	s.notifySystemd(daemon.SdNotifyReady)
	if s.Ready != nil {
		s.Ready(s.pageURL)
	}

	s.mainLoop(ctx)

	s.notifySystemd(daemon.SdNotifyStopping)
	// The buses end first, so that a destination that is up gets the last scans too.
	s.supervisor.replace(s.consumerParts(s.config.Load()), busStopTimeout)
	s.flush()
	s.supervisor.replace(nil, stopTimeout)
	if err := s.statusFile.Remove(); err != nil && !errors.Is(err, os.ErrNotExist) {
		s.Log.Warn().Err(err).Msg("the status file stays behind")
	}
	if err := s.store.Close(); err != nil {
		return err
	}
	s.Log.Info().Msg("stopped")
	return nil
}

// mainLoop handles reloads, detects clock steps, notifies systemd's watchdog and publishes the status, until ctx ends.
func (s *service) mainLoop(ctx context.Context) {
	ticker := time.NewTicker(tickInterval)
	defer ticker.Stop()
	detector := clockStepDetector{wall: s.started.Round(0)}
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.Reload:
			_ = s.reload(ctx) // it has logged the error
		case <-ticker.C:
			now := time.Now()
			if step, ok := detector.observe(now.Round(0), now.Sub(s.started)); ok {
				s.Log.Warn().Time("from", step.From).Time("to", step.To).Msg(step.Message)
				s.store.Writer().Event(step)
			}
			s.answerReloadRequest(ctx)
			if time.Since(s.store.Alive()) < heartbeatTimeout && s.supervisor.alive(heartbeatTimeout) {
				s.notifySystemd(daemon.SdNotifyWatchdog)
			}
		}
		s.publishStatus()
	}
}

// flush waits briefly for the queued scans to be committed. If they are not, closing the store tries again
// and returns the error.
func (s *service) flush() {
	ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
	defer cancel()
	_ = s.store.Writer().Flush(ctx)
}

func (s *service) notifySystemd(state string) {
	if _, err := daemon.SdNotify(false, state); err != nil {
		s.Log.Debug().Err(err).Msg("systemd not told")
	}
}

func (s *service) recordEvent(kind point.EventKind, message, oldValue, newValue string) {
	s.store.Writer().Event(point.Event{Time: time.Now(), Kind: kind, Message: message, Old: oldValue, New: newValue})
}
