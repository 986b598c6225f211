package batch

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"looplog/storage"
	"looplog/storage/point"
)

func pv(words string) []point.Scan      { return curve("oven.pv", time.Second, words) }
func running(words string) []point.Scan { return curve("oven.running", time.Second, words) }

func (p *plant) importScans(scans []point.Scan) {
	p.Helper()
	_, err := p.store.Import(p.Context(), "old.csv", func(yield func(point.Scan, error) bool) {
		for _, s := range scans {
			if !yield(s, nil) {
				return
			}
		}
	})
	p.ok(err)
}

func TestABatchByHand(t *testing.T) {
	p, ctx := newPlant(t, ovenRule(soakCheck("10s"))), t.Context()
	p.log(pv("850*20"))
	p.clock = t0
	p.ok(p.Set(ctx, "oven", p.edits("lot=L1", "part=A"), Author{Who: "before"}))
	p.ok(p.Note(ctx, "oven", "loaded", Author{}))
	b, err := p.Start(ctx, "oven", p.edits("lot+=L2"), Author{Who: "starter"})
	p.ok(err)
	equal(t, "id", b.ID, "oven-20260301-080000")
	_, err = p.Start(ctx, "oven", nil, Author{})
	equal(t, "a second start", errors.Is(err, ErrState), true)

	p.clock = sec(15)
	p.ok(p.Set(ctx, "oven", p.edits("operator=Wang"), Author{}))
	p.ok(p.SetNext(ctx, "oven", p.edits("lot=L3"), Author{}))
	b, err = p.Stop(ctx, "oven", nil, Author{})
	p.ok(err)
	equal(t, "verdict", b.Verdict, Pass)
	equal(t, "soak", *b.Outcomes[0].Value, 14)
	_, err = p.Stop(ctx, b.ID, nil, Author{})
	equal(t, "a second stop", errors.Is(err, ErrState), true)

	p.clock = sec(99)
	p.ok(p.Set(ctx, b.ID, p.edits("part=B", "operator="), Author{"QA", "wrong label"}))
	r := p.record(b.ID)
	equal(t, "fields", fmt.Sprint(r.Fields), "map[lot:L1, L2 part:B]")
	equal(t, "note", r.Notes[0].Text, "loaded")
	equal(t, "first entry", r.History[0], Act{Time{t0}, ActSet, "before", "", "lot", "", "L1", false})
	equal(t, "correction", r.History[len(r.History)-1], Act{Time{sec(99)}, ActSet, "QA", "wrong label", "part", "A", "B", false})
	next, notes, err := p.Next(ctx, "oven")
	p.ok(err)
	equal(t, "waiting", fmt.Sprint(next, notes), "map[lot:L3] []")
}

func TestBadRequestsAreRefusedAndWriteNothing(t *testing.T) {
	p, ctx := newPlant(t, ovenRule()), t.Context()
	id := p.add(0, 10).ID
	add := func(name string, from, to time.Time, edits ...Edit) error {
		_, err := p.Add(ctx, name, from, to, edits, Author{})
		return err
	}
	_, unknown := p.Record(ctx, "nothing")
	_, noValue := ParseEdits([]string{"lot"})
	for name, c := range map[string]struct{ got, want error }{
		"an unknown name":        {add("ovn", t0, sec(1)), ErrNotFound},
		"an unknown id":          {unknown, ErrNotFound},
		"fields for a wrong id":  {p.Set(ctx, "nothing", p.edits("a=b"), Author{}), ErrNotFound},
		"an empty period":        {add("oven", t0, t0), ErrInvalid},
		"a mistyped year":        {add("oven", t0, t0.AddDate(36, 0, 0)), ErrInvalid},
		"a field with no value":  {noValue, ErrInvalid},
		"a field with no name":   {add("oven", t0, sec(1), Edit{Value: "x"}), ErrInvalid},
		"a line break in a lot":  {add("oven", t0, sec(1), Edit{Field: "lot", Value: "a\nb"}), ErrInvalid},
		"a lot in GBK":           {p.Set(ctx, id, []Edit{{Field: "lot", Value: "\xc5\xfa"}}, Author{}), ErrInvalid},
		"an empty note":          {p.Note(ctx, id, " ", Author{}), ErrInvalid},
		"an endless note":        {p.Note(ctx, id, strings.Repeat("长", maxNote+1), Author{}), ErrInvalid},
		"an escape in an author": {p.Note(ctx, id, "x", Author{Who: "\x1b[2J"}), ErrInvalid},
	} {
		equal(t, fmt.Sprint(name, ": ", c.got), errors.Is(c.got, c.want), true)
	}
	batches := p.list(Filter{})
	equal(t, "batches", len(batches), 1)
	equal(t, "entries", batches[0].Revision, 4)
}

func TestAnIDIsSafeAndUnique(t *testing.T) {
	p := newPlant(t, Rule{Name: "-1号炉/A b"})
	for _, want := range []string{"_1号炉_A_b-20260301-080000", "_1号炉_A_b-20260301-080000-2"} {
		b, err := p.Add(t.Context(), "-1号炉/A b", t0, sec(1), nil, Author{})
		p.ok(err)
		equal(t, "id", b.ID, want)
	}
}

func TestListFinds(t *testing.T) {
	p := newPlant(t, ovenRule(soakCheck("5s")))
	p.log(pv("850*10 800*10"))
	p.add(20, 30, "lot=L7")
	p.add(0, 10, "lot=L42", "lot=L43", "part=齿轮")
	p.add(10, 20, "lot=L420")
	for _, c := range []struct {
		filter Filter
		want   string
	}{
		{Filter{}, "L42, L43|L420|L7|"},
		{Filter{Fields: Fields{"lot": "L42"}}, "L42, L43|"},
		{Filter{Fields: Fields{"LOT": "l43"}}, "L42, L43|"},
		{Filter{Fields: Fields{"lot": "L42*"}}, "L42, L43|L420|"},
		{Filter{Fields: Fields{"lot": "L7", "part": "齿轮"}}, ""},
		{Filter{Search: "齿"}, "L42, L43|"},
		{Filter{Search: "080020"}, "L7|"},
		{Filter{Name: "kiln"}, ""},
		{Filter{From: sec(10), To: sec(20)}, "L420|"},
		{Filter{From: sec(19)}, "L420|L7|"},
		{Filter{Verdict: Undetermined}, "L7|"},
		{Filter{Verdict: Fail, Limit: 1}, "L420|"},
		{Filter{Limit: 2}, "L420|L7|"},
	} {
		got := ""
		for _, b := range p.list(c.filter) {
			got += b.Fields["lot"] + "|"
		}
		equal(t, fmt.Sprintf("%+v", c.filter), got, c.want)
	}
}

func TestEditingTheConfigurationCannotTurnAFailIntoAPass(t *testing.T) {
	p := newPlant(t, ovenRule(soakCheck("10s")))
	p.log(pv("839*20"), running("false true*17 false*2"))
	batches, err := p.Rebuild(t.Context(), "", time.Time{}, time.Time{})
	p.ok(err)
	before := p.record(batches[0].ID)

	p.Book = p.reopen()
	p.Configure([]Rule{ovenRule(soakCheck("0s"))}, []Calibration{{Point: "oven.pv", Offset: num("5")}})
	_, err = p.Rebuild(t.Context(), "", time.Time{}, time.Time{})
	p.ok(err)
	after := p.record(before.ID)
	equal(t, "verdict", after.Verdict, Fail)
	equal(t, "digest of the configuration", after.ConfigDigest, before.ConfigDigest)
	equal(t, "a new batch has the new one", p.record(p.add(1, 18).ID).ConfigDigest != before.ConfigDigest, true)
}

func TestCorrectingAFieldCannotQuietlyTurnAFailIntoAPass(t *testing.T) {
	forPart := func(part, least string) Check {
		return with(soakCheck(least), func(c *Check) { c.Fields = map[string]string{"part": part} })
	}
	p, ctx := newPlant(t, ovenRule(forPart("thick", "1m"), forPart("thin", "10s"))), t.Context()
	p.log(pv("850*20"))
	b := p.add(0, 20)
	equal(t, "with no part", b.Verdict, Undetermined)
	p.ok(p.Set(ctx, b.ID, p.edits("part=thick"), Author{}))
	equal(t, "failed", len(p.list(Filter{Verdict: Fail})), 1)
	equal(t, "without a reason", errors.Is(p.Set(ctx, b.ID, p.edits("part=thin"), Author{}), ErrInvalid), true)
	p.ok(p.Set(ctx, b.ID, p.edits("lot=L1"), Author{}))

	p.ok(p.Set(ctx, b.ID, p.edits("part=thin"), Author{Why: "wrong traveller"}))
	r := p.record(b.ID)
	equal(t, "verdict", r.Verdict, Pass)
	equal(t, "marked in the list", p.list(Filter{})[0].FailedBefore, true)
	equal(t, "warned of", slices.Contains(r.Warnings, sayFailedBefore), true)
	equal(t, "history", r.History[len(r.History)-1], Act{Time: Time{p.clock}, Action: ActVerdict, Old: "fail", New: "pass", Automatic: true})
}

func TestTheDigestIsAsDocumented(t *testing.T) {
	p := newPlant(t, Rule{Name: "oven", Points: []string{"oven.pv", "oven.recipe"}})
	text := []point.Scan{{Device: "oven", Model: "test", Time: t0, Samples: []point.Sample{{Point: "recipe", Value: point.Text("a\tb\\")}}}}
	p.log(text, pv("-12.30 burnout 5"), running("true*3"))
	lines := fmt.Sprintf("oven.pv\t%x\noven.recipe\t%x\n",
		sha256.Sum256([]byte("1772352000000\t-12.30\t°C\tgood\n1772352001000\t\t°C\tburnout\n")),
		sha256.Sum256([]byte("1772352000000\t\"a\\tb\\\\\t\tgood\n")))
	equal(t, "digest", p.add(0, 2).Digest, fmt.Sprintf("%x", sha256.Sum256([]byte(lines))))
}

func TestTheDigestOutlastsCompactionAndNotesButNoChangedSample(t *testing.T) {
	p, ctx := newPlant(t, ovenRule(Check{Kind: Limit, High: num("900")})), t.Context()
	p.log(pv("850.0*10 -*5 850.1*10"))
	b := p.add(0, 25)
	p.ok(p.store.Compact(ctx))
	p.ok(p.Note(ctx, b.ID, "seen", Author{}))
	p.log(pv("-*25 999"))
	digests, err := p.Verify(ctx, b.ID)
	p.ok(err)
	equal(t, "digests", digests, Digests{b.Digest, b.Digest})

	p.log(pv("-*10 850.0*5")) // samples that no import accounts for
	digests, err = p.Verify(ctx, b.ID)
	p.ok(err)
	r := p.record(b.ID)
	equal(t, "changed", digests.Computed != b.Digest && digests == Digests{r.Digest, b.Digest}, true)
	equal(t, "verdict", r.Verdict, Undetermined)
	equal(t, "warned of", slices.Contains(r.Warnings, sayDigestMoved.with(b.Digest)), true)
}

func TestAnImportThatFillsAGapIsJudgedAndShown(t *testing.T) {
	p := newPlant(t, ovenRule(soakCheck("20s")))
	p.log(pv("850*10 -*5 850*10"))
	b := p.add(0, 25)
	equal(t, "before", b.Verdict, Undetermined)
	p.importScans(pv("-*10 850*5"))
	equal(t, "listed", p.list(Filter{})[0].Verdict, Pass)
	r := p.record(b.ID)
	equal(t, "marked", r.Imported && r.Channels[0].Imported && slices.Equal(r.Warnings, []Text{sayImported}), true)
	equal(t, "history", r.History[len(r.History)-1].Old, "undetermined")
	digests, err := p.Verify(t.Context(), b.ID)
	p.ok(err)
	equal(t, "digests", digests, Digests{r.Digest, r.Digest})
}

func TestTwoProcessesLoseNoEntry(t *testing.T) {
	p := newPlant(t, ovenRule())
	id := p.add(0, 1).ID
	var wg sync.WaitGroup
	for n, book := range []*Book{p.Book, p.Book, p.reopen(), p.reopen()} {
		wg.Go(func() {
			for i := range 5 {
				if err := book.Set(t.Context(), id, []Edit{{"lot", fmt.Sprint(n, "-", i), true}}, Author{}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	wg.Wait()
	equal(t, "lots", len(p.list(Filter{})[0].Fields.Values("lot")), 20)
}

func TestASummaryIsTheBatchAsItStoodAtItsEntry(t *testing.T) {
	p := newPlant(t, ovenRule(soakCheck("1s")))
	p.log(pv("850*5"))
	p.ok(p.Set(t.Context(), p.add(0, 5, "lot=L1").ID, p.edits("lot=L2"), Author{}))
	entries, err := p.store.Entries(t.Context(), 0)
	p.ok(err)
	var got []string
	for _, e := range entries {
		b, ok, err := p.Summary(t.Context(), e)
		if p.ok(err); ok {
			got = append(got, fmt.Sprint(b.Open(), " ", b.Fields["lot"], " ", b.Verdict))
		}
	}
	equal(t, "summaries", strings.Join(got, "|"), "true  undetermined|false  undetermined|false L1 undetermined|false L1 pass|false L2 pass")
}

// These bodies are store format 1. Every later version must read them to the same batch.
func TestEntriesOfFormatOneStayReadable(t *testing.T) {
	const terms = `{"rule":{"name":"oven","when":"oven.running","debounce_ns":1000000000,"points":["oven.pv"],"max_gap_ns":3000000000,` +
		`"checks":[{"kind":"soak","name":"soak","low":840.0,"high":860,"min":"10s","max_ns":60000000000,"fields":{"part":"A"}},{"kind":"future","name":"new"}]},` +
		`"calibrations":[{"point":"oven.pv","offset":-0.50,"certificate":"C-1","due":"2027-01-31"}]}`
	p := newPlant(t)
	p.log(pv("860.5*20"))
	var entries []storage.Entry
	for _, e := range [][2]string{
		{"", `{"action":"set","who":"a","name":"oven","changes":[{"field":"lot","new":"L1"},{"field":"part","new":"A"}]}`},
		{"", `{"action":"terms","terms":` + terms + `}`},
		{"b1", `{"action":"start","name":"oven","at":1772352000000,"by":"when","uncertain":true,"earliest":1772351990000,"config":"` + digestOf([]byte(terms)) + `","takes":true}`},
		{"b1", `{"action":"end","who":"b","at":1772352020000,"by":"hand"}`},
		{"b1", `{"action":"of a later version","more":1}`},
		{"b1", `{"action":"set","who":"c","why":"typo","changes":[{"field":"lot","old":"L1","new":"L2"}]}`},
		{"b1", `{"action":"note","who":"d","text":"好"}`},
		{"b1", `{"action":"verdict","verdict":"pass","checks":[{"name":"soak","kind":"soak","verdict":"pass","value":19,"unit":"s"}],"digest":"abc"}`},
	} {
		entries = append(entries, storage.Entry{Time: sec(30), Batch: e[0], Body: []byte(e[1])})
	}
	p.ok(p.store.AppendEntries(t.Context(), 0, entries...))
	got, err := json.Marshal(p.list(Filter{}))
	p.ok(err)
	equal(t, "list", string(got), `[{"id":"b1","name":"oven","start":"2026-03-01T08:00:00.000Z","end":"2026-03-01T08:00:20.000Z",`+
		`"fields":{"lot":"L2","part":"A"},"notes":[{"time":"2026-03-01T08:00:30.000Z","who":"d","text":"好"}],"points":["oven.pv"],`+
		`"started_by":"when","ended_by":"hand","start_uncertain":true,"earliest_start":"2026-03-01T07:59:50.000Z","end_uncertain":false,`+
		`"verdict":"pass","failed_before":false,"checks":[{"name":"soak","kind":"soak","verdict":"pass","value":19,"unit":"s"}],`+
		`"digest":"abc","judged":"2026-03-01T08:00:30.000Z","revision":8}]`)
	r := p.record("b1")
	expect(t, r, Pass, 19)
	equal(t, "a check of a later version", r.Checks[1].Verdict, Undetermined)
}

func TestARecordTellsWhatHappened(t *testing.T) {
	rule := ovenRule(soakCheck("2s"))
	rule.Points = []string{"oven.pv", "oven.sp", "rec.ch1.pv"}
	p := newPlant(t, rule)
	one := func(name, words string) []point.Scan { return curve(name, time.Second, words) }
	alarm := func(name, words string) []point.Scan {
		scans := one(name, words)
		for _, s := range scans {
			s.Samples[0].Alarm = true
		}
		return scans
	}
	p.log(pv("845.0*5 -*5 850.0*4 burnout*2 855.5*4"), one("oven.sp", "850*5 -*5 850*10"), one("rec.ch1.pv", "20*10 [°F] 68*10"),
		running("true*18 false*2"), one("oven.hold", "false*12 true*3 invalid false*4"),
		one("oven.pattern", "[] 3*18 invalid*2"), one("oven.step", "[] 1*4 invalid 1*7 2*6 invalid*2"),
		alarm("oven.alarm1", "false*2 true*3 false*13 true*2"), alarm("rec.ch2.alarm1", "true*20"), one("rec.ch2.pv", "1*20"))
	p.ok(p.store.Append(t.Context(), nil, []point.Event{
		{Time: sec(3), Kind: point.EventSettingChanged, Device: "oven", Point: "pid1_p", Old: "3.0", New: "4.0", Message: "-"},
		{Time: sec(4), Kind: point.EventSettingChanged, Device: "rec", Point: "ch2.tag", Message: "another furnace's"},
		{Time: sec(5), Kind: point.EventDeviceLost, Device: "oven", Message: "lost"},
		{Time: sec(6), Kind: point.EventDeviceLost, Device: "kiln", Message: "another furnace's"},
	}))
	r := p.record(p.add(0, 20).ID)

	var got strings.Builder
	at := func(t Time) int { return t.Second() }
	for _, c := range r.Channels {
		fmt.Fprintln(&got, c.Point, c.Model, c.Role, c.Unit, c.Resolution, c.Good, c.Bad, c.Interval, c.LongestGap, c.Raw)
	}
	for _, g := range r.Gaps {
		fmt.Fprintln(&got, "gap", at(g.From), at(g.To), g.Points, g.Cause, g.Bad)
	}
	for _, s := range r.Steps {
		fmt.Fprintln(&got, "step", s.Pattern, s.Step, at(s.From), at(s.To))
	}
	for _, a := range r.Alarms {
		fmt.Fprintln(&got, a.Point, at(a.From), a.Seconds, a.Ongoing)
	}
	for _, c := range r.Changes {
		fmt.Fprintln(&got, at(c.Time), c.Point, c.Old, c.New, c.Setting)
	}
	for _, e := range r.Events {
		fmt.Fprintln(&got, e.Message)
	}
	equal(t, "record", got.String(), `oven.pv test measured °C 0.1 13 2 1 6 {845.0 849.77 855.5}
oven.sp test setpoint °C 1 15 0 1 6 {850 850.0 850}
rec.ch1.pv test measured °C 1 10 0 1 1 {20 20.0 20}
rec.ch1.pv test measured °F 1 10 0 1 1 {68 68.0 68}
gap 4 10 [oven.pv oven.sp] no_data 0
gap 13 16 [oven.pv] burnout 2
step 3 1 0 12
step 3 2 12 18
oven.alarm1 2 3 false
oven.alarm1 18 2 true
3 oven.pid1_p 3.0 4.0 true
12 oven.hold false true false
16 oven.hold true false false
18 oven.running true false false
lost
`)
}

func TestMissingIsNeverShownAsAValue(t *testing.T) {
	r := run{batch: ending(sec(9)), scans: pv("850 851 off 852 853 no_response 854 855 device_error")}.record()
	equal(t, "range", r.Channels[0].Raw, Range{num("850"), num("852.5"), num("855")})
	var breaks []bool
	for _, b := range r.Channels[0].Trace {
		breaks = append(breaks, b.Break)
	}
	equal(t, "breaks in the trace", fmt.Sprint(breaks), "[false false false false true false]")
}

func TestWithNoMaxGapAPointsOwnPaceDecides(t *testing.T) {
	rule := Rule{Name: "oven", When: "oven.running", Points: []string{"oven.pv"}, Checks: []Check{{Kind: Limit, High: num("900")}}}
	rule.SetDefaults()
	for name, c := range map[string]struct {
		step   time.Duration
		pv     string
		want   Verdict
		maxGap float64
	}{
		"a file of five-minute rows":      {5 * time.Minute, "850*32", Pass, 750},
		"one row is missing":              {5 * time.Minute, "850*9 - 850*22", Pass, 750},
		"two rows are missing":            {5 * time.Minute, "850*9 -*2 850*21", Undetermined, 750},
		"a second apart, with a restart":  {time.Second, "850*9 -*9 850*14", Pass, 10},
		"a second apart, with an outage":  {time.Second, "850*9 -*10 850*13", Undetermined, 10},
		"outages do not slacken the pace": {time.Minute, "- 850*2 -*9 850 -*9 850 -*7 850", Undetermined, 150},
	} {
		p := newPlant(t, rule)
		p.importScans(merge(curve("oven.running", c.step, "false true*30 false"), curve("oven.pv", c.step, c.pv)))
		r := p.record(p.rebuildAll()[0].ID)
		equal(t, name, fmt.Sprint(r.Verdict, r.MaxGap, r.StartUncertain, r.EndUncertain), fmt.Sprint(c.want, c.maxGap, false, false))
	}
}

func TestAMaxGapBelowThePaceIsNamedAsTheCause(t *testing.T) {
	r := run{checks: []Check{soakCheck("2m")}, maxGap: 10 * time.Second, batch: ending(sec(300)), scans: curve("oven.pv", time.Minute, "850*5")}.record()
	equal(t, r.Checks[0].Reason.En, strings.Contains(r.Checks[0].Reason.En, "within max_gap (10 s)"), true)
}

func TestAPatternMissesASilentDeviceButNotAChannelNoLongerRead(t *testing.T) {
	p := newPlant(t, ovenRule(Check{Kind: Limit, High: num("900"), Points: []string{"oven.pv", "rec*.pv"}}))
	one := func(name, words string) []point.Scan { return curve(name, time.Second, words) }
	p.log(pv("850*40"), one("rec1.ch1.pv", "850*40"), one("rec1.ch2.pv", "850*5 -*25 850*10"), one("rec2.ch1.pv", "850*20 off*10 850*10"))
	equal(t, "a channel that stops midway", p.add(0, 10).Verdict, Undetermined)
	equal(t, "a channel that was not being read", p.add(10, 20).Verdict, Pass)
	equal(t, "a silent device", p.add(20, 30).Verdict, Undetermined)
}

func TestEnteringAFailedLoadAgainUnderEasierChecksIsShown(t *testing.T) {
	p := newPlant(t, ovenRule(soakCheck("1m")))
	p.log(pv("850*20"))
	failed := p.add(0, 20)
	p.Configure([]Rule{ovenRule(soakCheck("10s"))}, nil)
	equal(t, "warnings", fmt.Sprint(p.record(p.add(0, 20).ID).Warnings), fmt.Sprint([]Text{sayOverlapsFail.with(failed.ID)}))
}

func TestASoakIsNotFailedForTimeThatAKillAndAnEarlierClockHid(t *testing.T) {
	events := []point.Event{
		{Time: sec(0), Kind: point.EventStart},
		{Time: sec(-7200), Kind: point.EventUncleanStop, From: sec(19), To: sec(-7200)}, {Time: sec(-7200), Kind: point.EventStart},
	}
	expect(t, run{checks: []Check{soakCheck("1h")}, batch: ending(sec(20)), scans: pv("850*20"), events: events}.record(), Undetermined, 0)
}
