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

// plant is a real store and book behind a listening server. Its one bus has the device oven1.
type plant struct {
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

func newPlant(t testing.TB, options ...func(*Config, *Deps)) *plant {
	t.Helper()
	p := &plant{TB: t, store: must(storage.Open(t.Context(), t.TempDir())), client: &http.Client{Transport: &http.Transport{}}}
	t.Cleanup(func() { p.check(p.store.Close()) })
	rule := batch.Rule{Name: "oven1", Points: []string{"oven1.sp", "oven1.pv"}, Checks: []batch.Check{
		{Kind: batch.Soak, Points: []string{"oven1.pv"}, Low: point.Int(840), High: point.Int(860), Min: point.Text("10m")},
	}}
	rule.SetDefaults()
	p.book = batch.NewBook(p.store, batch.Options{Rules: []batch.Rule{rule}, Zone: shanghai})
	p.state = status.Status{
		Site: "plant-a", Version: "test", Running: true, Store: storage.Health{Bytes: 1 << 20, FreeBytes: 1 << 34, Samples: 12},
		Buses: []collector.BusStatus{{Name: "line1", Port: "COM3", Protocol: "shimaden", Devices: []collector.DeviceStatus{
			{Name: "oven1", Model: "shimaden-fp93", Address: 1, Online: true, IntervalSeconds: 120, Scans: 7},
		}}},
		Destinations: []influx.Status{{Name: "central", URL: "http://127.0.0.1:1", Backlog: 4200}},
	}
	cfg := Config{Listen: "127.0.0.1:0"}
	deps := Deps{
		Options: report.Options{Site: "plant-a", Language: "en", Zone: shanghai, Version: "test"},
		Store:   p.store,
		Book:    p.book,
		Log:     zerolog.Nop(),
	}
	deps.Status = func() status.Status {
		p.mu.Lock()
		defer p.mu.Unlock()
		var copied status.Status // deep, as the service's is
		p.check(json.Unmarshal(must(json.Marshal(p.state)), &copied))
		copied.Time = time.Now()
		return copied
	}
	for _, option := range options {
		option(&cfg, &deps)
	}
	p.Server = New(cfg, deps)
	p.start()
	return p
}

func (p *plant) start() {
	p.check(p.Listen())
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- p.Serve(ctx) }()
	p.stop = sync.OnceFunc(func() {
		cancel()
		p.check(<-served)
		p.client.CloseIdleConnections()
	})
	p.Cleanup(p.stop)
}

func (p *plant) check(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *plant) setStatus(change func(*status.Status)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change(&p.state)
}

func (p *plant) append(scans ...point.Scan) {
	p.Helper()
	p.check(p.store.Append(p.Context(), scans, nil))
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

func spoiled(scan point.Scan, quality point.Quality) point.Scan {
	scan.Samples[1].Value, scan.Samples[1].Quality = point.Value{}, quality
	return scan
}

// scans returns n scans at an interval, whose PVs in tenths come from pv.
func scans(from time.Time, interval time.Duration, n int, pv func(i int) int64) []point.Scan {
	all := make([]point.Scan, n)
	for i := range all {
		all[i] = ovenScan(from.Add(time.Duration(i)*interval), pv(i))
	}
	return all
}

func steady(int) int64 { return 8500 }

// load stores a batch of half an hour, scanned every ten seconds, that is in its band from the given minute on.
func (p *plant) load(start time.Time, lot string, hotFrom int) batch.Batch {
	p.Helper()
	p.append(scans(start, 10*time.Second, 181, func(i int) int64 { return min(8500, int64(i)*8400/int64(6*hotFrom)) })...)
	return must(p.book.Add(p.Context(), "oven1", start, start.Add(30*time.Minute), []batch.Edit{{Field: "lot", Value: lot}}, batch.Author{Who: "test"}))
}

// reply is an answer that has been read whole and held against openapi.json.
type reply struct {
	status int
	header http.Header
	body   string
}

// do sends "GET /path" or the like. Headers are given as "Name: value".
func (p *plant) do(line, body string, headers ...string) reply {
	p.Helper()
	method, path, _ := strings.Cut(line, " /")
	request := must(http.NewRequestWithContext(p.Context(), method, p.URL()+path, strings.NewReader(body)))
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
	}
	request.Host = cmp.Or(request.Header.Get("Host"), request.Host)
	response, err := p.client.Do(request)
	p.check(err)
	defer response.Body.Close()
	data := must(io.ReadAll(response.Body))
	response.Body = io.NopCloser(bytes.NewReader(data))
	p.holdAgainstOpenAPI(request, body, response)
	return reply{response.StatusCode, response.Header, string(data)}
}

// want is do for a request whose status is known.
func (p *plant) want(status int, line, body string, headers ...string) reply {
	p.Helper()
	r := p.do(line, body, headers...)
	if r.status != status {
		p.Fatalf("%s: got %d, want %d: %s", line, r.status, status, r.body)
	}
	return r
}

func getJSON[T any](p *plant, path string) (value T) {
	p.Helper()
	p.check(json.Unmarshal([]byte(p.want(http.StatusOK, "GET /api/v1/"+path, "").body), &value))
	return value
}

func (p *plant) contains(text string, parts ...string) {
	p.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			p.Errorf("%q is missing from:\n%.2000s", part, text)
		}
	}
}
