package csv

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"looplog/export/csvimport"
	"looplog/storage"
	"looplog/storage/point"
)

// fillWithTrace stores a furnace that ramps, soaks and cools, with noise of one count, scanned once a second.
func fillWithTrace(t testing.TB, store *storage.Store, channels, seconds int) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	s := newScan("rec1", t0)
	for i := range channels {
		s.Samples = append(s.Samples, celsiusSample(fmt.Sprintf("ch%d.pv", i+1), 0))
	}
	_, err := store.Import(t.Context(), "trace", func(yield func(point.Scan, error) bool) {
		const ramp, soak = 24750, 7200
		for n := 0; n < seconds; n++ {
			phase := n % (2*ramp + soak)
			level := 250 + float64(min(phase, ramp, 2*ramp+soak-phase))/3
			for i := range s.Samples {
				s.Samples[i].Value = point.Decimal(int64(level+random.NormFloat64()+0.5), -1)
			}
			s.Time = t0.Add(time.Duration(n) * time.Second)
			if !yield(s, nil) {
				return
			}
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}

// BenchmarkWeek exports and imports 24 series of 7 days at 1 s.
func BenchmarkWeek(b *testing.B) {
	const channels, seconds = 24, 7 * 86400
	store := newStore(b)
	fillWithTrace(b, store, channels, seconds)
	report := func(b *testing.B) {
		b.ReportAllocs()
		b.ReportMetric(float64(b.N)*channels*seconds/1e6/b.Elapsed().Seconds(), "Msamples/s")
	}
	for name, o := range map[string]Options{"wide": {}, "long": {Layout: Long}, "every": {Every: time.Minute}} {
		b.Run("export-"+name, func(b *testing.B) {
			for b.Loop() {
				if err := Export(b.Context(), store, io.Discard, o); err != nil {
					b.Fatal(err)
				}
			}
			report(b)
		})
	}
	for _, layout := range []Layout{Wide, Long} {
		b.Run("import-"+string(layout), func(b *testing.B) {
			f, err := os.Create(filepath.Join(b.TempDir(), "week.csv"))
			if err != nil {
				b.Fatal(err)
			}
			defer f.Close()
			if err := Export(b.Context(), store, f, Options{Layout: layout}); err != nil {
				b.Fatal(err)
			}
			size, _ := f.Seek(0, io.SeekCurrent)
			for b.Loop() {
				file, err := csvimport.Survey(b.Context(), io.NewSectionReader(f, 0, size), nil, csvimport.ImportOptions{Device: "rec1"})
				if err != nil {
					b.Fatal(err)
				}
				added, err := newStore(b).Import(b.Context(), "week.csv", file.Scans(b.Context()))
				if err != nil || added.Samples != channels*seconds {
					b.Fatal(added, err)
				}
			}
			report(b)
		})
	}
}
