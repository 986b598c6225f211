package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestStatusAndEventsWorkWhileTheServiceRunsAndAfter(t *testing.T) {
	t.Parallel()
	down := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusUnauthorized)
	}))
	defer down.Close()
	_, line, bus := serveOvenBus(t, "一号炉")
	path := writeConfig(t, noPage+bus+fmt.Sprintf("[influx]\nurl = %q\ntoken = 's3cret'\n", down.URL))
	stop := startService(t, path)
	awaitStatus(t, path, "online")
	line.Unplug()
	awaitStatus(t, path, "OFFLINE")
	awaitStatus(t, path, "Warning: destination influx: ")
	shown := mustRun(t, "status", "--json", "-c", path)
	log := stop()

	state := readStatus(t, path)
	if state.Running || state.Buses[0].Devices[0].LastScan.IsZero() || state.Destinations[0].Backlog == 0 {
		t.Errorf("once stopped: got %+v", state)
	}
	if strings.Contains(shown+log+mustRun(t, "status", "-c", path), "s3cret") {
		t.Error("the token was shown")
	}
	for line := range strings.Lines(log) {
		if !json.Valid([]byte(line)) {
			t.Errorf("not JSON: %s", line)
		}
	}
	events := mustRun(t, "events", "-c", path, "--kind", "start,device_lost,stop")
	if lines := strings.Split(strings.TrimSpace(events), "\n"); len(lines) != 3 || !strings.Contains(lines[1], "一号炉") {
		t.Errorf("got the events\n%s", events)
	}
	last := mustRun(t, "events", "-c", path, "--json", "--last", "1")
	if !strings.Contains(last, `"kind":"stop"`) || strings.Contains(last, `"from"`) {
		t.Errorf("got the last event %s", last)
	}
	r := runLooplog(t, "events", "-c", path, "--kind", "lost")
	if r.code != exitUsage || !strings.Contains(r.stderr, "device_lost") {
		t.Errorf("got %+v", r)
	}
}
