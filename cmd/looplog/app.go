// This file holds app, which every command is given, and opens the configuration and the store.

package main

import (
	"context"
	"fmt"
	"io"

	"looplog/export/batch"
	"looplog/internal/config"
	"looplog/storage"
)

// app is what every command is given. Results go to stdout; logs and progress go to stderr.
type app struct {
	Config string `short:"c" default:"looplog.toml" placeholder:"FILE" help:"The configuration file (default: looplog.toml)."`

	stdin          io.Reader
	stdout, stderr io.Writer

	// What the command has loaded and opened, or nil. The output method refuses to replace their files.
	cfg   *config.Config
	store *storage.Store
}

func (a *app) loadConfig() (*config.Config, error) {
	var err error
	a.cfg, err = config.Load(a.Config)
	return a.cfg, err
}

// openStore loads the configuration and opens its store, whether or not the service is running.
// The caller closes the store.
func (a *app) openStore(ctx context.Context) (*config.Config, *storage.Store, error) {
	cfg, err := a.loadConfig()
	if err != nil {
		return nil, nil, err
	}
	a.store, err = storage.Open(ctx, cfg.DataDir)
	return cfg, a.store, err
}

// warnOfCorruption prints a warning for each corrupt record that the command's reads skipped.
func (a *app) warnOfCorruption(cfg *config.Config, store *storage.Store) {
	for _, finding := range store.Damage() {
		fmt.Fprintf(a.stderr, "warning: the store is damaged, so the result may have a gap: %s\n", printable(finding.Text(cfg.Zone)))
	}
}

// openExisting is storage.Open, but does not hide a database's removal by making a new one.
func openExisting(ctx context.Context, cfg *config.Config) (*storage.Store, error) {
	if storage.Removed(cfg.DataDir) {
		return nil, fmt.Errorf("%s has been removed from %s, and all history with it; put a backup in its place",
			storage.FileName, cfg.DataDir)
	}
	return storage.Open(ctx, cfg.DataDir)
}

func newBook(store *storage.Store, cfg *config.Config) *batch.Book {
	return batch.NewBook(store, cfg.BookOptions())
}
