package batch

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"looplog/storage/point"
)

// recorderFixture stores a recorder's channels at one scan a second, under a rule with every kind of check on them.
func recorderFixture(b *testing.B, channels, hours int) *fixture {
	all := []string{"rec.ch*.pv"}
	f := newFixture(b, Rule{Name: "oven", Points: all, MaxGap: 10 * time.Second, Checks: []Check{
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
		f.must(f.store.Append(b.Context(), scans, nil))
		f.must(f.store.Compact(b.Context()))
	}
	f.clock = sec(float64(hours+1) * 3600)
	return f
}

// peakHeap returns the most memory, in MB, that was in use while work ran.
func peakHeap(work func()) float64 {
	runtime.GC()
	done := make(chan struct{})
	peak := make(chan uint64)
	go func() {
		var stats runtime.MemStats
		for highest := uint64(0); ; highest = max(highest, stats.HeapAlloc) {
			select {
			case <-done:
				peak <- highest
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
			f := recorderFixture(b, c.channels, c.hours)
			id := f.addBatch(0, float64(c.hours*3600)).ID
			b.ReportMetric(peakHeap(func() {
				for b.Loop() {
					equal(b, "verdict", f.record(id).Verdict, Pass)
				}
			}), "peak-heap-MB")
		})
	}
}

// BenchmarkListTenYears finds one lot among ten batches a day, reading the book anew as the command does.
func BenchmarkListTenYears(b *testing.B) {
	const batches = 36_500
	f := newFixture(b, ovenRule(soakCheck("2h")))
	value := 7321.5
	f.must(f.write(b.Context(), func(d *draft) error {
		for i := range batches {
			start := t0.UnixMilli() - int64(i+1)*144*msPerMinute
			id, err := d.start(f.rules[0], boundary{at: start}, ByRule, false, Author{})
			f.must(err)
			d.end(id, start, boundary{at: start + 140*msPerMinute}, ByRule, Author{})
			f.must(d.set(&batchState{Batch: Batch{ID: id}}, f.edits(fmt.Sprint("lot=L", i), "part=A-100"), Author{Who: "operator"}))
			outcomes := []Outcome{{"soak", Soak, Pass, &value, "s"}}
			d.append(&entry{batch: id, Action: ActVerdict, Verdict: Pass, Outcomes: outcomes, Digest: digestOf(nil)}, Author{})
		}
		return nil
	}))
	for b.Loop() {
		f.Book = NewBook(f.store, Options{})
		equal(b, "found", len(f.list(Filter{Fields: Fields{"lot": "L4711"}})), 1)
	}
}

// BenchmarkTrackerStep is what the tracker does each second for a rule with a batch open, and one new scan to read.
func BenchmarkTrackerStep(b *testing.B) {
	f := newFixture(b, ovenRule(soakCheck("2h")))
	f.appendScans(running("false*2 true*600"))
	tracker := f.newTracker()
	f.stepTracker(tracker, sec(601))
	for b.Loop() {
		tracker.watches["oven"].position = sec(601).UnixMilli()
		f.stepTracker(tracker, sec(601))
	}
}
