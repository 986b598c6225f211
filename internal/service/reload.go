package service

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"looplog/export/atomicfile"
	"looplog/export/batch"
	"looplog/internal/config"
	"looplog/internal/retry"
	"looplog/internal/status"
	"looplog/storage"
	"looplog/storage/point"
)

const (
	// requestFile, in the data folder, asks for a reload. Windows has no signal for it, and a signal has no answer.
	requestFile = "reload"
	answerLimit = 15 * time.Second
	digestKey   = "config_digest"
)

// RequestReload asks the service that owns a data folder to read its configuration again, and waits for the answer.
func RequestReload(ctx context.Context, dataDir string) error {
	if !storage.Owned(dataDir) {
		return fmt.Errorf("no service is running on %s; start it with `looplog run`, or restart it if you changed data_dir", dataDir)
	}
	id, path := rand.Text(), filepath.Join(dataDir, requestFile)
	err := atomicfile.Write(path, func(w io.Writer) error {
		_, err := io.WriteString(w, id)
		return err
	})
	if err != nil {
		return err
	}
	for began := time.Now(); time.Since(began) < answerLimit; {
		if !retry.Sleep(ctx, 50*time.Millisecond) {
			return ctx.Err()
		}
		if answer, err := status.Read(dataDir); err == nil && answer.Reloaded == id {
			if answer.ReloadError != "" {
				return fmt.Errorf("the service keeps its old configuration: %s", answer.ReloadError)
			}
			return nil
		}
	}
	return errors.Join(fmt.Errorf("the service did not answer within %v; see its log", answerLimit), os.Remove(path))
}

func (s *service) answerReloadRequest(ctx context.Context) {
	path := filepath.Join(s.config.Load().DataDir, requestFile)
	id, err := os.ReadFile(path)
	if err != nil || os.Remove(path) != nil {
		return
	}
	s.published.Reloaded, s.published.ReloadError = string(id), ""
	if err := s.reload(ctx); err != nil {
		s.published.ReloadError = err.Error()
	}
}

// reload applies the file as it now stands, or keeps the old configuration and says why.
func (s *service) reload(ctx context.Context) error {
	old := s.config.Load()
	cfg, err := config.LoadWithSecrets(old.Path)
	if err == nil && cfg.DataDir != old.DataDir {
		err = errors.New("data_dir cannot change while the service runs; restart it")
	}
	if err != nil {
		s.Log.Error().Err(err).Msg("the new configuration is wrong; keeping the old one")
		s.refusal.Store(new("the configuration file is wrong, and the last good one is still in use; run `looplog check`"))
		return err
	}
	s.refusal.Store(nil)
	s.apply(ctx, cfg)
	s.Log.Info().Bool("changed", cfg.Digest != old.Digest).Msg("configuration reloaded")
	return nil
}

// apply makes a configuration the one in force, and records it if it differs from the last one, even across a restart.
func (s *service) apply(ctx context.Context, cfg *config.Config) {
	old := s.config.Swap(cfg)
	if old == nil || old.Timezone != cfg.Timezone {
		s.book = batch.NewBook(s.store, cfg.BookOptions())
	} else {
		s.book.Configure(cfg.Batches, cfg.Calibrations)
	}
	s.parts.replace(append(s.buses(cfg), s.consumers(cfg)...), stopLimit)

	for _, warning := range cfg.Warnings() {
		s.Log.Warn().Msg(warning)
	}

	var before string
	var err error
	if old != nil {
		before = old.Digest
	} else {
		before, err = s.store.State(ctx, digestKey)
	}
	if before == cfg.Digest {
		return
	}
	if before != "" {
		s.event(point.EventConfigChanged, "the configuration changed", before, cfg.Digest)
	}
	if err := errors.Join(err, s.store.SetState(ctx, digestKey, cfg.Digest)); err != nil {
		s.Log.Debug().Err(err).Msg("configuration digest not stored")
	}
}
