package storage

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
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

// maintain runs the service's upkeep until the returned function is called.
func maintain(t *testing.T, s *Store, policy Policy) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { s.Maintain(ctx, func() Policy { return policy }) })
	return func() {
		cancel()
		running.Wait()
	}
}

// today moves a bubble's clock, which starts in 2000, to t0.
func today() { time.Sleep(time.Until(t0)) }

func TestTheServiceCommitsInTimeAndCompactsUnaided(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		today()
		s := own(t, t.TempDir())
		defer maintain(t, s, Policy{})()
		var want []point.Scan
		for n := 0; n < 5400; n += 45 {
			want = append(want, oven("a", n))
			s.Writer().Scan(oven("a", n))
			if time.Sleep(100 * time.Millisecond); s.Health().Samples != samplesIn(want) {
				t.Fatalf("scan %d is not committed after 100 ms", n)
			}
			time.Sleep(time.Until(second(n + 45)))
		}
		synctest.Wait()
		same(t, all(t, s), want)
		sound(t, s)
		for query, want := range map[string]int64{
			"SELECT count(*) FROM chunks WHERE first < 80":   1, // yesterday's
			"SELECT count(*) FROM summaries":                 2,
			"SELECT count(*) <= 2 FROM journal":              1,
			"SELECT count(*) FROM chain WHERE kind = 'seal'": 1,
		} {
			if got := count1(t, s, query); got != want {
				t.Errorf("%s: got %d, want %d", query, got, want)
			}
		}
	})
}

func TestDiskLowIsAnEventOnce(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := own(t, t.TempDir())
		defer maintain(t, s, Policy{DiskFloor: 1 << 60})()
		if time.Sleep(time.Minute); !s.Health().DiskLow || len(events(t, s, point.EventDiskLow)) != 1 {
			t.Errorf("health %+v, events %v", s.Health(), events(t, s))
		}
	})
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

func TestBackupsTakenDuringWritesRestore(t *testing.T) {
	t.Parallel()
	s := own(t, folder(t, sampleFile()))
	ctx, cancel := context.WithCancel(t.Context())
	var writing sync.WaitGroup
	writing.Go(func() {
		for n := sampleScans; ctx.Err() == nil; n++ {
			must(0, s.Append(t.Context(), ovens(n, n+1, "a", "b"), nil))
			must(0, s.Compact(t.Context()))
		}
	})
	defer writing.Wait()
	defer cancel()
	command := open(t, s.dir)
	for range 3 {
		path := filepath.Join(t.TempDir(), "copy.db")
		head := must(command.Head(t.Context()))
		check(t, command.Backup(t.Context(), path, false))
		backup := must(OpenCopy(t.Context(), path))
		sound(t, backup, head)
		if check(t, backup.Close()); len(must(os.ReadDir(filepath.Dir(path)))) != 1 {
			t.Error("there is more than the one file")
		}
		restored := own(t, folder(t, must(os.ReadFile(path))))
		n := max(len(all(t, restored))/2, sampleScans)
		add(t, restored, ovens(n, n+1, "a", "b"))
		same(t, all(t, restored), ovens(0, n+1, "a", "b"))
		if sound(t, restored); count1(t, restored, "PRAGMA auto_vacuum") != 2 {
			t.Error("the restored store cannot give space back")
		}
	}
}

func TestBackupReplacesNothingUnasked(t *testing.T) {
	t.Parallel()
	s, path := open(t, t.TempDir()), filepath.Join(t.TempDir(), "notes.txt")
	check(t, os.WriteFile(path, []byte("mine"), 0o644))
	if err := s.Backup(t.Context(), path, false); !errors.Is(err, fs.ErrExist) || string(must(os.ReadFile(path))) != "mine" {
		t.Errorf("got %v", err)
	}
	for _, target := range []string{s.path(), s.path() + "-wal", s.dir, filepath.Join(s.dir, "none", "x.db")} {
		if s.Backup(t.Context(), target, true) == nil {
			t.Errorf("%s was accepted", target)
		}
	}
	check(t, s.Backup(t.Context(), path, true))
}
