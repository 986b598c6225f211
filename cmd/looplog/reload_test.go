package main

import (
	"os"
	"strings"
	"testing"
)

func overwriteFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestReloadLeavesAnUnchangedBusAloneAndKeepsTheOldFileIfTheNewIsWrong(t *testing.T) {
	t.Parallel()
	_, line, first := serveOvenBus(t, "oven1")
	_, _, second := serveOvenBus(t, "oven2")
	path := writeConfig(t, noPage+first)
	if r := runLooplog(t, "reload", "-c", path); r.code != exitFailure || !strings.Contains(r.stderr, "no service is running") {
		t.Errorf("with no service: got %+v", r)
	}
	startService(t, path)
	awaitStatus(t, path, "online")

	overwriteFile(t, path, noPage+first+second)
	mustRun(t, "reload", "-c", path)
	overwriteFile(t, path, noPage+"[influx]\ntoken = '${LOOPLOG_NO_SUCH}'\n")
	if r := runLooplog(t, "reload", "-c", path); r.code != exitFailure || !strings.Contains(r.stderr, "LOOPLOG_NO_SUCH") {
		t.Errorf("with a wrong file: got %+v", r)
	}
	if state := readStatus(t, path); len(state.Buses) != 2 || len(state.Warnings) != 1 {
		t.Errorf("got %+v", state)
	}
	if accepted, _ := line.Connections(); accepted != 1 {
		t.Errorf("the unchanged bus connected %d times", accepted)
	}
	if events := mustRun(t, "events", "-c", path, "--kind", "config_changed"); strings.Count(events, "\n") != 1 {
		t.Errorf("got the events\n%s", events)
	}
}
