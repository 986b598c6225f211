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
	// label is the file that marks a data folder as the demo's own.
	label     = "SIMULATED.txt"
	labelText = "This store belongs to `looplog demo`. Everything in it is simulated.\n"

	lockName    = ".demo.lock"
	draftConfig = ".demo-draft.toml"
	draftStore  = ".demo-draft-data"
)

// Options say where and how the demo runs.
type Options struct {
	Dir                             string
	Listen, PasswordHash            string
	Influx, InfluxOrg, InfluxBucket string
	// MakingHistory, if set, is called before the history is made, which is on the first start only.
	MakingHistory func(days int)
}

// ErrFolderTaken is in the error for a folder that holds something that the demo must not touch.
var ErrFolderTaken = errors.New("give --dir a new folder")

// Demo is a running plant whose configuration and history are ready for the service.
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
	kept, dataDir, err := d.inspect()
	if err != nil {
		return nil, err
	}
	if err := d.claim(dataDir); err != nil {
		return nil, err
	}
	if err := d.prepare(ctx, kept, dataDir); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

// inspect refuses, before anything is written, a folder whose configuration or store is not the demo's.
// It returns the user's part of the configuration and the data folder that it names.
func (d *Demo) inspect() (kept, dataDir string, err error) {
	fresh := freshDemoConfig(time.Now())
	if kept, err = usersPart("demo", d.ConfigPath, fresh); err != nil {
		return "", "", fmt.Errorf("%w, or %w", err, ErrFolderTaken)
	}
	dataDir = filepath.Join(d.options.Dir, "data")
	if kept != fresh {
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
	if len(entries) > 0 && !labelled(dataDir) {
		return "", "", fmt.Errorf("%s holds data that is not the demo's and is left as it is; %w", dataDir, ErrFolderTaken)
	}
	return kept, dataDir, nil
}

func labelled(dataDir string) bool {
	_, err := os.Stat(filepath.Join(dataDir, label))
	return err == nil
}

// claim keeps a second demo from rewriting the ports under the first.
func (d *Demo) claim(dataDir string) error {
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
func (d *Demo) prepare(ctx context.Context, kept, dataDir string) error {
	d.rig = newPlant()
	text := func() string { return join("demo", kept, d.options.tables()+d.rig.config()) }
	d.clearStaging()
	defer d.clearStaging()
	cfg, err := d.load(text())
	if err != nil {
		return err
	}
	shop := newShop()
	if !labelled(dataDir) {
		if err := d.makeStore(ctx, cfg, shop, dataDir); err != nil {
			return err
		}
	}
	d.SampleBatch = sampleBatch(ctx, cfg)
	d.rig.follow(shop)
	if err := d.rig.Serve(0, ""); err != nil {
		return err
	}
	return atomicfile.Write(d.ConfigPath, func(w io.Writer) error {
		_, err := io.WriteString(w, text())
		return err
	})
}

// clearStaging removes unfinished work, this start's or a killed one's.
func (d *Demo) clearStaging() {
	os.Remove(filepath.Join(d.options.Dir, draftConfig))
	os.RemoveAll(filepath.Join(d.options.Dir, draftStore))
}

// load checks a configuration that is not in its place yet.
func (d *Demo) load(text string) (*config.Config, error) {
	draft := filepath.Join(d.options.Dir, draftConfig)
	if err := os.WriteFile(draft, []byte(text), 0o600); err != nil {
		return nil, err
	}
	return config.LoadWithSecrets(draft)
}

// makeStore builds the history aside and then moves it in, so that an interrupted start leaves no half of it.
func (d *Demo) makeStore(ctx context.Context, cfg *config.Config, s *shop, dataDir string) error {
	if d.options.MakingHistory != nil {
		d.options.MakingHistory(historyDays)
	}
	aside := filepath.Join(d.options.Dir, draftStore)
	if err := writeHistory(ctx, aside, cfg, s, time.Now()); err != nil {
		return fmt.Errorf("making the demo's history: %w", err)
	}
	if err := os.WriteFile(filepath.Join(aside, label), []byte(labelText), 0o644); err != nil {
		return err
	}
	os.Remove(dataDir) // only an empty folder goes
	return os.Rename(aside, dataDir)
}

// Close stops the instruments and frees the folder.
func (d *Demo) Close() {
	if d.rig != nil {
		d.rig.Close()
	}
	d.lock.Close()
}
