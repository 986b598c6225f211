// This file measures the whole program's CPU time, memory and sending rate.

package e2e

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"

	"looplog/internal/status"
)

var costDuration = flag.Duration("cost", 2*time.Minute, "how long each load of BenchmarkCost runs")

const (
	registersPerDevice = 48 // of each simulated device; its point "online" is stored and sent too, and not counted
	backlogSamples     = 2_000_000
)

// countingSink stands in for InfluxDB. It decompresses each request and counts the samples of answered scans.
type countingSink struct {
	mu          sync.Mutex
	down        bool
	first, last time.Time // when the first request arrived, and the last was answered
	samples     int
	wireBytes   int
	text        bytes.Buffer
}

func (s *countingSink) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.down {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	if s.first.IsZero() {
		s.first = time.Now()
	}
	s.text.Reset()
	compressed, err := io.ReadAll(r.Body)
	if err == nil && len(compressed) > 0 {
		var body *gzip.Reader
		if body, err = gzip.NewReader(bytes.NewReader(compressed)); err == nil {
			_, err = s.text.ReadFrom(body)
		}
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	s.samples += registersPerDevice * bytes.Count(s.text.Bytes(), []byte("online=true"))
	s.wireBytes += len(compressed)
	s.last = time.Now()
	w.WriteHeader(http.StatusNoContent)
}

func (s *countingSink) withLock(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

// workload is generic Modbus/TCP devices in a process of their own, and a sink.
type workload struct {
	b         *testing.B
	dir       string
	busConfig string
	sink      *countingSink
	url       string
}

func newWorkload(b *testing.B, devices int) *workload {
	l := &workload{b: b, dir: b.TempDir(), sink: &countingSink{}}
	simulator := launch(b, l.dir, "simulate", "--modbus-devices", strconv.Itoa(devices))
	simulator.await("the devices are served", func() bool { return strings.Contains(simulator.stderr.String(), "Serving") })
	simulator.await("their configuration is printed", func() bool {
		return strings.Count(simulator.stdout.String(), "decimals = 1\n") == devices*registersPerDevice
	})
	text := simulator.stdout.String()
	l.busConfig = text[strings.Index(text, "[[bus]]"):]
	server := httptest.NewServer(l.sink)
	b.Cleanup(server.Close)
	l.url = server.URL
	return l
}

func (l *workload) start(busConfig string) *process {
	text := "[http]\nlisten = \"127.0.0.1:0\"\n" + influxConfig("sink", l.url, "") + busConfig
	must(l.b, os.WriteFile(filepath.Join(l.dir, "looplog.toml"), []byte(text), 0o600))
	service := launch(l.b, l.dir, "run")
	service.await("the service has started", func() bool { return pageURLInLog.MatchString(service.stderr.String()) })
	return service
}

func (l *workload) status() status.Status {
	published, err := status.Read(filepath.Join(l.dir, "data"))
	must(l.b, err)
	return published.Status
}

// peakMiB returns the most resident memory that a running process has had, its program's pages included.
func peakMiB(p *process) float64 {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	must(p.t, err)
	kib, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(text)[1]), 64)
	must(p.t, err)
	return kib / 1024
}

// BenchmarkCost measures the whole program: see docs/performance.md. Each case runs once, whatever b.N is.
func BenchmarkCost(b *testing.B) {
	for _, devices := range []int{100, 1000} {
		b.Run(fmt.Sprintf("devices=%d", devices), func(b *testing.B) { benchmarkSteadyLoad(b, devices) })
	}
	b.Run("backlog", benchmarkBacklog)
}

// benchmarkSteadyLoad counts all the CPU time of the service, from its start to its stop.
func benchmarkSteadyLoad(b *testing.B, devices int) {
	l := newWorkload(b, devices)
	service := l.start(l.busConfig)
	time.Sleep(*costDuration)
	var missed int64
	for _, bus := range l.status().Buses {
		missed += bus.Devices[0].Missed + bus.Devices[0].Errors
	}
	b.ReportMetric(float64(missed), "missed-scans")
	b.ReportMetric(peakMiB(service), "peak-MiB")
	service.stop(syscall.SIGTERM)
	cpu := service.cmd.ProcessState.UserTime() + service.cmd.ProcessState.SystemTime()
	l.sink.withLock(func() {
		b.ReportMetric(cpu.Seconds()/float64(l.sink.samples)*1e6, "CPU-s/Msample")
		b.ReportMetric(float64(l.sink.wireBytes)/float64(l.sink.samples), "sent-B/sample")
		b.ReportMetric(float64(l.sink.samples), "samples")
	})
	b.ReportMetric(0, "ns/op")
}

// benchmarkBacklog fills a backlog by polling faster, runs the usual load on top of it, and then drains it.
func benchmarkBacklog(b *testing.B) {
	l := newWorkload(b, 100)
	l.sink.withLock(func() { l.sink.down = true })
	service := l.start(strings.ReplaceAll(l.busConfig, "@every 1s", "@every 50ms"))
	service.await("the backlog is full", func() bool { return l.status().Destinations[0].Backlog >= backlogSamples })
	service.stop(syscall.SIGTERM)

	service = l.start(l.busConfig)
	time.Sleep(*costDuration)
	b.ReportMetric(peakMiB(service), "waiting-peak-MiB")
	service.stop(syscall.SIGTERM)

	l.sink.withLock(func() { l.sink.down = false })
	service = l.start("")
	service.await("the backlog is sent", func() bool {
		return l.status().Destinations[0].Backlog == 0 && l.status().Destinations[0].LastSuccess.Unix() > 0
	})
	b.ReportMetric(peakMiB(service), "draining-peak-MiB")
	l.sink.withLock(func() {
		b.ReportMetric(float64(l.sink.samples)/l.sink.last.Sub(l.sink.first).Seconds()/1e6, "Msamples/s")
		b.ReportMetric(float64(l.sink.samples), "samples")
	})
	b.ReportMetric(0, "ns/op")
}
