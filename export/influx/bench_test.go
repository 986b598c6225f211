//go:build unix

package influx

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"looplog/storage/point"
)

// load makes the scans of 100 devices of 48 registers, which drift slowly with noise of one count.
type load struct {
	random *rand.Rand
	scans  []point.Scan
}

const loadSamples = 100 * 48

func newLoad() *load {
	l := &load{random: rand.New(rand.NewPCG(1, 2))}
	for d := range 100 {
		scan := point.Scan{Device: fmt.Sprint("meter", d), Model: "modbus"}
		for r := range 48 {
			scan.Samples = append(scan.Samples, numberSample(fmt.Sprint("r", r), 0))
		}
		l.scans = append(l.scans, scan)
	}
	return l
}

func (l *load) at(second int) []point.Scan {
	for d := range l.scans {
		scan := &l.scans[d]
		scan.Time = t0.Add(time.Duration(second*1000+l.random.IntN(5)) * time.Millisecond)
		for r := range scan.Samples {
			scan.Samples[r].Value = point.Decimal(int64(250+53*d+97*r+second/3)+int64(l.random.NormFloat64()), -1)
		}
	}
	return l.scans
}

// countingSink takes every body without unpacking it, since its cost would count as the forwarder's.
func countingSink(b *testing.B) (url string, bytes *atomic.Int64) {
	bytes = new(atomic.Int64)
	sink := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		n, _ := io.Copy(io.Discard, r.Body)
		bytes.Add(n)
		w.WriteHeader(http.StatusNoContent)
	}))
	b.Cleanup(sink.Close)
	return sink.URL, bytes
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func reportMetrics(b *testing.B, samples int64, cpu time.Duration, sent *atomic.Int64) {
	b.ReportAllocs()
	b.ReportMetric(cpu.Seconds()/float64(samples)*1e6, "cpu-s/Msample")
	b.ReportMetric(float64(sent.Load())/float64(samples), "wire-B/sample")
}

// BenchmarkDrain sends a compacted backlog of 4.8 million samples.
func BenchmarkDrain(b *testing.B) {
	const seconds = 1000
	store, l := newStore(b), newLoad()
	for second := range seconds {
		appendScans(b, store, l.at(second)...)
	}
	if err := store.Compact(b.Context()); err != nil {
		b.Fatal(err)
	}
	url, sent := countingSink(b)
	c := configFor(url)
	began := cpuTime()
	samples := int64(0)
	for b.Loop() {
		c.Name += "x"
		f := NewForwarder(c, site, store, nil, zerolog.Nop())
		if err := f.Drain(b.Context(), func(p Progress) { samples += p.Accepted }); err != nil {
			b.Fatal(err)
		}
	}
	if samples != int64(b.N)*seconds*loadSamples {
		b.Fatalf("sent %d samples", samples)
	}
	reportMetrics(b, samples, cpuTime()-began, sent)
	b.ReportMetric(float64(samples)/1e6/b.Elapsed().Seconds(), "Msamples/s")
}

// BenchmarkSteady forwards one second of the load at a time, as the service does.
func BenchmarkSteady(b *testing.B) {
	store, l := newStore(b), newLoad()
	url, sent := countingSink(b)
	f := NewForwarder(configFor(url), site, store, nil, zerolog.Nop())
	defer f.disconnect()
	var cpu time.Duration
	for second := 0; b.Loop(); second++ {
		b.StopTimer()
		appendScans(b, store, l.at(second)...)
		b.StartTimer()
		began := cpuTime()
		if p, _, err := f.runRound(b.Context()); err != nil || p.Accepted != loadSamples {
			b.Fatal(p, err)
		}
		cpu += cpuTime() - began
	}
	reportMetrics(b, int64(b.N)*loadSamples, cpu, sent)
}
