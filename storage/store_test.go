package storage

import (
	"errors"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"looplog/storage/point"
)

func TestAFolderHasOneServiceAndAnyNumberOfCommands(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "炉 #1 100%?")
	s := ownStore(t, dir)
	if _, err := Own(t.Context(), dir, Options{}); !errors.Is(err, ErrOwned) || !Owned(dir) {
		t.Errorf("a second service got %v", err)
	}
	s.Writer().Scan(ovenScan("a", 0))
	check(t, s.Writer().Flush(t.Context()))
	checkScans(t, allScans(t, openStore(t, dir)), ovenScans(0, 1, "a"))
	s.Writer().Scan(ovenScan("a", 1))
	check(t, s.Close())
	if Owned(dir) {
		t.Error("it is still owned")
	}
	s = ownStore(t, dir)
	checkScans(t, allScans(t, s), ovenScans(0, 2, "a"))
	var kinds []point.EventKind
	for _, e := range storedEvents(t, s) {
		kinds = append(kinds, e.Kind)
	}
	if !slices.Equal(kinds, []point.EventKind{point.EventStart, point.EventStop, point.EventStart}) {
		t.Errorf("events: %v", kinds)
	}
}

func TestABadSampleIsStoredWithoutAValue(t *testing.T) {
	t.Parallel()
	s := openStore(t, t.TempDir())
	appendScans(t, s, []point.Scan{{Device: "a", Time: t0, Samples: []point.Sample{
		{Point: "pv", Quality: point.Burnout, Value: point.Int(32767)},
		{Point: "sp"},
	}}})
	checkScans(t, allScans(t, s), []point.Scan{{Device: "a", Time: t0, Samples: []point.Sample{
		{Point: "pv", Quality: point.Burnout},
		{Point: "sp", Quality: point.Invalid},
	}}})
}

func TestClockStepBackOverwritesNothing(t *testing.T) {
	t.Parallel()
	for _, between := range []func(*Store){func(*Store) {}, func(s *Store) { check(t, s.Compact(t.Context())) }} {
		s := openStore(t, t.TempDir())
		want := ovenScans(0, 1000, "a")
		appendScans(t, s, want)
		for pass := 1; pass <= 2; pass++ {
			between(s)
			again := ovenScans(200, 1000, "a")
			for i := range again {
				again[i].Samples[0].Value = point.Int(int64(pass))
			}
			appendScans(t, s, again[:1])
			appendScans(t, s, again[1:])
			for _, scan := range again { // or a destination would keep only the later of two
				scan.Time = scan.Time.Add(time.Duration(pass) * time.Millisecond)
				want = append(want, scan)
			}
		}
		checkScans(t, drain(t, s, "central", 100), want)
		check(t, s.Compact(t.Context()))
		checkScans(t, allScans(t, s), sortByTime(want))
		checkVerifies(t, s)
	}
}

func TestLastIsTheOneStoredLastAfterTheClockWasFarAhead(t *testing.T) {
	t.Parallel()
	s := openStore(t, t.TempDir())
	appendScans(t, s, []point.Scan{ovenScan("a", 0), ovenScan("a", 2_000_000_000), ovenScan("a", 2)})
	for range 2 {
		checkScans(t, must(s.Last(t.Context(), Query{})), ovenScans(2, 3, "a"))
		check(t, s.Compact(t.Context()))
	}
}

func TestEntriesOnlyGrowAndAConflictAddsNone(t *testing.T) {
	t.Parallel()
	s := openStore(t, t.TempDir())
	check(t, s.AppendEntries(t.Context(), 0, Entry{Batch: "x", Body: []byte("1")}, Entry{Batch: "x", Body: []byte{0xff, 0}}))
	if err := s.AppendEntries(t.Context(), 1, Entry{Batch: "y"}); !errors.Is(err, ErrConflict) {
		t.Errorf("got %v", err)
	}
	got := must(s.Entries(t.Context(), 1))
	if len(got) != 1 || got[0].Seq != 2 || string(got[0].Body) != "\xff\x00" || !got[0].Start.IsZero() {
		t.Errorf("got %v", got)
	}
	checkVerifies(t, s)
}
