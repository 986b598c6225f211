package main

import (
	"path/filepath"
	"testing"

	"looplog/storage"
)

func TestBackupIsVerifiedAndRestored(t *testing.T) {
	config, _ := newStoreWithOneHour(t)
	path := filepath.Join(t.TempDir(), storage.FileName)
	mustRun(t, "backup", "-c", config, path)
	expectExit(t, 1, []string{"backup", "-c", config, path}, "--force")
	mustRun(t, "backup", "-c", config, "--force", path)
	expectExit(t, 0, []string{"verify", "-c", config, path}, "3600 samples")
	expectExit(t, 1, []string{"verify", "-c", config, config}, "not a database")
	restored := writeConfig(t, "data_dir = '"+filepath.Dir(path)+"'\n")
	expectExit(t, 0, []string{"verify", "-c", restored}, "3600 samples")
}
