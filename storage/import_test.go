package storage

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

func marked(scans []point.Scan) []point.Scan {
	for i := range scans {
		scans[i].Imported = true
	}
	return scans
}

func TestImportIsMarkedCompactedAndAddsNothingTwice(t *testing.T) {
	t.Parallel()
	const n = chunk.MaxScans + 5000
	s := open(t, t.TempDir())
	want := Added{Samples: 4 * n, From: t0, To: second(n - 1)}
	if got := must(s.Import(t.Context(), "old.csv", each(ovens(0, n, "a", "b")))); got != want {
		t.Errorf("got %+v", got)
	}
	if count1(t, s, "SELECT count(*) FROM chunks") > 6 || count1(t, s, "SELECT count(*) FROM days WHERE changes != summarised") > 0 {
		t.Error("it is not compacted")
	}
	head := must(s.Head(t.Context()))
	if got := must(s.Import(t.Context(), "old.csv", each(ovens(0, n, "a", "b")))); got != (Added{Duplicates: 4 * n}) || must(s.Head(t.Context())) != head {
		t.Errorf("the second time: %+v", got)
	}
	same(t, all(t, s), marked(ovens(0, n, "a", "b")))
	same(t, byTime(drain(t, s, "central", 9999)), marked(ovens(0, n, "a", "b")))
	if !must(s.Series(t.Context()))[0].Imported || !must(s.Trend(t.Context(), "a.pv", t0, second(9), 1))[0].Imported || len(events(t, s, point.EventImport)) != 2 {
		t.Error("it is not marked everywhere")
	}
	sound(t, s)
}

func TestImportNeverReplacesMeasuredData(t *testing.T) {
	t.Parallel()
	s := open(t, folder(t, sampleFile()))
	other := ovens(5990, sampleScans+5, "a") // over a chunk, the journal and beyond
	for i := range other {
		other[i].Samples[0].Value = point.Int(-1)
	}
	if got := must(s.Import(t.Context(), "old.csv", each(other))); got.Samples != 10 || got.Conflicts != 30 || got.Duplicates != 30 {
		t.Errorf("got %+v", got)
	}
	same(t, all(t, s), append(ovens(0, sampleScans, "a", "b"), marked(other[30:])...))
}

func TestImportIsAllOrNothing(t *testing.T) {
	t.Parallel()
	s := own(t, folder(t, sampleFile()))
	bad := errors.New("line 20000 is wrong")
	_, err := s.Import(t.Context(), "old.csv", func(yield func(point.Scan, error) bool) {
		for _, scan := range ovens(0, 2*chunk.MaxScans+1, "old") {
			yield(scan, nil)
		}
		if count1(t, s, "SELECT count(*) FROM chunks WHERE stream = 2") == 0 {
			t.Error("nothing is written yet, so memory grows with the file")
		}
		check(t, s.Compact(t.Context()))
		same(t, byTime(drain(t, s, "central", 1<<20)), ovens(0, sampleScans, "a", "b"))
		if sound(t, s); len(must(s.Series(t.Context(), "old.*"))) > 0 || must(s.Trend(t.Context(), "old.pv", second(-1e6), second(1e6), 1))[0].Count > 0 {
			t.Error("part of it shows")
		}
		rescued := open(t, t.TempDir())
		check(t, s.Backup(t.Context(), rescued.dir+"/copy.db", false))
		must(rescued.Salvage(t.Context(), rescued.dir+"/copy.db"))
		same(t, all(t, rescued), ovens(0, sampleScans, "a", "b"))
		yield(point.Scan{}, bad)
	})
	if !errors.Is(err, bad) || count1(t, s, "SELECT count(*) FROM chunks WHERE stream = 2") > 0 {
		t.Errorf("got %v, or its chunks remain", err)
	}
	same(t, all(t, s), ovens(0, sampleScans, "a", "b"))
	sound(t, s)
}

func TestImportTakesAnyOrderAndRepeatedRows(t *testing.T) {
	t.Parallel()
	const n = chunk.MaxScans + 2000
	reversed, shuffled := ovens(0, n, "a"), append(ovens(0, n, "a"), ovens(0, 500, "a")...)
	slices.Reverse(reversed)
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	for _, scans := range [][]point.Scan{reversed, shuffled} {
		s := open(t, t.TempDir())
		if got := must(s.Import(t.Context(), "old.csv", each(scans))); got.Samples != 2*n || got.Conflicts != 0 {
			t.Errorf("got %+v", got)
		}
		same(t, all(t, s), marked(ovens(0, n, "a")))
		sound(t, s)
	}
}
