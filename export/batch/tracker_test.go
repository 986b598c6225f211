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
		rule.When, rule.MinLength = c.when, 4*time.Second
		d, err := newDetector(rule, clockPath{}, always)
		if err != nil {
			t.Fatal(err)
		}
		for _, scan := range curve("oven.x", time.Second, c.curve) {
			if s, ok := scan.Sample("x"); ok {
				d.add(scan.Time.UnixMilli(), s, false)
			}
		}
		var batches []Batch
		for _, s := range d.take() {
			b := Batch{Start: instant(s.start.at, time.UTC), StartUncertain: s.start.uncertain, EndUncertain: s.end.uncertain}
			if !s.open {
				b.End = instant(s.end.at, time.UTC)
			}
			batches = append(batches, b)
		}
		equal(t, name, outline(batches), c.want)
	}
}

func TestTheTrackerWithRestartsGivesWhatRebuildGives(t *testing.T) {
	words := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) string {
		return fmt.Sprint(rapid.SampledFrom([]string{"true", "false", "invalid", "-"}).Draw(t, "state"), "*", rapid.IntRange(1, 40).Draw(t, "seconds"))
	}), 30, 40)
	found := 0
	for seed := range 5 {
		rule := ovenRule(soakCheck("5s"))
		rule.Debounce, rule.MinLength = time.Duration(seed)*time.Second, time.Duration(seed%3)*4*time.Second
		scans := running(strings.Join(words.Example(seed), " "))
		for i := range scans {
			scans[i].Samples = append(scans[i].Samples, point.Sample{Point: "pv", Value: num("850")})
		}
		live, later := newPlant(t, rule), newPlant(t, rule)
		tracker := live.tracker()
		live.track(tracker, t0)
		for i := 0; i < len(scans); i += 7 {
			part := scans[i:min(i+7, len(scans))]
			live.log(part)
			if i%5 == 0 {
				tracker = live.tracker()
			}
			if i%3 != 0 {
				live.track(tracker, part[len(part)-1].Time)
			}
		}
		live.track(tracker, later.clock)
		later.log(scans)
		describe := func(batches []Batch) string {
			text := outline(batches)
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
	p, ctx := newPlant(t, ovenRule()), t.Context()
	p.log(running("false*10 true*200 false*10 true*10 false*10 true*10 false*10"))
	p.add(222, 228, "lot=by hand")
	p.ok(p.Set(ctx, "oven", p.edits("lot=tomorrow's"), Author{}))
	some, err := p.Rebuild(ctx, "oven", sec(200), sec(205))
	p.ok(err)
	equal(t, "a period inside a batch gives it whole", outline(some), "10-210")
	p.ok(p.Set(ctx, some[0].ID, p.edits("lot=L1"), Author{}))
	p.ok(p.Note(ctx, some[0].ID, "kept", Author{}))
	before := p.list(Filter{})

	changed := ovenRule()
	changed.Debounce = 0
	p.Configure([]Rule{changed}, nil)
	added := p.rebuildAll()
	equal(t, "added", outline(added), "240-250")
	equal(t, "an old load takes no waiting lot", len(added[0].Fields), 0)
	for i, b := range p.list(Filter{To: sec(230)}) {
		equal(t, "batch", fmt.Sprint(b.ID, b.Fields, b.Notes, b.Revision), fmt.Sprint(before[i].ID, before[i].Fields, before[i].Notes, before[i].Revision))
	}
}

func TestANewRuleStartsAtThePresentButKnowsWhenTheRunBegan(t *testing.T) {
	p := newPlant(t, ovenRule())
	p.log(running("false true*5 false*4 true*900"))
	p.ok(p.Set(t.Context(), "oven", p.edits("lot=L1"), Author{}))
	p.track(p.tracker(), sec(909))
	batches := p.list(Filter{})
	equal(t, "batches", outline(batches), "10-")
	equal(t, "the waiting lot", batches[0].Fields["lot"], "L1")
}

func TestHandAndRuleShareABatch(t *testing.T) {
	p, ctx := newPlant(t, ovenRule()), t.Context()
	tracker := p.tracker()
	p.log(running("false*5 true*5 false*5 true*10 false*5"))
	p.track(tracker, sec(2))
	_, err := p.Start(ctx, "oven", nil, Author{})
	p.ok(err)
	p.track(tracker, sec(8))
	p.track(tracker, sec(20))
	_, err = p.Stop(ctx, "oven", nil, Author{})
	p.ok(err)
	p.track(tracker, sec(22))
	p.track(tracker, sec(99))
	equal(t, "batches", outline(p.list(Filter{})), "2-10 15-20")
}

func TestAClockStepDoesNotStopTheTracker(t *testing.T) {
	const year = 365 * 24 * time.Hour
	t.Run("a far year during a batch", func(t *testing.T) {
		p := newPlant(t, ovenRule())
		tracker := p.tracker()
		p.log(running("false true*9"), shift(running("true*3"), 70*year))
		p.track(tracker, sec(9))
		p.track(tracker, sec(3).Add(70*year))
		p.track(tracker, sec(13))
		p.log(running("-*14 true*6 false*5 true*5 false*2"))
		p.track(tracker, sec(32))
		equal(t, "batches", outline(p.list(Filter{})), "1-20 25-30")
	})
	t.Run("a batch that began in a far year", func(t *testing.T) {
		p := newPlant(t, ovenRule())
		tracker := p.tracker()
		p.log(shift(running("false true*3"), 70*year))
		p.track(tracker, sec(3).Add(70*year))
		p.log(running("false*2 true*5"))
		p.track(tracker, sec(6))
		equal(t, "batches", outline(p.list(Filter{To: sec(99)})), "2-")
	})
	setBack := func(p *plant, from, to float64) {
		p.ok(p.store.Append(p.Context(), nil, []point.Event{{Time: sec(-9), Kind: point.EventStart}, step(sec(from), sec(to))}))
	}
	t.Run("set back within a batch, which ends among shuffled samples", func(t *testing.T) {
		rule := ovenRule(soakCheck("35s"))
		rule.Debounce = 0
		p := newPlant(t, rule)
		tracker := p.tracker()
		p.log(running("false*2 true*28"), pv("850*30"))
		p.track(tracker, sec(29))
		setBack(p, 29.2, 10.2)
		p.log(shift(merge(running("-*10 true*10 false*15 true*5"), pv("-*10 850*30")), 500*time.Millisecond))
		p.track(tracker, sec(11))
		p.track(tracker, sec(40))
		batches := p.list(Filter{})
		equal(t, "batches", outline(batches), "2-29.5? 35.5-")
		expect(t, p.record(batches[0].ID), Undetermined, 8) // it did soak for 37 s
	})
	t.Run("set back to before the start", func(t *testing.T) {
		p := newPlant(t, ovenRule(soakCheck("1h")))
		tracker := p.tracker()
		p.log(running("false*2 true*8"), pv("850*10"))
		p.track(tracker, sec(9))
		setBack(p, 9.2, -7200)
		p.log(shift(merge(running("true*20 false*2"), pv("850*22")), -2*time.Hour))
		p.track(tracker, sec(-7199))
		p.track(tracker, sec(-7170))
		batches := p.list(Filter{})
		equal(t, "batches", outline(batches), "-7200?--7180 2-9.001?")
		for _, b := range batches {
			equal(t, "verdict", p.record(b.ID).Verdict, Undetermined)
		}
	})
	t.Run("an end in a far year does not cover the years between", func(t *testing.T) {
		p := newPlant(t, ovenRule())
		tracker := p.tracker()
		p.log(running("false true*9"))
		p.track(tracker, sec(9))
		p.log(shift(running("true*2 false*2"), 70*year))
		p.track(tracker, sec(4).Add(70*year))
		p.log(running("-*14 false*5 true*5 false*2"))
		p.track(tracker, sec(13))
		p.track(tracker, sec(26))
		p.rebuildAll()
		equal(t, "batches", outline(p.list(Filter{})), "1-14? 19-24")
	})
}

func TestAChangedRuleStillEndsItsOpenBatch(t *testing.T) {
	rule := ovenRule()
	rule.When = "oven.pv > 300"
	p := newPlant(t, rule)
	tracker := p.tracker()
	p.log(pv("20*2 350*10 20*3 500*5 20*2"))
	p.track(tracker, sec(6))
	rule.When, rule.MinLength = "oven.pv > 400", 4*time.Second
	p.Configure([]Rule{rule}, nil)
	p.track(tracker, sec(7))
	p.track(tracker, sec(30))
	equal(t, "batches", outline(p.list(Filter{})), "2-7 15-20")
}

func TestTheTrackerRunsItsRulesOverAnImportOnce(t *testing.T) {
	p := newPlant(t, ovenRule())
	p.importScans(running("false*2 true*5 false*3 true*5 false"))
	p.track(p.tracker(), p.clock)
	equal(t, "batches, the last ended by the file's last row", outline(p.list(Filter{})), "2-7 10-15")

	other := ovenRule()
	other.Name = "added later"
	p.Configure([]Rule{other}, nil)
	p.track(p.tracker(), p.clock)
	equal(t, "a later rule waits for rebuild", len(p.list(Filter{})), 2)
}

func TestALoadThatSpansTwoImportedFilesEndsWhereTheSecondSays(t *testing.T) {
	p := newPlant(t, ovenRule(soakCheck("10s")))
	p.log(running("-*100 false*5"))
	p.importScans(merge(running("false*2 true*8"), pv("850*10")))
	first := p.rebuildAll()
	equal(t, "after one file", outline(first), "2-100?")
	p.ok(p.Set(t.Context(), first[0].ID, p.edits("lot=L1"), Author{}))

	p.importScans(merge(running("-*10 true*5 false*5 true*5 false*5"), pv("-*10 850*20")))
	equal(t, "after both", outline(p.rebuildAll()), "2-15 20-25")
	r := p.record(first[0].ID)
	equal(t, "lot and verdict", fmt.Sprint(r.Fields, r.Verdict, r.Warnings), fmt.Sprint(Fields{"lot": "L1"}, Pass, []Text{sayImported}))
	equal(t, "the old end is kept", slices.ContainsFunc(r.History, func(a Act) bool { return a.Old == "2026-03-01T08:01:40.000Z" }), true)
	digests, err := p.Verify(t.Context(), r.ID)
	p.ok(err)
	equal(t, "digests", digests, Digests{r.Digest, r.Digest})
	equal(t, "left for a third rebuild", len(p.rebuildAll()), 0)
}

func TestRunFollowsAReloadAndStopsPromptly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPlant(t)
		p.now = time.Now
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		go p.tracker().Run(ctx)
		time.Sleep(time.Hour)
		p.Configure([]Rule{ovenRule(soakCheck("2s"))}, nil)
		synctest.Wait()
		p.log(shift(merge(running("false true*5 false*2"), pv("850*8")), time.Since(t0)))
		time.Sleep(10 * time.Second)
		entries, err := p.store.Entries(ctx, 0)
		p.ok(err)
		equal(t, "the verdict is entered unasked", len(entries) == 4 && strings.Contains(string(entries[3].Body), `"verdict":"pass"`), true)
	})
}

func TestASilentDeviceIsNotReadAgainAndAgain(t *testing.T) {
	p := newPlant(t, ovenRule())
	tracker := p.tracker()
	p.log(running("false*5 off*100"))
	p.track(tracker, sec(4))
	p.track(tracker, sec(200))
	equal(t, "position", tracker.watches["oven"].position, sec(104).UnixMilli()+1)
}
