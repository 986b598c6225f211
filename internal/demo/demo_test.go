package demo

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"looplog/internal/config"
)

// usedFolder returns a folder whose store counts as the demo's own, so that no history is made in it.
func usedFolder(t *testing.T) string {
	dir := t.TempDir()
	must(t, os.Mkdir(filepath.Join(dir, "data"), 0o755))
	must(t, os.WriteFile(filepath.Join(dir, "data", markerFile), nil, 0o600))
	return dir
}

func replaceInFile(t *testing.T, path, old, replacement string) {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, []byte(strings.ReplaceAll(string(text), old, replacement)), 0o600))
}

func TestAFolderWithRealWorkIsLeftAlone(t *testing.T) {
	for _, name := range []string{"looplog.toml", "data/looplog.db"} {
		dir := t.TempDir()
		path := filepath.Join(dir, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		must(t, os.WriteFile(path, []byte("site = \"plant-a\"\n"), 0o600))
		if _, err := Start(t.Context(), Options{Dir: dir}); !errors.Is(err, ErrFolderTaken) {
			t.Errorf("with %s: got %v", name, err)
		}
		if entries, _ := os.ReadDir(dir); len(entries) != 1 {
			t.Errorf("with %s the folder now holds %v", name, entries)
		}
	}
}

func TestASecondStartKeepsTheUsersEdits(t *testing.T) {
	o := Options{Dir: usedFolder(t), Influx: "http://127.0.0.1:1", InfluxBucket: "furnaces"}
	d, err := Start(t.Context(), o)
	must(t, err)
	if _, err := Start(t.Context(), o); err == nil || !strings.Contains(err.Error(), "already running") {
		t.Errorf("a second demo beside the first: got %v", err)
	}
	d.Close()

	replaceInFile(t, d.ConfigPath, `language = "en"`, `language = "zh"`)
	replaceInFile(t, d.ConfigPath, "\n", "\r\n")
	d, err = Start(t.Context(), o)
	must(t, err)
	d.Close()
	cfg, err := config.Load(d.ConfigPath)
	must(t, err)
	models, protocols := map[string]bool{}, map[string]bool{}
	for _, b := range cfg.Buses {
		protocols[string(b.Protocol)] = true
		for _, device := range b.Devices {
			models[device.Model] = true
		}
	}
	if cfg.Language != "zh" || len(models) != 6 || len(protocols) != 6 || cfg.Influx[0].Bucket != "furnaces" {
		t.Errorf("language %q, models %v, protocols %v, destinations %v", cfg.Language, models, protocols, cfg.DestinationNames())
	}

	replaceInFile(t, d.ConfigPath, "@every 1s", "@every 2s")
	if _, err := Start(t.Context(), o); !errors.Is(err, ErrFolderTaken) {
		t.Errorf("an edit that would be lost: got %v", err)
	}
}

func TestAnInterruptedStartLeavesNoPartialHistory(t *testing.T) {
	dir := t.TempDir()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	if _, err := Start(ctx, Options{Dir: dir, MakingHistory: func(int) { interrupt() }}); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 || entries[0].Name() != lockName {
		t.Errorf("the folder holds %v", entries)
	}
}
