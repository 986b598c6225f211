// Package demo is a simulated heat-treatment shop: its instruments, its configuration and a few weeks of its history.
//
// Start, in this file, prepares the folder for `looplog demo` and starts the instruments.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"looplog/export/atomicfile"
	"looplog/internal/config"
	"looplog/storage"
)

const (
	// markerFile is the file that marks a data folder as the demo's own.
	markerFile = "SIMULATED.txt"
	markerText = "This store belongs to `looplog demo`. Everything in it is simulated.\n"

	lockName      = ".demo.lock"
	stagingConfig = ".demo-draft.toml"
	stagingStore  = ".demo-draft-data"
)

// Options say where and how the demo runs.
type Options struct {
	Dir                             string
	Listen, PasswordHash            string
	Influx, InfluxOrg, InfluxBucket string
	// MakingHistory, if set, is called before the history is made, which is on the first start only.
	MakingHistory func(days int)
}

// ErrFolderTaken is wrapped by the error for a folder that holds something that the demo must not touch.
var ErrFolderTaken = errors.New("give --dir a new folder")

// Demo is a running shop whose configuration and history are ready for the service.
type Demo struct {
	ConfigPath  string
	SampleBatch string // the id of lot 4711's hardening, if the store has it

	options Options
	lock    *flock.Flock
	rig     *Rig
}

// Start prepares the folder and starts the instruments. A folder that the demo used before keeps its history.
func Start(ctx context.Context, o Options) (*Demo, error) {
	d := &Demo{ConfigPath: filepath.Join(o.Dir, "looplog.toml"), options: o}
	userPart, dataDir, err := d.checkFolder()
	if err != nil {
		return nil, err
	}
	if err := d.lockFolder(dataDir); err != nil {
		return nil, err
	}
	if err := d.prepare(ctx, userPart, dataDir); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

// checkFolder refuses, before anything is written, a folder whose configuration or store is not the demo's.
// It returns the user's part of the configuration and the data folder that it names.
func (d *Demo) checkFolder() (userPart, dataDir string, err error) {
	fresh := freshDemoConfig(time.Now())
	if userPart, err = readUserPart("demo", d.ConfigPath, fresh); err != nil {
		return "", "", fmt.Errorf("%w, or %w", err, ErrFolderTaken)
	}
	dataDir = filepath.Join(d.options.Dir, "data")
	if userPart != fresh {
		cfg, err := config.Load(d.ConfigPath)
		if err != nil {
			return "", "", err
		}
		dataDir = cfg.DataDir
	}
	entries, err := os.ReadDir(dataDir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", "", fmt.Errorf("%w; %w", err, ErrFolderTaken)
	}
	if len(entries) > 0 && !hasMarker(dataDir) {
		return "", "", fmt.Errorf("%s holds data that is not the demo's and is left as it is; %w", dataDir, ErrFolderTaken)
	}
	return userPart, dataDir, nil
}

func hasMarker(dataDir string) bool {
	_, err := os.Stat(filepath.Join(dataDir, markerFile))
	return err == nil
}

// lockFolder keeps a second demo from rewriting the ports in the configuration while the first runs.
func (d *Demo) lockFolder(dataDir string) error {
	dir := d.options.Dir
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return fmt.Errorf("making the demo's folder: %w; give --dir a folder that you may write to", err)
	}
	d.lock = flock.New(filepath.Join(dir, lockName))
	locked, err := d.lock.TryLock()
	if err != nil {
		return fmt.Errorf("locking the demo's folder: %w; give --dir a folder that you may write to", err)
	}
	if !locked || storage.Owned(dataDir) {
		d.Close()
		return fmt.Errorf("looplog is already running in %s; stop it first, or give --dir another folder", dir)
	}
	return nil
}

// prepare writes the configuration last, so that whoever finds it also finds the history.
func (d *Demo) prepare(ctx context.Context, userPart, dataDir string) error {
	d.rig = newDemoRig()
	text := func() string { return joinParts("demo", userPart, d.options.configTables()+d.rig.busTables()) }
	d.clearStaging()
	defer d.clearStaging()
	cfg, err := d.loadStagedConfig(text())
	if err != nil {
		return err
	}
	shop := newShop()
	if !hasMarker(dataDir) {
		if err := d.makeStore(ctx, cfg, shop, dataDir); err != nil {
			return err
		}
	}
	d.SampleBatch = sampleBatch(ctx, cfg)
	d.rig.attachShop(shop)
	if err := d.rig.Serve(0, ""); err != nil {
		return err
	}
	return atomicfile.Write(d.ConfigPath, func(w io.Writer) error {
		_, err := io.WriteString(w, text())
		return err
	})
}

// clearStaging removes the staging files, left by this start or by one that was killed.
func (d *Demo) clearStaging() {
	os.Remove(filepath.Join(d.options.Dir, stagingConfig))
	os.RemoveAll(filepath.Join(d.options.Dir, stagingStore))
}

// loadStagedConfig loads and checks a configuration through a staging file.
func (d *Demo) loadStagedConfig(text string) (*config.Config, error) {
	path := filepath.Join(d.options.Dir, stagingConfig)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		return nil, err
	}
	return config.LoadWithSecrets(path)
}

// makeStore builds the history in a staging folder and then renames that, so that an interrupted start leaves no
// partial history.
func (d *Demo) makeStore(ctx context.Context, cfg *config.Config, s *shop, dataDir string) error {
	if d.options.MakingHistory != nil {
		d.options.MakingHistory(historyDays)
	}
	staging := filepath.Join(d.options.Dir, stagingStore)
	if err := writeHistory(ctx, staging, cfg, s, time.Now()); err != nil {
		return fmt.Errorf("making the demo's history: %w", err)
	}
	if err := os.WriteFile(filepath.Join(staging, markerFile), []byte(markerText), 0o644); err != nil {
		return err
	}
	os.Remove(dataDir) // removes it only if it is empty
	return os.Rename(staging, dataDir)
}

// Close stops the instruments and unlocks the folder.
func (d *Demo) Close() {
	if d.rig != nil {
		d.rig.Close()
	}
	d.lock.Close()
}
