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

// answer decides a mock's reply to a body. It returns the lines that are stored, and writes nothing to accept.
type answer func(w http.ResponseWriter, r *http.Request, lines []string) (kept []string, replied bool)

// mock stands for the servers that a test cannot run. It reads only names that need no escapes.
type mock struct {
	*httptest.Server
	mu       sync.Mutex
	answer   answer
	lines    map[string]int // how often each line of samples was stored
	requests int
}

func newMock(t testing.TB, a answer) *mock {
	m := newIdleMock(t, a)
	m.Start()
	return m
}

func newIdleMock(t testing.TB, a answer) *mock {
	m := &mock{answer: a, lines: map[string]int{}}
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
		lines, replied := strings.Split(string(bytes.TrimSpace(body)), "\n"), false
		if m.requests++; m.answer != nil {
			lines, replied = m.answer(w, r, lines)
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

func (m *mock) set(a answer) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.answer = a
}

func (m *mock) count() (lines map[string]int, requests int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.lines), m.requests
}

func (m *mock) samples() testenv.Samples {
	lines, _ := m.count()
	samples := testenv.Samples{}
	for line := range lines {
		parts, tags := strings.Split(line, " "), map[string]string{}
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

// always answers every request alike, and stores nothing.
func always(status int, body string) answer {
	return func(w http.ResponseWriter, _ *http.Request, _ []string) ([]string, bool) {
		w.Header().Set("Location", "/login")
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
		return nil, true
	}
}

// refusing answers a body that holds the given text with an error. With partial it stores the other lines.
func refusing(poison string, partial bool, status int, body string) answer {
	return func(w http.ResponseWriter, r *http.Request, lines []string) (kept []string, replied bool) {
		for _, line := range lines {
			if !strings.Contains(line, poison) {
				kept = append(kept, line)
			}
		}
		if len(kept) == len(lines) {
			return lines, false
		}
		always(status, strings.ReplaceAll(body, "$N", fmt.Sprint(len(lines)-len(kept))))(w, r, nil)
		if !partial {
			kept = nil
		}
		return kept, true
	}
}
