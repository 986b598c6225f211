// This file holds the test fixture: a listening server on a real store, sample scans, and request helpers.

package web

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"looplog/collector"
	"looplog/export/batch"
	"looplog/export/influx"
	"looplog/export/report"
	"looplog/internal/status"
	"looplog/storage"
	"looplog/storage/point"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	shanghai = time.FixedZone("Asia/Shanghai", 8*3600)
	morning  = time.Date(2025, 3, 1, 8, 0, 0, 0, shanghai)
)

// fixture is a real store and book behind a listening server. Its one bus has the device oven1.
type fixture struct {
	testing.TB
	*Server
	store  *storage.Store
	book   *batch.Book
	client *http.Client
	stop   func() // ends Serve and waits for it

	mu    sync.Mutex
	state status.Status
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newFixture(t testing.TB, options ...func(*Config, *Deps)) *fixture {
	t.Helper()
	fx := &fixture{TB: t, store: must(storage.Open(t.Context(), t.TempDir())), client: &http.Client{Transport: &http.Transport{}}}
	t.Cleanup(func() { fx.check(fx.store.Close()) })
	rule := batch.Rule{Name: "oven1", Points: []string{"oven1.sp", "oven1.pv"}, Checks: []batch.Check{
		{Kind: batch.Soak, Points: []string{"oven1.pv"}, Low: point.Int(840), High: point.Int(860), Min: point.Text("10m")},
	}}
	rule.SetDefaults()
	fx.book = batch.NewBook(fx.store, batch.Options{Rules: []batch.Rule{rule}, Zone: shanghai})
	fx.state = status.Status{
		Site: "plant-a", Version: "test", Running: true, Store: storage.Health{Bytes: 1 << 20, FreeBytes: 1 << 34, Samples: 12},
		Buses: []collector.BusStatus{{Name: "line1", Port: "COM3", Protocol: "shimaden", Devices: []collector.DeviceStatus{
			{Name: "oven1", Model: "shimaden-fp93", Address: 1, Online: true, IntervalSeconds: 120, Scans: 7},
		}}},
		Destinations: []influx.Status{{Name: "central", URL: "http://127.0.0.1:1", Backlog: 4200}},
	}
	cfg := Config{Listen: "127.0.0.1:0"}
	deps := Deps{
		Options: report.Options{Site: "plant-a", Language: "en", Zone: shanghai, Version: "test"},
		Store:   fx.store,
		Book:    fx.book,
		Log:     zerolog.Nop(),
	}
	deps.Status = func() status.Status {
		fx.mu.Lock()
		defer fx.mu.Unlock()
		var copied status.Status // deep, as the service's is
		fx.check(json.Unmarshal(must(json.Marshal(fx.state)), &copied))
		copied.Time = time.Now()
		return copied
	}
	for _, option := range options {
		option(&cfg, &deps)
	}
	fx.Server = New(cfg, deps)
	fx.start()
	return fx
}

func (fx *fixture) start() {
	fx.check(fx.Listen())
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- fx.Serve(ctx) }()
	fx.stop = sync.OnceFunc(func() {
		cancel()
		fx.check(<-served)
		fx.client.CloseIdleConnections()
	})
	fx.Cleanup(fx.stop)
}

func (fx *fixture) check(err error) {
	fx.Helper()
	if err != nil {
		fx.Fatal(err)
	}
}

func (fx *fixture) setStatus(change func(*status.Status)) {
	fx.mu.Lock()
	defer fx.mu.Unlock()
	change(&fx.state)
}

func (fx *fixture) append(scans ...point.Scan) {
	fx.Helper()
	fx.check(fx.store.Append(fx.Context(), scans, nil))
}

// ovenScan has oven1's online, pv, sp, mv, running and event1, in this order.
func ovenScan(at time.Time, tenths int64) point.Scan {
	return point.Scan{Device: "oven1", Model: "shimaden-fp93", Time: at.Truncate(time.Millisecond), Samples: []point.Sample{
		{Point: point.Online, Value: point.Bool(true)},
		{Point: "pv", Unit: "°C", Value: point.Decimal(tenths, -1)},
		{Point: "sp", Unit: "°C", Value: point.Decimal(8500, -1)},
		{Point: "mv", Unit: "%", Value: point.Decimal(425, -1)},
		{Point: "running", Value: point.Bool(true)},
		{Point: "event1", Value: point.Bool(tenths > 8600), Alarm: true},
	}}
}

func withBadPV(scan point.Scan, quality point.Quality) point.Scan {
	scan.Samples[1].Value, scan.Samples[1].Quality = point.Value{}, quality
	return scan
}

// ovenScans returns n scans at an interval, whose PVs in tenths come from pv.
func ovenScans(from time.Time, interval time.Duration, n int, pv func(i int) int64) []point.Scan {
	all := make([]point.Scan, n)
	for i := range all {
		all[i] = ovenScan(from.Add(time.Duration(i)*interval), pv(i))
	}
	return all
}

func steadyPV(int) int64 { return 8500 }

// addBatch stores a batch of half an hour, scanned every ten seconds, that is in its band from the given minute on.
func (fx *fixture) addBatch(start time.Time, lot string, inBandFrom int) batch.Batch {
	fx.Helper()
	fx.append(ovenScans(start, 10*time.Second, 181, func(i int) int64 { return min(8500, int64(i)*8400/int64(6*inBandFrom)) })...)
	edits := []batch.Edit{{Field: "lot", Value: lot}}
	return must(fx.book.Add(fx.Context(), "oven1", start, start.Add(30*time.Minute), edits, batch.Author{Who: "test"}))
}

// testResponse is a response that has been read whole and validated against openapi.json.
type testResponse struct {
	status int
	header http.Header
	body   string
}

// do sends "GET /path" or the like. Headers are given as "Name: value".
func (fx *fixture) do(line, body string, headers ...string) testResponse {
	fx.Helper()
	method, path, _ := strings.Cut(line, " /")
	request := must(http.NewRequestWithContext(fx.Context(), method, fx.URL()+path, strings.NewReader(body)))
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
	}
	request.Host = cmp.Or(request.Header.Get("Host"), request.Host)
	response, err := fx.client.Do(request)
	fx.check(err)
	defer response.Body.Close()
	data := must(io.ReadAll(response.Body))
	response.Body = io.NopCloser(bytes.NewReader(data))
	fx.validateOpenAPI(request, body, response)
	return testResponse{response.StatusCode, response.Header, string(data)}
}

// wantStatus calls do, and fails the test unless the response has the given status.
func (fx *fixture) wantStatus(status int, line, body string, headers ...string) testResponse {
	fx.Helper()
	r := fx.do(line, body, headers...)
	if r.status != status {
		fx.Fatalf("%s: got %d, want %d: %s", line, r.status, status, r.body)
	}
	return r
}

func getJSON[T any](fx *fixture, path string) (value T) {
	fx.Helper()
	fx.check(json.Unmarshal([]byte(fx.wantStatus(http.StatusOK, "GET /api/v1/"+path, "").body), &value))
	return value
}

func (fx *fixture) wantContains(text string, parts ...string) {
	fx.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			fx.Errorf("%q is missing from:\n%.2000s", part, text)
		}
	}
}
