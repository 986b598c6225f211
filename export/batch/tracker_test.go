package batch

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"looplog/storage/point"
)

func TestWhatBeginsAndEndsABatch(t *testing.T) {
	for name, c := range map[string]struct{ when, curve, want string }{
		"a run":                          {"oven.x", "false*2 true*7 false*2", "2-9"},
		"a run that goes on":             {"oven.x", "false*2 true*7", "2-"},
		"a glitch does not split":        {"oven.x", "false true*4 false true*4 false*2", "1-10"},
		"a glitch does not begin":        {"oven.x", "false true false*9", ""},
		"too short a run":                {"oven.x", "false true*3 false*2 true*4 false*2 true*4", "6-10"},
		"failed reads do not split":      {"oven.x", "false true*3 off*9 invalid*9 -*99 true false*2", "1-122"},
		"a start inside a gap":           {"oven.x", "false off*5 true*5 false*2", "6?-11"},
		"an end inside a gap":            {"oven.x", "false true*5 invalid*5 false*2", "1-11?"},
		"a gap within max_gap":           {"oven.x", "false -*2 true*5 off*2 false*2", "3-10"},
		"running when logging began":     {"oven.x", "true*5 false*2", "0?-5"},
		"a threshold, compared exactly":  {"oven.x > 300", "300.0*2 300.1*5 300*2", "2-7"},
		"a bad sample is not below it":   {"oven.x>=300", "20 300*3 burnout*5 300*3 20*2", "1-12"},
		"a negation":                     {"not oven.x", "true false*5 true*2", "1-6"},
		"a bad sample is not a negation": {"not oven.x", "true invalid*9 true", ""},
	} {
		rule := ovenRule()
		rule.When = c.when
		rule.MinLength = 4 * time.Second
		d, err := newSpanDetector(rule, clockHistory{}, minTime)
		if err != nil {
			t.Fatal(err)
		}
		for _, scan := range curve("oven.x", time.Second, c.curve) {
			if s, ok := scan.Sample("x"); ok {
				d.add(scan.Time.UnixMilli(), s, false)
			}
		}
		var batches []Batch
		for _, s := range d.takeSpans() {
			b := Batch{Start: timeOf(s.start.at, time.UTC), StartUncertain: s.start.uncertain, EndUncertain: s.end.uncertain}
			if !s.open {
				b.End = timeOf(s.end.at, time.UTC)
			}
			batches = append(batches, b)
		}
		equal(t, name, formatPeriods(batches), c.want)
	}
}

func TestTheTrackerWithRestartsGivesWhatRebuildGives(t *testing.T) {
	tokens := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) string {
		state := rapid.SampledFrom([]string{"true", "false", "invalid", "-"}).Draw(t, "state")
		return fmt.Sprint(state, "*", rapid.IntRange(1, 40).Draw(t, "seconds"))
	}), 30, 40)
	found := 0
	for seed := range 5 {
		rule := ovenRule(soakCheck("5s"))
		rule.Debounce = time.Duration(seed) * time.Second
		rule.MinLength = time.Duration(seed%3) * 4 * time.Second
		scans := running(strings.Join(tokens.Example(seed), " "))
		for i := range scans {
			scans[i].Samples = append(scans[i].Samples, point.Sample{Point: "pv", Value: num("850")})
		}
		live := newFixture(t, rule)
		later := newFixture(t, rule)
		tracker := live.newTracker()
		live.stepTracker(tracker, t0)
		for i := 0; i < len(scans); i += 7 {
			part := scans[i:min(i+7, len(scans))]
			live.appendScans(part)
			if i%5 == 0 {
				tracker = live.newTracker()
			}
			if i%3 != 0 {
				live.stepTracker(tracker, part[len(part)-1].Time)
			}
		}
		live.stepTracker(tracker, later.clock)
		later.appendScans(scans)
		describe := func(batches []Batch) string {
			text := formatPeriods(batches)
			for _, b := range batches {
				text += fmt.Sprint("\n", b.ID, b.EarliestStart, b.EarliestEnd, b.Verdict, b.Digest)
			}
			return text
		}
		want := later.rebuildAll()
		equal(t, "batches", describe(live.list(Filter{})), describe(want))
		equal(t, "left for rebuild", len(live.rebuildAll()), 0)
		found += len(want)
	}
	if found < 10 {
		t.Errorf("only %d batches were drawn", found)
	}
}

func TestRebuildDisturbsNothing(t *testing.T) {
	f := newFixture(t, ovenRule())
	ctx := t.Context()
	f.appendScans(running("false*10 true*200 false*10 true*10 false*10 true*10 false*10"))
	f.addBatch(222, 228, "lot=by hand")
	f.must(f.Set(ctx, "oven", f.edits("lot=tomorrow's"), Author{}))
	some, err := f.Rebuild(ctx, "oven", sec(200), sec(205))
	f.must(err)
	equal(t, "a period inside a batch gives it whole", formatPeriods(some), "10-210")
	f.must(f.Set(ctx, some[0].ID, f.edits("lot=L1"), Author{}))
	f.must(f.Note(ctx, some[0].ID, "kept", Author{}))
	before := f.list(Filter{})

	changed := ovenRule()
	changed.Debounce = 0
	f.Configure([]Rule{changed}, nil)
	added := f.rebuildAll()
	equal(t, "added", formatPeriods(added), "240-250")
	equal(t, "an old load takes no pending lot", len(added[0].Fields), 0)
	for i, b := range f.list(Filter{To: sec(230)}) {
		equal(t, "batch", fmt.Sprint(b.ID, b.Fields, b.Notes, b.Revision),
			fmt.Sprint(before[i].ID, before[i].Fields, before[i].Notes, before[i].Revision))
	}
}

func TestANewRuleStartsAtThePresentButKnowsWhenTheRunBegan(t *testing.T) {
	f := newFixture(t, ovenRule())
	f.appendScans(running("false true*5 false*4 true*900"))
	f.must(f.Set(t.Context(), "oven", f.edits("lot=L1"), Author{}))
	f.stepTracker(f.newTracker(), sec(909))
	batches := f.list(Filter{})
	equal(t, "batches", formatPeriods(batches), "10-")
	equal(t, "the pending lot", batches[0].Fields["lot"], "L1")
}

func TestManualAndRuleTriggersShareABatch(t *testing.T) {
	f := newFixture(t, ovenRule())
	ctx := t.Context()
	tracker := f.newTracker()
	f.appendScans(running("false*5 true*5 false*5 true*10 false*5"))
	f.stepTracker(tracker, sec(2))
	_, err := f.Start(ctx, "oven", nil, Author{})
	f.must(err)
	f.stepTracker(tracker, sec(8))
	f.stepTracker(tracker, sec(20))
	_, err = f.Stop(ctx, "oven", nil, Author{})
	f.must(err)
	f.stepTracker(tracker, sec(22))
	f.stepTracker(tracker, sec(99))
	equal(t, "batches", formatPeriods(f.list(Filter{})), "2-10 15-20")
}

func TestAClockStepDoesNotStopTheTracker(t *testing.T) {
	const year = 365 * 24 * time.Hour
	t.Run("a far year during a batch", func(t *testing.T) {
		f := newFixture(t, ovenRule())
		tracker := f.newTracker()
		f.appendScans(running("false true*9"), shift(running("true*3"), 70*year))
		f.stepTracker(tracker, sec(9))
		f.stepTracker(tracker, sec(3).Add(70*year))
		f.stepTracker(tracker, sec(13))
		f.appendScans(running("-*14 true*6 false*5 true*5 false*2"))
		f.stepTracker(tracker, sec(32))
		equal(t, "batches", formatPeriods(f.list(Filter{})), "1-20 25-30")
	})
	t.Run("a batch that began in a far year", func(t *testing.T) {
		f := newFixture(t, ovenRule())
		tracker := f.newTracker()
		f.appendScans(shift(running("false true*3"), 70*year))
		f.stepTracker(tracker, sec(3).Add(70*year))
		f.appendScans(running("false*2 true*5"))
		f.stepTracker(tracker, sec(6))
		equal(t, "batches", formatPeriods(f.list(Filter{To: sec(99)})), "2-")
	})
	setBack := func(f *fixture, from, to float64) {
		f.must(f.store.Append(f.Context(), nil, []point.Event{{Time: sec(-9), Kind: point.EventStart}, clockStep(sec(from), sec(to))}))
	}
	t.Run("set back within a batch, which ends among interleaved samples", func(t *testing.T) {
		rule := ovenRule(soakCheck("35s"))
		rule.Debounce = 0
		f := newFixture(t, rule)
		tracker := f.newTracker()
		f.appendScans(running("false*2 true*28"), pv("850*30"))
		f.stepTracker(tracker, sec(29))
		setBack(f, 29.2, 10.2)
		f.appendScans(shift(merge(running("-*10 true*10 false*15 true*5"), pv("-*10 850*30")), 500*time.Millisecond))
		f.stepTracker(tracker, sec(11))
		f.stepTracker(tracker, sec(40))
		batches := f.list(Filter{})
		equal(t, "batches", formatPeriods(batches), "2-29.5? 35.5-")
		expectFirstCheck(t, f.record(batches[0].ID), Undetermined, 8) // it did soak for 37 s
	})
	t.Run("set back to before the start", func(t *testing.T) {
		f := newFixture(t, ovenRule(soakCheck("1h")))
		tracker := f.newTracker()
		f.appendScans(running("false*2 true*8"), pv("850*10"))
		f.stepTracker(tracker, sec(9))
		setBack(f, 9.2, -7200)
		f.appendScans(shift(merge(running("true*20 false*2"), pv("850*22")), -2*time.Hour))
		f.stepTracker(tracker, sec(-7199))
		f.stepTracker(tracker, sec(-7170))
		batches := f.list(Filter{})
		equal(t, "batches", formatPeriods(batches), "-7200?--7180 2-9.001?")
		for _, b := range batches {
			equal(t, "verdict", f.record(b.ID).Verdict, Undetermined)
		}
	})
	t.Run("an end in a far year does not cover the years between", func(t *testing.T) {
		f := newFixture(t, ovenRule())
		tracker := f.newTracker()
		f.appendScans(running("false true*9"))
		f.stepTracker(tracker, sec(9))
		f.appendScans(shift(running("true*2 false*2"), 70*year))
		f.stepTracker(tracker, sec(4).Add(70*year))
		f.appendScans(running("-*14 false*5 true*5 false*2"))
		f.stepTracker(tracker, sec(13))
		f.stepTracker(tracker, sec(26))
		f.rebuildAll()
		equal(t, "batches", formatPeriods(f.list(Filter{})), "1-14? 19-24")
	})
}

func TestAChangedRuleStillEndsItsOpenBatch(t *testing.T) {
	rule := ovenRule()
	rule.When = "oven.pv > 300"
	f := newFixture(t, rule)
	tracker := f.newTracker()
	f.appendScans(pv("20*2 350*10 20*3 500*5 20*2"))
	f.stepTracker(tracker, sec(6))
	rule.When = "oven.pv > 400"
	rule.MinLength = 4 * time.Second
	f.Configure([]Rule{rule}, nil)
	f.stepTracker(tracker, sec(7))
	f.stepTracker(tracker, sec(30))
	equal(t, "batches", formatPeriods(f.list(Filter{})), "2-7 15-20")
}

func TestTheTrackerRunsItsRulesOverAnImportOnce(t *testing.T) {
	f := newFixture(t, ovenRule())
	f.importScans(running("false*2 true*5 false*3 true*5 false"))
	f.stepTracker(f.newTracker(), f.clock)
	equal(t, "batches, the last ended by the file's last row", formatPeriods(f.list(Filter{})), "2-7 10-15")

	other := ovenRule()
	other.Name = "added later"
	f.Configure([]Rule{other}, nil)
	f.stepTracker(f.newTracker(), f.clock)
	equal(t, "a later rule waits for rebuild", len(f.list(Filter{})), 2)
}

func TestALoadThatSpansTwoImportedFilesEndsWhereTheSecondSays(t *testing.T) {
	f := newFixture(t, ovenRule(soakCheck("10s")))
	f.appendScans(running("-*100 false*5"))
	f.importScans(merge(running("false*2 true*8"), pv("850*10")))
	first := f.rebuildAll()
	equal(t, "after one file", formatPeriods(first), "2-100?")
	f.must(f.Set(t.Context(), first[0].ID, f.edits("lot=L1"), Author{}))

	f.importScans(merge(running("-*10 true*5 false*5 true*5 false*5"), pv("-*10 850*20")))
	equal(t, "after both", formatPeriods(f.rebuildAll()), "2-15 20-25")
	r := f.record(first[0].ID)
	equal(t, "lot and verdict", fmt.Sprint(r.Fields, r.Verdict, r.Warnings),
		fmt.Sprint(Fields{"lot": "L1"}, Pass, []Text{msgImported}))
	equal(t, "the old end is kept",
		slices.ContainsFunc(r.History, func(a Act) bool { return a.Old == "2026-03-01T08:01:40.000Z" }), true)
	digests, err := f.Verify(t.Context(), r.ID)
	f.must(err)
	equal(t, "digests", digests, Digests{r.Digest, r.Digest})
	equal(t, "left for a third rebuild", len(f.rebuildAll()), 0)
}

func TestRunFollowsAReloadAndStopsPromptly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		f.now = time.Now
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		go f.newTracker().Run(ctx)
		time.Sleep(time.Hour)
		f.Configure([]Rule{ovenRule(soakCheck("2s"))}, nil)
		synctest.Wait()
		f.appendScans(shift(merge(running("false true*5 false*2"), pv("850*8")), time.Since(t0)))
		time.Sleep(10 * time.Second)
		entries, err := f.store.Entries(ctx, 0)
		f.must(err)
		equal(t, "the verdict is entered unasked",
			len(entries) == 4 && strings.Contains(string(entries[3].Body), `"verdict":"pass"`), true)
	})
}

func TestASilentDeviceIsNotReadAgainAndAgain(t *testing.T) {
	f := newFixture(t, ovenRule())
	tracker := f.newTracker()
	f.appendScans(running("false*5 off*100"))
	f.stepTracker(tracker, sec(4))
	f.stepTracker(tracker, sec(200))
	equal(t, "position", tracker.watches["oven"].position, sec(104).UnixMilli()+1)
}
