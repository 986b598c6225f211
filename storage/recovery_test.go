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

func TestADatabaseThatWillNotOpenIsSetAsideAndSalvaged(t *testing.T) {
	t.Parallel()
	patched := func(at int, data string) []byte {
		file := slices.Clone(fixtureFile())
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
		"cut in the header": {fixtureFile()[:50], 0},
		"truncated":         {fixtureFile()[:len(fixtureFile())-pageSize-100], some},
		"header":            {patched(0, strings.Repeat("\xff", 100)), fixtureScans},
		"first page":        {patched(0, strings.Repeat("\x00", pageSize)), fixtureScans},
		"marked read-only":  {patched(18, "\x7f"), fixtureScans},
		"another program's": {patched(68, "ELSE"), fixtureScans},
		"page of manifest":  {zeroRootPage(t, "tip"), fixtureScans},
		"index of chunks":   {zeroRootPage(t, "chunks_by_time"), fixtureScans},
	} {
		t.Run(name, func(t *testing.T) {
			dir := folderWith(t, c.file)
			s := ownStore(t, dir)
			s.Writer().Scan(ovenScan("c", 9000))
			check(t, s.Writer().Flush(t.Context()))
			checkScans(t, allScans(t, s), ovenScans(9000, 9001, "c"))
			setAside := s.Health().SetAside
			if len(setAside) != 1 || len(storedEvents(t, s, point.EventStoreDamaged)) != 1 || len(verifyFindings(t, s)) != 1 {
				t.Fatalf("set aside %v; events %v; findings %v", setAside, storedEvents(t, s), verifyFindings(t, s))
			}
			result := must(openStore(t, dir).Salvage(t.Context(), filepath.Join(dir, setAside[0])))
			if !bytes.Equal(must(os.ReadFile(filepath.Join(dir, result.KeptAs))), c.file) {
				t.Error("the damaged file was changed")
			}
			got := collect(t, s.Scans(t.Context(), Query{To: second(9000)}))
			if c.recovered == some {
				checkSubset(t, got)
				if len(got) == 0 || len(got) < 2*fixtureScans && len(result.Lost) == 0 {
					t.Errorf("recovered %d scans, and lost %v", len(got), result.Lost)
				}
			} else {
				checkScans(t, got, ovenScans(0, c.recovered, "a", "b"))
				if len(result.Lost) > 0 || result.Empty != (c.recovered == 0) {
					t.Errorf("got %+v", result)
				}
			}
			if c.recovered > 0 && (len(storedEvents(t, s, point.EventDeviceLost)) != 1 || len(must(s.Entries(t.Context(), 0))) != 1) {
				t.Error("the event or the entry is missing")
			}
			checkVerifies(t, s)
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
			s := ownStore(t, folderWith(t, zeroRootPage(t, table)))
			for _, scan := range ovenScans(9000, 9003, "a") {
				s.Writer().Scan(scan)
				check(t, s.Writer().Flush(t.Context()))
				s.runIfDue(t.Context(), &task{run: packTask})
			}
			setAside := s.SetAside()
			if len(setAside) != 1 {
				t.Fatalf("set aside: %v", setAside)
			}
			must(s.Salvage(t.Context(), filepath.Join(s.dir, setAside[0])))
			checkScans(t, collect(t, s.Scans(t.Context(), Query{To: second(6000)})), ovenScans(0, 6000, "a", "b"))
			checkScans(t, collect(t, s.Scans(t.Context(), Query{From: second(9000)})), ovenScans(9000, 9003, "a"))
		})
	}
}

func TestABadPageInAResettableTableStopsNoDestination(t *testing.T) {
	t.Parallel()
	for _, b := range resettableTables {
		t.Run(b.table, func(t *testing.T) {
			dir := folderWith(t, zeroRootPage(t, b.table))
			s := ownStore(t, dir)
			check(t, s.SetState(t.Context(), "key", "value"))
			check(t, s.Compact(t.Context()))
			checkScans(t, sortByTime(drain(t, s, "central", 5000)), ovenScans(0, fixtureScans, "a", "b"))
			check(t, s.Close())
			s = ownStore(t, dir)
			again := drain(t, s, "central", 5000)
			noted := storedEvents(t, s, point.EventStoreDamaged)
			if len(again) != 0 || len(noted) != 1 || len(s.SetAside()) != 0 {
				t.Errorf("%d scans were sent again; events %v; set aside %v", len(again), noted, s.SetAside())
			}
		})
	}
}

func TestARemovedDatabaseIsReportedAndLoggingGoesOn(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check(t, ownStore(t, dir).Close())
	check(t, os.Remove(filepath.Join(dir, FileName)))
	if !Removed(dir) {
		t.Error("the removal is not noticed")
	}
	s := ownStore(t, dir)
	if len(storedEvents(t, s, point.EventStoreDamaged)) != 1 {
		t.Errorf("events: %v", storedEvents(t, s))
	}
	if os.RemoveAll(dir) != nil {
		t.Skip("this system does not remove open files")
	}
	s.Writer().Scan(ovenScan("a", 0))
	check(t, s.Writer().Flush(t.Context()))
	checkScans(t, allScans(t, openStore(t, dir)), ovenScans(0, 1, "a"))
}

func TestACommandDoesNotHideTheRemovalOfTheDatabase(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check(t, ownStore(t, dir).Close())
	check(t, os.Remove(filepath.Join(dir, FileName)))
	if s := openStore(t, dir); len(s.Damage()) != 1 {
		t.Errorf("damage: %v", s.Damage())
	}
	if got := storedEvents(t, ownStore(t, dir), point.EventStoreDamaged); len(got) != 1 {
		t.Errorf("events: %v", got)
	}
}

// crashedFiles returns the files of a service that crashed with one scan in each of the last commits of its WAL, and
// the offset at which each commit ends.
func crashedFiles(t *testing.T, commits int) (db, wal []byte, ends []int) {
	s := ownStore(t, t.TempDir())
	appendScans(t, s, ovenScans(0, 1, "a"))
	check(t, s.db.checkpoint())
	for n := 1; n <= commits; n++ {
		appendScans(t, s, ovenScans(n, n+1, "a"))
		ends = append(ends, int(must(os.Stat(s.path()+"-wal")).Size()))
	}
	return must(os.ReadFile(s.path())), must(os.ReadFile(s.path() + "-wal")), ends
}

func restartWith(t *testing.T, db, wal []byte) *Store {
	dir := folderWith(t, db)
	check(t, os.WriteFile(filepath.Join(dir, FileName+"-wal"), wal, 0o644))
	return ownStore(t, dir)
}

func TestAWALTornAnywhereKeepsEveryWholeCommit(t *testing.T) {
	t.Parallel()
	const commits, header = 3, 32
	db, wal, ends := crashedFiles(t, commits)
	cuts := []int{0, 1, header - 1}
	unpacked := [][]byte{nil, make([]byte, 9000), bytes.Repeat([]byte{0xee}, 9000)}
	for at := header; at <= len(wal); at += pages.Size + 24 {
		cuts = append(cuts, at-1, at, min(at+1, len(wal)), min(at+2000, len(wal)))
	}
	for i, at := range cuts {
		torn := append(slices.Clone(wal[:at]), unpacked[i%len(unpacked)]...)
		if at < min(len(wal), len(torn)) {
			torn[at] = ^wal[at]
		}
		s := restartWith(t, db, torn)
		whole, _ := slices.BinarySearch(ends, at+1)
		checkScans(t, allScans(t, s), ovenScans(0, 1+whole, "a"))
		checkVerifies(t, s)
		if len(storedEvents(t, s, point.EventStoreDamaged)) > 0 {
			t.Errorf("a cut at %d is taken for damage", at)
		}
		check(t, s.Close())
	}
}

func TestACorruptWALIsKeptAndItsCommitsRecovered(t *testing.T) {
	t.Parallel()
	db, wal, _ := crashedFiles(t, 10)
	for _, at := range []int{0, 17, 33, 45, 3000, len(wal) / 2, len(wal) * 7 / 10} {
		damaged := slices.Clone(wal)
		damaged[at] ^= 0x40
		s := restartWith(t, db, damaged)
		check(t, s.Writer().Flush(t.Context()))
		checkScans(t, allScans(t, s), ovenScans(0, 11, "a"))
		checkVerifies(t, s)
		kept := s.filesWithPrefix(salvagedPrefix)
		if len(kept) != 1 || !bytes.Equal(must(os.ReadFile(filepath.Join(s.dir, kept[0]))), damaged) ||
			len(storedEvents(t, s, point.EventStoreDamaged)) == 0 {
			t.Errorf("byte %d: kept %v, with the events %v", at, kept, storedEvents(t, s))
		}
	}
}
