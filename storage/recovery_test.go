package storage

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"looplog/storage/pages"
	"looplog/storage/point"
)

func TestTornWriteADatabaseThatWillNotOpenIsSetAsideAndSalvaged(t *testing.T) {
	t.Parallel()
	patched := func(at int, data string) []byte {
		file := slices.Clone(sampleFile())
		copy(file[at:], data)
		return file
	}
	const some = -1
	for name, c := range map[string]struct {
		file      []byte
		recovered int // scans of each device
	}{
		"garbage":           {bytes.Repeat([]byte("not a database\n"), 1000), 0},
		"zero length":       {nil, 0},
		"zeros":             {make([]byte, 8*pageSize), 0},
		"cut in the header": {sampleFile()[:50], 0},
		"truncated":         {sampleFile()[:len(sampleFile())-pageSize-100], some},
		"header":            {patched(0, strings.Repeat("\xff", 100)), sampleScans},
		"first page":        {patched(0, strings.Repeat("\x00", pageSize)), sampleScans},
		"marked read-only":  {patched(18, "\x7f"), sampleScans},
		"another program's": {patched(68, "ELSE"), sampleScans},
		"page of the tip":   {zeroRoot(t, "tip"), sampleScans},
		"index of chunks":   {zeroRoot(t, "chunks_by_time"), sampleScans},
	} {
		t.Run(name, func(t *testing.T) {
			dir := folder(t, c.file)
			s := own(t, dir)
			s.Writer().Scan(oven("c", 9000))
			check(t, s.Writer().Flush(t.Context()))
			same(t, all(t, s), ovens(9000, 9001, "c"))
			aside := s.Health().SetAside
			if len(aside) != 1 || len(events(t, s, point.EventStoreDamaged)) != 1 || len(findings(t, s)) != 1 {
				t.Fatalf("set aside %v; events %v; findings %v", aside, events(t, s), findings(t, s))
			}
			result := must(open(t, dir).Salvage(t.Context(), filepath.Join(dir, aside[0])))
			if !bytes.Equal(must(os.ReadFile(filepath.Join(dir, result.KeptAs))), c.file) {
				t.Error("the damaged file was changed")
			}
			got := collect(t, s.Scans(t.Context(), Query{To: second(9000)}))
			if c.recovered == some {
				checkSubset(t, got)
				if len(got) == 0 || len(got) < 2*sampleScans && len(result.Lost) == 0 {
					t.Errorf("recovered %d scans, and lost %v", len(got), result.Lost)
				}
			} else if same(t, got, ovens(0, c.recovered, "a", "b")); len(result.Lost) > 0 || result.Empty != (c.recovered == 0) {
				t.Errorf("got %+v", result)
			}
			if c.recovered > 0 && (len(events(t, s, point.EventDeviceLost)) != 1 || len(must(s.Entries(t.Context(), 0))) != 1) {
				t.Error("the event or the entry is missing")
			}
			sound(t, s)
			if again := must(s.Salvage(t.Context(), filepath.Join(dir, result.KeptAs))); again.Samples+again.Events+again.Entries > 0 {
				t.Errorf("a second salvage added %+v", again)
			}
		})
	}
}

func TestABadPageFoundOnlyLaterDoesNotStopLogging(t *testing.T) {
	t.Parallel()
	for _, table := range []string{"journal", "layouts", "days"} {
		t.Run(table, func(t *testing.T) {
			s := own(t, folder(t, zeroRoot(t, table)))
			for _, scan := range ovens(9000, 9003, "a") {
				s.Writer().Scan(scan)
				check(t, s.Writer().Flush(t.Context()))
				s.attend(t.Context(), &chore{do: packRoutinely})
			}
			aside := s.SetAside()
			if len(aside) != 1 {
				t.Fatalf("set aside: %v", aside)
			}
			must(s.Salvage(t.Context(), filepath.Join(s.dir, aside[0])))
			same(t, collect(t, s.Scans(t.Context(), Query{To: second(6000)})), ovens(0, 6000, "a", "b"))
			same(t, collect(t, s.Scans(t.Context(), Query{From: second(9000)})), ovens(9000, 9003, "a"))
		})
	}
}

func TestABadPageOfBookkeepingStopsNoDestination(t *testing.T) {
	t.Parallel()
	for _, b := range bookkeeping {
		t.Run(b.table, func(t *testing.T) {
			dir := folder(t, zeroRoot(t, b.table))
			s := own(t, dir)
			check(t, s.SetState(t.Context(), "key", "value"))
			check(t, s.Compact(t.Context()))
			same(t, byTime(drain(t, s, "central", 5000)), ovens(0, sampleScans, "a", "b"))
			check(t, s.Close())
			s = own(t, dir)
			if again, noted := drain(t, s, "central", 5000), events(t, s, point.EventStoreDamaged); len(again) != 0 || len(noted) != 1 || len(s.SetAside()) != 0 {
				t.Errorf("%d scans were sent again; events %v; set aside %v", len(again), noted, s.SetAside())
			}
		})
	}
}

func TestARemovedDatabaseIsReportedAndLoggingGoesOn(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check(t, own(t, dir).Close())
	check(t, os.Remove(filepath.Join(dir, FileName)))
	if !Removed(dir) {
		t.Error("the removal is not noticed")
	}
	s := own(t, dir)
	if len(events(t, s, point.EventStoreDamaged)) != 1 {
		t.Errorf("events: %v", events(t, s))
	}
	if os.RemoveAll(dir) != nil {
		t.Skip("this system does not remove open files")
	}
	s.Writer().Scan(oven("a", 0))
	check(t, s.Writer().Flush(t.Context()))
	same(t, all(t, open(t, dir)), ovens(0, 1, "a"))
}

func TestACommandDoesNotHideTheRemovalOfTheDatabase(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check(t, own(t, dir).Close())
	check(t, os.Remove(filepath.Join(dir, FileName)))
	if s := open(t, dir); len(s.Damage()) != 1 {
		t.Errorf("damage: %v", s.Damage())
	}
	if got := events(t, own(t, dir), point.EventStoreDamaged); len(got) != 1 {
		t.Errorf("events: %v", got)
	}
}

// killed returns the files of a service that died with one scan in each of the last commits of its log.
func killed(t *testing.T, commits int) (db, log []byte, ends []int) {
	s := own(t, t.TempDir())
	add(t, s, ovens(0, 1, "a"))
	check(t, s.db.emptyLog())
	for n := 1; n <= commits; n++ {
		add(t, s, ovens(n, n+1, "a"))
		ends = append(ends, int(must(os.Stat(s.path()+"-wal")).Size()))
	}
	return must(os.ReadFile(s.path())), must(os.ReadFile(s.path() + "-wal")), ends
}

func restart(t *testing.T, db, log []byte) *Store {
	dir := folder(t, db)
	check(t, os.WriteFile(filepath.Join(dir, FileName+"-wal"), log, 0o644))
	return own(t, dir)
}

func TestTornWriteALogCutAnywhereKeepsEveryWholeCommit(t *testing.T) {
	t.Parallel()
	const commits, header = 3, 32
	db, log, ends := killed(t, commits)
	cuts := []int{0, 1, header - 1}
	tails := [][]byte{nil, make([]byte, 9000), bytes.Repeat([]byte{0xee}, 9000)}
	for at := header; at <= len(log); at += pages.Size + 24 {
		cuts = append(cuts, at-1, at, min(at+1, len(log)), min(at+2000, len(log)))
	}
	for i, at := range cuts {
		torn := append(slices.Clone(log[:at]), tails[i%len(tails)]...)
		if at < min(len(log), len(torn)) {
			torn[at] = ^log[at]
		}
		s := restart(t, db, torn)
		whole, _ := slices.BinarySearch(ends, at+1)
		same(t, all(t, s), ovens(0, 1+whole, "a"))
		if sound(t, s); len(events(t, s, point.EventStoreDamaged)) > 0 {
			t.Errorf("a cut at %d is taken for damage", at)
		}
		check(t, s.Close())
	}
}

func TestADamagedLogIsKeptAndItsCommitsRecovered(t *testing.T) {
	t.Parallel()
	db, log, _ := killed(t, 10)
	for _, at := range []int{0, 17, 33, 45, 3000, len(log) / 2, len(log) * 7 / 10} {
		damaged := slices.Clone(log)
		damaged[at] ^= 0x40
		s := restart(t, db, damaged)
		check(t, s.Writer().Flush(t.Context()))
		same(t, all(t, s), ovens(0, 11, "a"))
		sound(t, s)
		kept := s.files(salvagedPrefix)
		if len(kept) != 1 || !bytes.Equal(must(os.ReadFile(filepath.Join(s.dir, kept[0]))), damaged) || len(events(t, s, point.EventStoreDamaged)) == 0 {
			t.Errorf("byte %d: kept %v, with the events %v", at, kept, events(t, s))
		}
	}
}
