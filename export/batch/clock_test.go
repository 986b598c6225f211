package batch

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"looplog/storage/point"
)

func TestAJudgedBatchKeepsItsSamplesWhenTheClockIsSetBackAcrossIt(t *testing.T) {
	p := newPlant(t, ovenRule(soakCheck("15s"), Check{Kind: Limit, High: num("900")}))
	p.ok(p.store.Append(p.Context(), nil, []point.Event{{Time: sec(-9), Kind: point.EventStart}}))
	p.log(pv("850*30"), running("true*30"))
	id := p.add(0, 20).ID
	content := func(r *Record) string {
		r.Head, r.Warnings = "", nil
		text, err := json.Marshal(r)
		p.ok(err)
		return string(text)
	}
	before := p.record(id)
	equal(t, "verdict", before.Verdict, Pass)

	p.ok(p.store.Append(p.Context(), nil, []point.Event{step(sec(29.2), sec(5.2))}))
	p.log(shift(merge(pv("-*5 999*30"), running("-*5 false*30")), 500*time.Millisecond))
	for range 2 { // in the journal, and then in chunks
		after := p.record(id)
		equal(t, "warned", slices.Equal(after.Warnings, []Text{sayPassedAgain}), true)
		equal(t, "the record", content(after), content(before))
		digests, err := p.Verify(p.Context(), id)
		p.ok(err)
		equal(t, "digests", digests, Digests{before.Digest, before.Digest})
		q, err := p.Query(p.Context(), id)
		p.ok(err)
		scans := 0
		for _, err := range p.store.Scans(p.Context(), q) {
			p.ok(err)
			scans++
		}
		equal(t, "exported scans", scans, 20)
		p.ok(p.store.Compact(p.Context()))
	}

	p.importScans(shift(pv("-*10 851"), 250*time.Millisecond))
	for range 2 { // the second has the import's verdict behind it
		r := p.record(id)
		equal(t, "samples with the import", r.Channels[0].Good, 21)
		equal(t, "verdict with the import", r.Verdict, Pass)
	}
	equal(t, "a batch entered afterwards", p.record(p.add(6, 19).ID).Verdict, Undetermined)
}
