package main

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestAnOutputFileNeverReplacesTheStoreOrTheConfiguration(t *testing.T) {
	config, _ := importOlderLog(t, "")
	before := mustRun(t, "export", "-c", config)
	id := strings.TrimSpace(mustRun(t, "batch", "add", "old", "--from", "2026-03-14", "--to", "2026-03-15", "-c", config))
	database := filepath.Join(filepath.Dir(config), "data", "looplog.db")
	for _, path := range []string{config, database, database + "-wal"} {
		for _, command := range [][]string{{"export"}, {"report", id}} {
			if r := runLooplog(t, append(command, "-c", config, "-o", path)...); r.code != exitUsage {
				t.Errorf("%s -o %s: %+v", command[0], path, r)
			}
		}
	}
	if after := mustRun(t, "export", "-c", config); after != before {
		t.Errorf("got %s", after)
	}
}

func TestACommandThatOpensNoStoreWritesNothingInTheDataFolder(t *testing.T) {
	config, _ := importOlderLog(t, "")
	a := &app{Config: config}
	cfg, err := a.loadConfig()
	if err != nil {
		t.Fatal(err)
	}
	if a.checkOutput(filepath.Join(cfg.DataDir, "looplog.db")) == nil {
		t.Error("the database may be replaced")
	}
	if err := a.checkOutput(filepath.Join(filepath.Dir(config), "out.csv")); err != nil {
		t.Error(err)
	}
}
