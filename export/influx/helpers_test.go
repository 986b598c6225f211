package influx

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"looplog/internal/testenv"
	"looplog/storage"
	"looplog/storage/point"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const site = "plant-a"

var t0 = time.UnixMilli(1772352000042)

func newStore(t testing.TB) *storage.Store {
	t.Helper()
	store, err := storage.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	return store
}

func add(t testing.TB, store *storage.Store, scans ...point.Scan) {
	t.Helper()
	if err := store.Append(t.Context(), scans, nil); err != nil {
		t.Fatal(err)
	}
}

func number(name string, tenths int64) point.Sample {
	return point.Sample{Point: name, Unit: "°C", Value: point.Decimal(tenths, -1)}
}

func bit(name string, on bool) point.Sample { return point.Sample{Point: name, Value: point.Bool(on)} }

// scans returns n scans of an oven and of a recorder, a second apart, beginning with the given one.
func scans(first, n int) (all []point.Scan) {
	for i := first; i < first+n; i++ {
		at, second := t0.Add(time.Duration(i)*time.Second), number("ch2.pv", int64(-i))
		if i%7 == 3 {
			second = point.Sample{Point: "ch2.pv", Unit: "°C", Quality: point.Burnout}
		}
		all = append(all,
			point.Scan{Device: "oven1", Model: "m", Time: at, Samples: []point.Sample{bit("online", true), number("pv", int64(250+i)), number("sp", 8500)}},
			point.Scan{Device: "rec1", Model: "m", Time: at, Samples: []point.Sample{number("ch1.pv", int64(i)), bit("ch1.alarm1", i%2 == 1), second}})
	}
	return all
}

func stored(t testing.TB, store *storage.Store) testenv.Samples {
	t.Helper()
	samples := testenv.Samples{}
	for scan, err := range store.Scans(t.Context(), storage.Query{}) {
		if err != nil {
			t.Fatal(err)
		}
		samples.AddSamples(scan)
	}
	return samples
}

func configFor(url string) Config {
	var c Config
	c.SetDefaults()
	c.URL, c.Org, c.Bucket = url, "org", testenv.InfluxBucket
	return c
}

func drain(t testing.TB, c Config, store *storage.Store) Status {
	t.Helper()
	f := NewForwarder(c, site, store, nil, zerolog.Nop())
	if err := f.Drain(t.Context(), func(Progress) {}); err != nil {
		t.Fatal(err)
	}
	return f.Status()
}

// start runs a forwarder at a hundred times its pace, until stop is called or the test ends.
func start(t testing.TB, f *Forwarder) (stop func()) {
	f.pace /= 100
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { f.Run(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func caughtUp(t testing.TB, f *Forwarder) {
	t.Helper()
	testenv.Eventually(t, "the backlog is sent", func() bool {
		s := f.Status()
		return s.Backlog == 0 && s.Error == "" && !s.LastSuccess.IsZero()
	})
}

func refusalEvents(t testing.TB, store *storage.Store) (refusals []point.Event) {
	t.Helper()
	events, err := store.Events(t.Context(), storage.EventQuery{})
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range events {
		if e.Kind == point.EventDataRefused {
			refusals = append(refusals, e)
		}
	}
	return refusals
}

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
