package main

import (
	"os"
	"testing"
)

func TestSalvageRecoversAStoreThatWillNotOpen(t *testing.T) {
	config, database := newStoreWithOneHour(t)
	salvage := []string{"salvage", "-c", config}
	verify := []string{"verify", "-c", config}
	expectExit(t, 0, salvage, "nothing to salvage")
	file, err := os.ReadFile(database)
	if err == nil {
		clear(file[:4096])
		err = os.WriteFile(database, file, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	expectExit(t, 1, verify, "looplog salvage")
	expectExit(t, 0, salvage, "recovered 3600 samples, 2 events", "kept as looplog-salvaged-")
	expectExit(t, 0, verify, "3600 samples")
	expectExit(t, 1, append(salvage, config), "nothing in it")
	expectExit(t, 1, append(salvage, config+".none"), ".none")
}
