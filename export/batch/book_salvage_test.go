package batch

import (
	"os"
	"path/filepath"
	"testing"

	"looplog/storage"
	"looplog/storage/point"
)

// replaceStore puts an empty store under the book, as the service does after damage, and returns the old file.
func (p *plant) replaceStore() string {
	p.ok(p.store.Close())
	old := filepath.Join(p.TempDir(), "old.db")
	p.ok(os.Rename(filepath.Join(p.dir, storage.FileName), old))
	p.store = p.reopen().store
	return old
}

func (p *plant) salvage(path string) {
	_, err := p.store.Salvage(p.Context(), path)
	p.ok(err)
}

func TestBatchesOutlastASetAsideDatabase(t *testing.T) {
	p := newPlant(t, ovenRule(soakCheck("15s")))
	p.clock = sec(0)
	first, err := p.Start(p.Context(), "oven", p.edits("lot=L1", "part=P1"), Author{})
	p.ok(err)
	p.log(pv("850*10"))
	old := p.replaceStore()

	p.log(pv("-*10 850*40"))
	p.clock = sec(20)
	_, err = p.Stop(p.Context(), "oven", p.edits("lot=L2"), Author{})
	p.ok(err)
	p.clock = sec(100)
	equal(t, "verdict on half the samples", p.record(first.ID).Verdict, Undetermined)
	second := p.add(25, 45).ID
	r, err := p.reopen().Record(p.Context(), second)
	p.ok(err)
	equal(t, "checks of the next batch, to another process", len(r.Checks), 1)

	p.salvage(old)
	for _, book := range []*Book{p.Book, p.reopen(), p.reopen()} {
		r, err := book.Record(p.Context(), first.ID)
		p.ok(err)
		equal(t, "end", r.End.Equal(sec(20)), true)
		equal(t, "fields", r.Fields["lot"]+r.Fields["part"], "L2P1")
		equal(t, "verdict", r.Verdict, Pass)
		equal(t, "warnings", len(r.Warnings), 0)
	}
}

func TestSalvagedEventsAreNoClockStep(t *testing.T) {
	p := newPlant(t, ovenRule(soakCheck("15s")))
	event := func(kind point.EventKind, at float64) {
		p.ok(p.store.Append(p.Context(), nil, []point.Event{{Time: sec(at), Kind: kind}}))
	}
	event(point.EventStart, -100)
	old := p.replaceStore()
	event(point.EventStart, -1)
	p.log(pv("850*30"))
	event(point.EventStop, 30)
	p.salvage(old)
	event(point.EventStart, 60)
	r := p.record(p.add(0, 20).ID)
	expect(t, r, Pass, 19)
	equal(t, "warnings", len(r.Warnings), 0)
}

func TestASalvagedOpenBatchDoesNotSwallowTheNextLoad(t *testing.T) {
	for name, c := range map[string]struct {
		salvageAt float64
		restart   bool
	}{"while it runs": {15, false}, "after its end": {25, false}, "with the service stopped": {25, true}} {
		t.Run(name, func(t *testing.T) {
			p := newPlant(t, ovenRule())
			p.log(running("false*2 true*8"))
			p.track(p.tracker(), sec(9))
			old := p.replaceStore()
			p.Book = p.reopen(ovenRule()) // it was set aside at a start
			tracker := p.tracker()
			for _, scan := range running("-*10 true*10 false*10 true*5 false*5") {
				p.log([]point.Scan{scan})
				if p.track(tracker, scan.Time); scan.Time.Equal(sec(c.salvageAt)) {
					if p.salvage(old); c.restart {
						tracker = p.tracker()
					}
				}
			}
			equal(t, "batches", outline(p.list(Filter{})), "2-20 10?-20 30-35")
		})
	}
}
