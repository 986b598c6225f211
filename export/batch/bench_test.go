package batch

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"looplog/storage/point"
)

// recorderPlant stores a recorder's channels at one scan a second, under a rule with every kind of check on all of them.
func recorderPlant(b *testing.B, channels, hours int) *plant {
	all := []string{"rec.ch*.pv"}
	p := newPlant(b, Rule{Name: "oven", Points: all, MaxGap: 10 * time.Second, Checks: []Check{
		soakCheck("2h"), {Kind: Limit, High: num("900")}, {Kind: Ramp, MaxPerMinute: num("10")},
		{Kind: F0, Min: num("15"), Reference: num("850")}, {Kind: MKT, High: num("900")},
	}})
	random := rand.New(rand.NewPCG(1, 2))
	for hour := range hours {
		scans := make([]point.Scan, 3600)
		for i := range scans {
			scans[i] = point.Scan{Device: "rec", Model: "test", Time: sec(float64(hour*3600 + i))}
			for ch := range channels {
				sample := point.Sample{Point: fmt.Sprintf("ch%d.pv", ch+1), Unit: celsius, Value: point.Decimal(8500+random.Int64N(9), -1)}
				scans[i].Samples = append(scans[i].Samples, sample)
			}
		}
		p.ok(p.store.Append(b.Context(), scans, nil))
		p.ok(p.store.Compact(b.Context()))
	}
	p.clock = sec(float64(hours+1) * 3600)
	return p
}

// peakHeap returns the most memory, in MB, that was in use while work ran.
func peakHeap(work func()) float64 {
	runtime.GC()
	done, peak := make(chan struct{}), make(chan uint64)
	go func() {
		var stats runtime.MemStats
		for most := uint64(0); ; most = max(most, stats.HeapAlloc) {
			select {
			case <-done:
				peak <- most
				return
			case <-time.After(10 * time.Millisecond):
				runtime.ReadMemStats(&stats)
			}
		}
	}()
	work()
	close(done)
	return float64(<-peak) / 1e6
}

func BenchmarkRecord(b *testing.B) {
	for _, c := range []struct {
		name            string
		channels, hours int
	}{{"day-24ch", 24, 24}, {"month-24ch", 24, 30 * 24}} {
		b.Run(c.name, func(b *testing.B) {
			p := recorderPlant(b, c.channels, c.hours)
			id := p.add(0, float64(c.hours*3600)).ID
			b.ReportMetric(peakHeap(func() {
				for b.Loop() {
					equal(b, "verdict", p.record(id).Verdict, Pass)
				}
			}), "peak-heap-MB")
		})
	}
}

// BenchmarkListTenYears finds one lot among ten batches a day, reading the book anew as the command does.
func BenchmarkListTenYears(b *testing.B) {
	const batches = 36_500
	p, value := newPlant(b, ovenRule(soakCheck("2h"))), 7321.5
	p.ok(p.write(b.Context(), func(d *draft) error {
		for i := range batches {
			start := t0.UnixMilli() - int64(i+1)*144*msPerMinute
			id, err := d.start(p.rules[0], boundary{at: start}, ByRule, false, Author{})
			p.ok(err)
			d.end(id, start, boundary{at: start + 140*msPerMinute}, ByRule, Author{})
			p.ok(d.set(&sheet{Batch: Batch{ID: id}}, p.edits(fmt.Sprint("lot=L", i), "part=A-100"), Author{Who: "operator"}))
			d.append(&entry{batch: id, Action: ActVerdict, Verdict: Pass, Outcomes: []Outcome{{"soak", Soak, Pass, &value, "s"}}, Digest: digestOf(nil)}, Author{})
		}
		return nil
	}))
	for b.Loop() {
		p.Book = NewBook(p.store, Options{})
		equal(b, "found", len(p.list(Filter{Fields: Fields{"lot": "L4711"}})), 1)
	}
}

// BenchmarkTrackerStep is what the tracker does each second for a rule with a batch open, and one new scan to read.
func BenchmarkTrackerStep(b *testing.B) {
	p := newPlant(b, ovenRule(soakCheck("2h")))
	p.log(running("false*2 true*600"))
	tracker := p.tracker()
	p.track(tracker, sec(601))
	for b.Loop() {
		tracker.watches["oven"].position = sec(601).UnixMilli()
		p.track(tracker, sec(601))
	}
}
