package storage

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

func markImported(scans []point.Scan) []point.Scan {
	for i := range scans {
		scans[i].Imported = true
	}
	return scans
}

func TestImportIsMarkedCompactedAndAddsNothingTwice(t *testing.T) {
	t.Parallel()
	const n = chunk.MaxScans + 5000
	s := openStore(t, t.TempDir())
	want := Added{Samples: 4 * n, From: t0, To: second(n - 1)}
	if got := must(s.Import(t.Context(), "old.csv", scanSeq(ovenScans(0, n, "a", "b")))); got != want {
		t.Errorf("got %+v", got)
	}
	if queryInt(t, s, "SELECT count(*) FROM chunks") > 6 ||
		queryInt(t, s, "SELECT count(*) FROM days WHERE changes != summarised") > 0 {
		t.Error("it is not compacted")
	}
	head := must(s.Head(t.Context()))
	got := must(s.Import(t.Context(), "old.csv", scanSeq(ovenScans(0, n, "a", "b"))))
	if got != (Added{Duplicates: 4 * n}) || must(s.Head(t.Context())) != head {
		t.Errorf("the second time: %+v", got)
	}
	checkScans(t, allScans(t, s), markImported(ovenScans(0, n, "a", "b")))
	checkScans(t, sortByTime(drain(t, s, "central", 9999)), markImported(ovenScans(0, n, "a", "b")))
	if !must(s.Series(t.Context()))[0].Imported || !must(s.Trend(t.Context(), "a.pv", t0, second(9), 1))[0].Imported ||
		len(storedEvents(t, s, point.EventImport)) != 2 {
		t.Error("it is not marked everywhere")
	}
	checkVerifies(t, s)
}

func TestImportNeverReplacesMeasuredData(t *testing.T) {
	t.Parallel()
	s := openStore(t, folderWith(t, fixtureFile()))
	other := ovenScans(5990, fixtureScans+5, "a") // over a chunk, the journal and beyond
	for i := range other {
		other[i].Samples[0].Value = point.Int(-1)
	}
	got := must(s.Import(t.Context(), "old.csv", scanSeq(other)))
	if got.Samples != 10 || got.Conflicts != 30 || got.Duplicates != 30 {
		t.Errorf("got %+v", got)
	}
	checkScans(t, allScans(t, s), append(ovenScans(0, fixtureScans, "a", "b"), markImported(other[30:])...))
}

func TestImportIsAllOrNothing(t *testing.T) {
	t.Parallel()
	s := ownStore(t, folderWith(t, fixtureFile()))
	bad := errors.New("line 20000 is wrong")
	_, err := s.Import(t.Context(), "old.csv", func(yield func(point.Scan, error) bool) {
		for _, scan := range ovenScans(0, 2*chunk.MaxScans+1, "old") {
			yield(scan, nil)
		}
		if queryInt(t, s, "SELECT count(*) FROM chunks WHERE stream = 2") == 0 {
			t.Error("nothing is written yet, so memory grows with the file")
		}
		check(t, s.Compact(t.Context()))
		checkScans(t, sortByTime(drain(t, s, "central", 1<<20)), ovenScans(0, fixtureScans, "a", "b"))
		checkVerifies(t, s)
		if len(must(s.Series(t.Context(), "old.*"))) > 0 ||
			must(s.Trend(t.Context(), "old.pv", second(-1e6), second(1e6), 1))[0].Count > 0 {
			t.Error("part of it shows")
		}
		salvaged := openStore(t, t.TempDir())
		check(t, s.Backup(t.Context(), salvaged.dir+"/copy.db", false))
		must(salvaged.Salvage(t.Context(), salvaged.dir+"/copy.db"))
		checkScans(t, allScans(t, salvaged), ovenScans(0, fixtureScans, "a", "b"))
		yield(point.Scan{}, bad)
	})
	if !errors.Is(err, bad) || queryInt(t, s, "SELECT count(*) FROM chunks WHERE stream = 2") > 0 {
		t.Errorf("got %v, or its chunks remain", err)
	}
	checkScans(t, allScans(t, s), ovenScans(0, fixtureScans, "a", "b"))
	checkVerifies(t, s)
}

func TestImportTakesAnyOrderAndRepeatedRows(t *testing.T) {
	t.Parallel()
	const n = chunk.MaxScans + 2000
	reversed := ovenScans(0, n, "a")
	shuffled := append(ovenScans(0, n, "a"), ovenScans(0, 500, "a")...)
	slices.Reverse(reversed)
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	for _, scans := range [][]point.Scan{reversed, shuffled} {
		s := openStore(t, t.TempDir())
		if got := must(s.Import(t.Context(), "old.csv", scanSeq(scans))); got.Samples != 2*n || got.Conflicts != 0 {
			t.Errorf("got %+v", got)
		}
		checkScans(t, allScans(t, s), markImported(ovenScans(0, n, "a")))
		checkVerifies(t, s)
	}
}
