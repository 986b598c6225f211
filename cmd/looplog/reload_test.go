package main

import (
	"os"
	"strings"
	"testing"
)

func rewrite(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestReloadLeavesAnUnchangedBusAloneAndKeepsTheOldFileIfTheNewIsWrong(t *testing.T) {
	t.Parallel()
	_, line, first := ovenBus(t, "oven1")
	_, _, second := ovenBus(t, "oven2")
	path := writeConfig(t, noPage+first)
	if r := call(t, "reload", "-c", path); r.code != exitFailure || !strings.Contains(r.stderr, "no service is running") {
		t.Errorf("with no service: got %+v", r)
	}
	startService(t, path)
	awaitStatus(t, path, "online")

	rewrite(t, path, noPage+first+second)
	succeed(t, "reload", "-c", path)
	rewrite(t, path, noPage+"[influx]\ntoken = '${LOOPLOG_NO_SUCH}'\n")
	if r := call(t, "reload", "-c", path); r.code != exitFailure || !strings.Contains(r.stderr, "LOOPLOG_NO_SUCH") {
		t.Errorf("with a wrong file: got %+v", r)
	}
	if state := statusOf(t, path); len(state.Buses) != 2 || len(state.Warnings) != 1 {
		t.Errorf("got %+v", state)
	}
	if accepted, _ := line.Connections(); accepted != 1 {
		t.Errorf("the unchanged bus connected %d times", accepted)
	}
	if events := succeed(t, "events", "-c", path, "--kind", "config_changed"); strings.Count(events, "\n") != 1 {
		t.Errorf("got the events\n%s", events)
	}
}
