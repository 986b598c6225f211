package batch

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"looplog/storage/point"
)

func TestAJudgedBatchKeepsItsSamplesWhenTheClockIsSetBackAcrossIt(t *testing.T) {
	f := newFixture(t, ovenRule(soakCheck("15s"), Check{Kind: Limit, High: num("900")}))
	f.must(f.store.Append(f.Context(), nil, []point.Event{{Time: sec(-9), Kind: point.EventStart}}))
	f.appendScans(pv("850*30"), running("true*30"))
	id := f.addBatch(0, 20).ID
	content := func(r *Record) string {
		r.Head = ""
		r.Warnings = nil
		text, err := json.Marshal(r)
		f.must(err)
		return string(text)
	}
	before := f.record(id)
	equal(t, "verdict", before.Verdict, Pass)

	f.must(f.store.Append(f.Context(), nil, []point.Event{clockStep(sec(29.2), sec(5.2))}))
	f.appendScans(shift(merge(pv("-*5 999*30"), running("-*5 false*30")), 500*time.Millisecond))
	for range 2 { // in the journal, and then in chunks
		after := f.record(id)
		equal(t, "warned", slices.Equal(after.Warnings, []Text{msgTimeRepeated}), true)
		equal(t, "the record", content(after), content(before))
		digests, err := f.Verify(f.Context(), id)
		f.must(err)
		equal(t, "digests", digests, Digests{before.Digest, before.Digest})
		q, err := f.Query(f.Context(), id)
		f.must(err)
		scans := 0
		for _, err := range f.store.Scans(f.Context(), q) {
			f.must(err)
			scans++
		}
		equal(t, "exported scans", scans, 20)
		f.must(f.store.Compact(f.Context()))
	}

	f.importScans(shift(pv("-*10 851"), 250*time.Millisecond))
	for range 2 { // the second has the import's verdict behind it
		r := f.record(id)
		equal(t, "samples with the import", r.Channels[0].Good, 21)
		equal(t, "verdict with the import", r.Verdict, Pass)
	}
	equal(t, "a batch entered afterwards", f.record(f.addBatch(6, 19).ID).Verdict, Undetermined)
}

func TestAClockStepEarnsNoSoakTime(t *testing.T) {
	started := point.Event{Time: sec(-9000), Kind: point.EventStart}
	farYear := t0.AddDate(70, 0, 0)
	minutes := func(spec string) []point.Scan { return curve("oven.pv", time.Minute, spec) }
	judge := func(c Check, end float64, scans []point.Scan, events ...point.Event) *Record {
		events = append([]point.Event{started}, events...)
		s := scenario{checks: []Check{c}, maxGap: 3 * time.Hour, batch: endingAt(sec(end * 60)), scans: scans, events: events}
		return s.record()
	}
	t.Run("forward by less than max_gap", func(t *testing.T) {
		r := judge(soakCheck("2h"), 141, minutes("850*11 -*120 850*10"), clockStep(sec(630), sec(630+7200)))
		expectFirstCheck(t, r, Undetermined, 600)
		equal(t, "the gap's cause", r.Gaps[0].Cause, causeClockStep)
	})
	t.Run("back by two hours, which hides time from max", func(t *testing.T) {
		twice := merge(minutes("850*200"), shift(minutes("850*120"), time.Hour+30*time.Second))
		capped := modified(soakCheck("30m"), func(c *Check) { c.Max = 4 * time.Hour })
		expectFirstCheck(t, judge(capped, 200, twice, clockStep(sec(3*3600+10), sec(3600+10))), Undetermined, 3600)
	})
	t.Run("back, so that a cold past lies among the samples", func(t *testing.T) {
		twice := merge(minutes("20*60 850*30"), shift(minutes("850*90"), 30*time.Second))
		expectFirstCheck(t, judge(soakCheck("2h"), 90, twice, clockStep(sec(89*60+10), sec(10))), Undetermined, 0)
	})
	t.Run("to a far year and back", func(t *testing.T) {
		trip := []point.Event{clockStep(sec(630), farYear), clockStep(farYear.Add(2*time.Minute), sec(750))}
		expectFirstCheck(t, judge(soakCheck("30m"), 60, minutes("850*11 -*2 850*47"), trip...), Pass, 46*60)
	})
	t.Run("from a far year, long before", func(t *testing.T) {
		events := []point.Event{
			{Time: sec(-8000), Kind: point.EventStop},
			{Time: farYear, Kind: point.EventStart},
			clockStep(farYear.Add(time.Minute), sec(-7000)),
		}
		expectFirstCheck(t, judge(Check{Kind: Limit, High: num("900")}, 10, minutes("850*10"), events...), Pass, 0)
	})
	t.Run("set back while the service was down", func(t *testing.T) {
		events := []point.Event{{Time: sec(300), Kind: point.EventStop}, {Time: sec(100), Kind: point.EventStart}}
		expectFirstCheck(t, judge(Check{Kind: Limit, High: num("900")}, 10, minutes("850*10"), events...), Undetermined, 0)
	})
}

func TestASoakIsNotFailedForTimeThatAKillAndAnEarlierClockHid(t *testing.T) {
	events := []point.Event{
		{Time: sec(0), Kind: point.EventStart},
		{Time: sec(-7200), Kind: point.EventUncleanStop, From: sec(19), To: sec(-7200)}, {Time: sec(-7200), Kind: point.EventStart},
	}
	s := scenario{checks: []Check{soakCheck("1h")}, batch: endingAt(sec(20)), scans: pv("850*20"), events: events}
	expectFirstCheck(t, s.record(), Undetermined, 0)
}
