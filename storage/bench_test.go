//go:build unix

package storage

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"looplog/storage/point"
)

const (
	day  = 24 * 3600
	week = 7 * day
)

var benchStart = time.Date(2026, 1, 5, 8, 0, 0, 0, time.UTC)

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func heapMiB() float64 {
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc) / (1 << 20)
}

func importTrace(b *testing.B, f furnaceTrace, seconds int) (dir string) {
	s := openStore(b, b.TempDir())
	must(s.Import(b.Context(), "trace", f.scans(seconds)))
	check(b, s.Close())
	return s.dir
}

// replay takes a trace through the service's Writer and tasks, on the trace's own clock. It commits after the number of
// seconds that commitInterval returns, and calls afterCommit after each commit.
func replay(b *testing.B, s *Store, f furnaceTrace, seconds int, commitInterval func(n int) int, afterCommit func()) {
	ctx := b.Context()
	db := must(s.database())
	w := newWriter(s)
	scans := 0
	for scan, err := range f.scans(seconds) {
		w.Scan(must(scan, err))
		scans++
		if scans%f.devices != 0 {
			continue
		}
		n := scans / f.devices
		for n%commitInterval(n) == 0 && w.hasPending() {
			check(b, w.commit(ctx))
			afterCommit()
		}
		if len(s.needsPack) > 0 || n%int(packInterval.Seconds()) == 0 {
			select {
			case <-s.needsPack:
			default:
			}
			check(b, packTask(ctx, db))
		}
		if n%int(sealInterval.Seconds()) == 0 {
			check(b, sealTask(ctx, db))
		}
		if n%int(compactInterval.Seconds()) == 0 {
			check(b, db.compactTask(ctx, scan.Time))
		}
	}
}

// BenchmarkSize reports the bytes that a sample takes, over every file in the data folder.
func BenchmarkSize(b *testing.B) {
	for _, c := range []struct {
		name string
		furnaceTrace
	}{
		{"exact", furnaceTrace{devices: 1, points: 24}},
		{"jitter5ms", furnaceTrace{devices: 1, points: 24, jitter: 5}},
		{"with96SteadyBits", furnaceTrace{devices: 1, points: 24, constant: 96}}, // which are not counted as samples
		{"as24Devices", furnaceTrace{devices: 24, points: 1}},
	} {
		c.start = benchStart
		samples := float64(c.devices * c.points * week)
		b.Run("imported/"+c.name, func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(float64(folderBytes(importTrace(b, c.furnaceTrace, week)))/samples, "B/sample")
			}
		})
		b.Run("live/"+c.name, func(b *testing.B) {
			for b.Loop() {
				s := openStore(b, b.TempDir())
				peak := int64(0)
				lastHours := false
				replay(b, s, c.furnaceTrace, week, func(n int) int {
					lastHours = n > week-2*3600
					if lastHours {
						return 1
					}
					return 60 // one commit a minute leaves the same chunks, and saves 600,000 syncs
				}, func() {
					if lastHours {
						peak = max(peak, folderBytes(s.dir))
					}
				})
				b.ReportMetric(float64(peak)/samples, "B/sample-peak")
				b.ReportMetric(float64(folderBytes(s.dir))/samples, "B/sample-running")
				check(b, s.Close())
				b.ReportMetric(float64(folderBytes(s.dir))/samples, "B/sample-stopped")
			}
		})
	}
}

// BenchmarkTrend times 1,000 buckets of one series of 24.
func BenchmarkTrend(b *testing.B) {
	trend := func(s *Store, seconds int) func(*testing.B) {
		return func(b *testing.B) {
			from := benchStart.Add(17 * time.Second)
			cpu := cpuTime()
			for b.Loop() {
				buckets := must(s.Trend(b.Context(), "rec1.ch1.pv", from, benchStart.Add(time.Duration(seconds)*time.Second), 1000))
				if len(buckets) != 1000 || buckets[999].Count == 0 {
					b.Fatalf("got %d buckets, the last %v", len(buckets), buckets[len(buckets)-1])
				}
			}
			b.ReportMetric((cpuTime()-cpu).Seconds()*1e3/float64(b.N), "cpu-ms/op")
		}
	}
	f := furnaceTrace{devices: 1, points: 24, start: benchStart}
	b.Run("week", func(b *testing.B) {
		s := openStore(b, importTrace(b, f, week))
		b.Run("whole", trend(s, week))
		b.Run("threeDays", trend(s, 3*day))
	})
	b.Run("liveWeek", func(b *testing.B) { // its last day has no summary yet
		s := openStore(b, b.TempDir())
		replay(b, s, f, week+15*3600, func(int) int { return 60 }, func() {})
		b.Run("whole", trend(s, week+15*3600))
	})
	b.Run("year", func(b *testing.B) {
		if testing.Short() { // storing all 24 takes minutes
			f.points = 1
		}
		trend(openStore(b, importTrace(b, f, 365*day)), 365*day)(b)
	})
}

// BenchmarkStart times a start of the service's store, up to its first commit and its first reads.
func BenchmarkStart(b *testing.B) {
	for _, weeks := range []int{1, 10} {
		b.Run(fmt.Sprint(weeks, "weeks"), func(b *testing.B) {
			dir := importTrace(b, furnaceTrace{devices: 1, points: 24, start: benchStart}, weeks*week)
			heap := 0.0
			b.ReportAllocs()
			for b.Loop() {
				s := must(Own(b.Context(), dir, Options{}))
				must(s.Last(b.Context(), Query{}))
				must(must(s.Cursor(b.Context(), "central")).Backlog(b.Context()))
				check(b, s.db.compactTask(b.Context(), time.Now()))
				b.StopTimer()
				heap = heapMiB()
				check(b, s.Close())
				b.StartTimer()
			}
			b.ReportMetric(heap, "heap-MiB")
		})
	}
}

// BenchmarkCost reports the CPU time of committing, compacting and reading through a cursor, for 15 minutes of scans.
// It ends by merging and summarising them, which the service does later.
func BenchmarkCost(b *testing.B) {
	for _, devices := range []int{100, 1000} {
		b.Run(fmt.Sprint(devices, "devices"), func(b *testing.B) {
			const seconds = 900
			for b.Loop() {
				s := openStore(b, b.TempDir())
				c := must(s.Cursor(b.Context(), "central"))
				read := 0
				cpu := cpuTime()
				trace := furnaceTrace{devices: devices, points: 48, jitter: 5, start: benchStart}
				replay(b, s, trace, seconds, func(int) int { return 1 }, func() {
					for behind := true; behind; behind = must(c.Backlog(b.Context())).Samples > 0 {
						page := must(c.Next(b.Context(), 20_000))
						read += page.Samples
						check(b, c.Ack(b.Context(), page, 0))
					}
				})
				check(b, s.Compact(b.Context()))
				if read != devices*48*seconds {
					b.Fatalf("the cursor gave %d samples", read)
				}
				b.ReportMetric((cpuTime()-cpu).Seconds()/float64(read)*1e6, "cpu-s/Msample")
				b.ReportMetric(heapMiB(), "heap-MiB")
			}
		})
	}
}

// BenchmarkRead reports how fast a backlog, a query and Verify get through the store.
func BenchmarkRead(b *testing.B) {
	const samples = 10 * 48 * day / 2
	s := openStore(b, importTrace(b, furnaceTrace{devices: 10, points: 48, jitter: 5, start: benchStart}, day/2))
	destinations := 0
	for name, read := range map[string]func(context.Context) int{
		"backlog": func(ctx context.Context) (n int) {
			destinations++
			for c := must(s.Cursor(ctx, fmt.Sprint(destinations))); ; {
				page := must(c.Next(ctx, 20_000))
				n += page.Samples
				if page.Empty() {
					return n
				}
				check(b, c.Ack(ctx, page, 0))
			}
		},
		"scans": func(ctx context.Context) (n int) {
			for scan, err := range s.Scans(ctx, Query{Borrow: true}) {
				n += len(must(scan, err).Samples)
			}
			return n
		},
		"verify": func(ctx context.Context) int { return int(must(s.Verify(ctx, VerifyOptions{})).Samples) },
	} {
		b.Run(name, func(b *testing.B) {
			cpu := cpuTime()
			for b.Loop() {
				if n := read(b.Context()); n != samples {
					b.Fatalf("read %d samples of %d", n, samples)
				}
			}
			b.ReportMetric(float64(b.N)*samples/1e6/(cpuTime()-cpu).Seconds(), "Msamples/cpu-s")
			b.ReportMetric(heapMiB(), "heap-MiB")
		})
	}
}

// BenchmarkCommitDuringCompaction times scans from the Writer's queue to the disk, while
// 75 minutes of 100 devices are merged, summarised and vacuumed.
func BenchmarkCommitDuringCompaction(b *testing.B) {
	for b.Loop() {
		s := ownStore(b, b.TempDir())
		var minute []point.Scan
		for scan, err := range (furnaceTrace{devices: 100, points: 48, start: benchStart}).scans(4500) {
			minute = append(minute, cloneScans([]point.Scan{must(scan, err)})...)
			if len(minute) == 6000 {
				appendScans(b, s, minute)
				check(b, s.db.pack(b.Context()))
				minute = minute[:0]
			}
		}
		done := make(chan error, 1)
		go func() { done <- s.Compact(b.Context()) }()
		var waits []time.Duration
		for n := 0; len(done) == 0; n++ {
			start := time.Now()
			s.Writer().Scan(ovenScan("live", n))
			check(b, s.Writer().Flush(b.Context()))
			waits = append(waits, time.Since(start))
		}
		check(b, <-done)
		slices.Sort(waits)
		b.ReportMetric(waits[len(waits)/2].Seconds()*1e3, "median-ms")
		b.ReportMetric(waits[len(waits)-1].Seconds()*1e3, "worst-ms")
		b.ReportMetric(float64(len(waits)), "commits")
	}
}
