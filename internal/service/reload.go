// This file holds both sides of a reload: a command requests it, and the service applies the new configuration.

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
	// reloadRequestFile, in the data folder, asks for a reload.
	// Windows has no signal for it, and a signal has no answer.
	reloadRequestFile = "reload"
	reloadTimeout     = 15 * time.Second
	digestStateKey    = "config_digest"
)

// RequestReload asks the service that owns a data folder to read its configuration again, and waits for the answer.
func RequestReload(ctx context.Context, dataDir string) error {
	if !storage.Owned(dataDir) {
		return fmt.Errorf("no service is running on %s; start it with `looplog run`, or restart it if you changed data_dir", dataDir)
	}
	id := rand.Text()
	path := filepath.Join(dataDir, reloadRequestFile)
	err := atomicfile.Write(path, func(w io.Writer) error {
		_, err := io.WriteString(w, id)
		return err
	})
	if err != nil {
		return err
	}
	for began := time.Now(); time.Since(began) < reloadTimeout; {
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
	return errors.Join(fmt.Errorf("the service did not answer within %v; see its log", reloadTimeout), os.Remove(path))
}

func (s *service) answerReloadRequest(ctx context.Context) {
	path := filepath.Join(s.config.Load().DataDir, reloadRequestFile)
	id, err := os.ReadFile(path)
	if err != nil || os.Remove(path) != nil {
		return
	}
	s.published.Reloaded = string(id)
	s.published.ReloadError = ""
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
		s.reloadWarning.Store(new("the configuration file is wrong, and the last good one is still in use; run `looplog check`"))
		return err
	}
	s.reloadWarning.Store(nil)
	s.applyConfig(ctx, cfg)
	s.Log.Info().Bool("changed", cfg.Digest != old.Digest).Msg("configuration reloaded")
	return nil
}

// applyConfig puts a configuration in force. It records an event if the configuration differs from the last one,
// even across a restart.
func (s *service) applyConfig(ctx context.Context, cfg *config.Config) {
	old := s.config.Swap(cfg)
	if old == nil || old.Timezone != cfg.Timezone {
		s.book = batch.NewBook(s.store, cfg.BookOptions())
	} else {
		s.book.Configure(cfg.Batches, cfg.Calibrations)
	}
	s.supervisor.replace(append(s.busParts(cfg), s.consumerParts(cfg)...), stopTimeout)

	for _, warning := range cfg.Warnings() {
		s.Log.Warn().Msg(warning)
	}

	var oldDigest string
	var err error
	if old != nil {
		oldDigest = old.Digest
	} else {
		oldDigest, err = s.store.State(ctx, digestStateKey)
	}
	if oldDigest == cfg.Digest {
		return
	}
	if oldDigest != "" {
		s.recordEvent(point.EventConfigChanged, "the configuration changed", oldDigest, cfg.Digest)
	}
	if err := errors.Join(err, s.store.SetState(ctx, digestStateKey, cfg.Digest)); err != nil {
		s.Log.Debug().Err(err).Msg("configuration digest not stored")
	}
}
