package main

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

func TestResendWithNoServiceSendsOrLeavesItQueued(t *testing.T) {
	var status atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(int(status.Load()))
	}))
	defer server.Close()
	config, _ := importOlderLog(t, "[[influx]]\nname = 'central'\nurl = '"+server.URL+"'\n")
	status.Store(http.StatusNoContent)
	mustRun(t, "resend", "-c", config)

	status.Store(http.StatusServiceUnavailable)
	r := runLooplog(t, "resend", "-c", config, "--from", "2026-03-14 08:01")
	if r.code != exitFailure || !strings.Contains(r.stderr, "stays queued") {
		t.Errorf("got %+v", r)
	}
	status.Store(http.StatusNoContent)
	if got := mustRun(t, "resend", "-c", config, "--to", "2026-03-14 08:00:01"); got != "central: sent 4 samples\n" {
		t.Errorf("got %q, want this period's two samples and the queued one's", got)
	}
	r = runLooplog(t, "resend", "-c", config, "--destination", "centrl")
	if r.code != exitUsage || !strings.Contains(r.stderr, `"central"`) {
		t.Errorf("got %+v", r)
	}
}
