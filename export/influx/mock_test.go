// This file holds a mock server, and the ways in which it can answer.

package influx

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"looplog/internal/testenv"
	"looplog/storage/point"
)

// responder decides a mock's reply to a body. It returns the lines that are stored, and writes nothing to accept.
type responder func(w http.ResponseWriter, r *http.Request, lines []string) (kept []string, replied bool)

// mockServer stands for the servers that a test cannot run. It reads only names that need no escapes.
type mockServer struct {
	*httptest.Server
	mu       sync.Mutex
	respond  responder
	lines    map[string]int // how often each line of samples was stored
	requests int
}

func newMockServer(t testing.TB, a responder) *mockServer {
	m := newUnstartedMockServer(t, a)
	m.Start()
	return m
}

func newUnstartedMockServer(t testing.TB, a responder) *mockServer {
	m := &mockServer{respond: a, lines: map[string]int{}}
	m.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/api/v2/write" || r.URL.Query().Get("precision") != "ms" || r.Header.Get("Content-Encoding") != "gzip" {
			t.Errorf("got %s with %v", r.URL, r.Header)
		}
		var body []byte
		unzipped, err := gzip.NewReader(r.Body)
		if err == nil {
			body, err = io.ReadAll(unzipped)
		}
		if err != nil { // the forwarder was stopped
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		m.mu.Lock()
		defer m.mu.Unlock()
		lines := strings.Split(string(bytes.TrimSpace(body)), "\n")
		replied := false
		m.requests++
		if m.respond != nil {
			lines, replied = m.respond(w, r, lines)
		}
		for _, line := range lines {
			if strings.HasPrefix(line, "looplog,") {
				m.lines[line]++
			}
		}
		if !replied {
			w.WriteHeader(http.StatusNoContent)
		}
	}))
	t.Cleanup(m.Close)
	return m
}

func (m *mockServer) setResponder(a responder) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.respond = a
}

func (m *mockServer) count() (lines map[string]int, requests int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.lines), m.requests
}

func (m *mockServer) samples() testenv.Samples {
	lines, _ := m.count()
	samples := testenv.Samples{}
	for line := range lines {
		parts := strings.Split(line, " ")
		tags := map[string]string{}
		for pair := range strings.SplitSeq(parts[0], ",") {
			key, value, _ := strings.Cut(pair, "=")
			tags[key] = value
		}
		var ms int64
		_, _ = fmt.Sscan(parts[2], &ms)
		for pair := range strings.SplitSeq(parts[1], ",") {
			key, text, _ := strings.Cut(pair, "=")
			sample := point.Sample{Point: strings.TrimPrefix(tags["channel"]+"."+key, ".")}
			_ = sample.Value.UnmarshalJSON([]byte(text))
			samples.AddSamples(point.Scan{Device: tags["device"], Time: time.UnixMilli(ms), Samples: []point.Sample{sample}})
		}
	}
	return samples
}

// alwaysReply answers every request alike, and stores nothing.
func alwaysReply(status int, body string) responder {
	return func(w http.ResponseWriter, _ *http.Request, _ []string) ([]string, bool) {
		w.Header().Set("Location", "/login")
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
		return nil, true
	}
}

// refuseContaining answers a body that holds the given text with an error. With partial it stores the other lines.
func refuseContaining(badText string, partial bool, status int, body string) responder {
	return func(w http.ResponseWriter, r *http.Request, lines []string) (kept []string, replied bool) {
		for _, line := range lines {
			if !strings.Contains(line, badText) {
				kept = append(kept, line)
			}
		}
		if len(kept) == len(lines) {
			return lines, false
		}
		alwaysReply(status, strings.ReplaceAll(body, "$N", fmt.Sprint(len(lines)-len(kept))))(w, r, nil)
		if !partial {
			kept = nil
		}
		return kept, true
	}
}
