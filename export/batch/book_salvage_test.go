package batch

import (
	"os"
	"path/filepath"
	"testing"

	"looplog/storage"
	"looplog/storage/point"
)

// replaceStore puts an empty store under the book, as the service does after damage, and returns the old file.
func (f *fixture) replaceStore() string {
	f.must(f.store.Close())
	old := filepath.Join(f.TempDir(), "old.db")
	f.must(os.Rename(filepath.Join(f.dir, storage.FileName), old))
	f.store = f.reopen().store
	return old
}

func (f *fixture) salvage(path string) {
	_, err := f.store.Salvage(f.Context(), path)
	f.must(err)
}

func TestBatchesOutlastASetAsideDatabase(t *testing.T) {
	f := newFixture(t, ovenRule(soakCheck("15s")))
	f.clock = sec(0)
	first, err := f.Start(f.Context(), "oven", f.edits("lot=L1", "part=P1"), Author{})
	f.must(err)
	f.appendScans(pv("850*10"))
	old := f.replaceStore()

	f.appendScans(pv("-*10 850*40"))
	f.clock = sec(20)
	_, err = f.Stop(f.Context(), "oven", f.edits("lot=L2"), Author{})
	f.must(err)
	f.clock = sec(100)
	equal(t, "verdict on half the samples", f.record(first.ID).Verdict, Undetermined)
	second := f.addBatch(25, 45).ID
	r, err := f.reopen().Record(f.Context(), second)
	f.must(err)
	equal(t, "checks of the next batch, to another process", len(r.Checks), 1)

	f.salvage(old)
	for _, book := range []*Book{f.Book, f.reopen(), f.reopen()} {
		r, err := book.Record(f.Context(), first.ID)
		f.must(err)
		equal(t, "end", r.End.Equal(sec(20)), true)
		equal(t, "fields", r.Fields["lot"]+r.Fields["part"], "L2P1")
		equal(t, "verdict", r.Verdict, Pass)
		equal(t, "warnings", len(r.Warnings), 0)
	}
}

func TestSalvagedEventsAreNoClockStep(t *testing.T) {
	f := newFixture(t, ovenRule(soakCheck("15s")))
	event := func(kind point.EventKind, at float64) {
		f.must(f.store.Append(f.Context(), nil, []point.Event{{Time: sec(at), Kind: kind}}))
	}
	event(point.EventStart, -100)
	old := f.replaceStore()
	event(point.EventStart, -1)
	f.appendScans(pv("850*30"))
	event(point.EventStop, 30)
	f.salvage(old)
	event(point.EventStart, 60)
	r := f.record(f.addBatch(0, 20).ID)
	expectFirstCheck(t, r, Pass, 19)
	equal(t, "warnings", len(r.Warnings), 0)
}

func TestASalvagedOpenBatchDoesNotMergeWithTheNextLoad(t *testing.T) {
	for name, c := range map[string]struct {
		salvageAt float64
		restart   bool
	}{"while it runs": {15, false}, "after its end": {25, false}, "with the service stopped": {25, true}} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, ovenRule())
			f.appendScans(running("false*2 true*8"))
			f.stepTracker(f.newTracker(), sec(9))
			old := f.replaceStore()
			f.Book = f.reopen(ovenRule()) // it was set aside at a start
			tracker := f.newTracker()
			for _, scan := range running("-*10 true*10 false*10 true*5 false*5") {
				f.appendScans([]point.Scan{scan})
				f.stepTracker(tracker, scan.Time)
				if scan.Time.Equal(sec(c.salvageAt)) {
					f.salvage(old)
					if c.restart {
						tracker = f.newTracker()
					}
				}
			}
			equal(t, "batches", formatPeriods(f.list(Filter{})), "2-20 10?-20 30-35")
		})
	}
}
