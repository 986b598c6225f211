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
	s := own(t, dir)
	if _, err := Own(t.Context(), dir, Options{}); !errors.Is(err, ErrOwned) || !Owned(dir) {
		t.Errorf("a second service got %v", err)
	}
	s.Writer().Scan(oven("a", 0))
	check(t, s.Writer().Flush(t.Context()))
	same(t, all(t, open(t, dir)), ovens(0, 1, "a"))
	s.Writer().Scan(oven("a", 1))
	if check(t, s.Close()); Owned(dir) {
		t.Error("it is still owned")
	}
	s = own(t, dir)
	same(t, all(t, s), ovens(0, 2, "a"))
	var kinds []point.EventKind
	for _, e := range events(t, s) {
		kinds = append(kinds, e.Kind)
	}
	if !slices.Equal(kinds, []point.EventKind{point.EventStart, point.EventStop, point.EventStart}) {
		t.Errorf("events: %v", kinds)
	}
}

func TestABadSampleIsStoredWithoutAValue(t *testing.T) {
	t.Parallel()
	s := open(t, t.TempDir())
	add(t, s, []point.Scan{{Device: "a", Time: t0, Samples: []point.Sample{{Point: "pv", Quality: point.Burnout, Value: point.Int(32767)}, {Point: "sp"}}}})
	same(t, all(t, s), []point.Scan{{Device: "a", Time: t0, Samples: []point.Sample{{Point: "pv", Quality: point.Burnout}, {Point: "sp", Quality: point.Invalid}}}})
}

func TestClockStepBackOverwritesNothing(t *testing.T) {
	t.Parallel()
	for _, between := range []func(*Store){func(*Store) {}, func(s *Store) { check(t, s.Compact(t.Context())) }} {
		s := open(t, t.TempDir())
		want := ovens(0, 1000, "a")
		add(t, s, want)
		for pass := 1; pass <= 2; pass++ {
			between(s)
			again := ovens(200, 1000, "a")
			for i := range again {
				again[i].Samples[0].Value = point.Int(int64(pass))
			}
			add(t, s, again[:1])
			add(t, s, again[1:])
			for _, scan := range again { // or a destination would keep only the later of two
				scan.Time = scan.Time.Add(time.Duration(pass) * time.Millisecond)
				want = append(want, scan)
			}
		}
		same(t, drain(t, s, "central", 100), want)
		check(t, s.Compact(t.Context()))
		same(t, all(t, s), byTime(want))
		sound(t, s)
	}
}

func TestLastIsTheOneStoredLastAfterTheClockWasFarAhead(t *testing.T) {
	t.Parallel()
	s := open(t, t.TempDir())
	add(t, s, []point.Scan{oven("a", 0), oven("a", 2_000_000_000), oven("a", 2)})
	for range 2 {
		same(t, must(s.Last(t.Context(), Query{})), ovens(2, 3, "a"))
		check(t, s.Compact(t.Context()))
	}
}

func TestEntriesOnlyGrowAndAConflictAddsNone(t *testing.T) {
	t.Parallel()
	s := open(t, t.TempDir())
	check(t, s.AppendEntries(t.Context(), 0, Entry{Batch: "x", Body: []byte("1")}, Entry{Batch: "x", Body: []byte{0xff, 0}}))
	if err := s.AppendEntries(t.Context(), 1, Entry{Batch: "y"}); !errors.Is(err, ErrConflict) {
		t.Errorf("got %v", err)
	}
	if got := must(s.Entries(t.Context(), 1)); len(got) != 1 || got[0].Seq != 2 || string(got[0].Body) != "\xff\x00" || !got[0].Start.IsZero() {
		t.Errorf("got %v", got)
	}
	sound(t, s)
}
