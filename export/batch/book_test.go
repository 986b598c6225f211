package batch

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"looplog/storage"
)

func TestABatchByHand(t *testing.T) {
	f := newFixture(t, ovenRule(soakCheck("10s")))
	ctx := t.Context()
	f.appendScans(pv("850*20"))
	f.clock = t0
	f.must(f.Set(ctx, "oven", f.edits("lot=L1", "part=A"), Author{Who: "before"}))
	f.must(f.Note(ctx, "oven", "loaded", Author{}))
	b, err := f.Start(ctx, "oven", f.edits("lot+=L2"), Author{Who: "starter"})
	f.must(err)
	equal(t, "id", b.ID, "oven-20260301-080000")
	_, err = f.Start(ctx, "oven", nil, Author{})
	equal(t, "a second start", errors.Is(err, ErrState), true)

	f.clock = sec(15)
	f.must(f.Set(ctx, "oven", f.edits("operator=Wang"), Author{}))
	f.must(f.SetNext(ctx, "oven", f.edits("lot=L3"), Author{}))
	b, err = f.Stop(ctx, "oven", nil, Author{})
	f.must(err)
	equal(t, "verdict", b.Verdict, Pass)
	equal(t, "soak", *b.Outcomes[0].Value, 14)
	_, err = f.Stop(ctx, b.ID, nil, Author{})
	equal(t, "a second stop", errors.Is(err, ErrState), true)

	f.clock = sec(99)
	f.must(f.Set(ctx, b.ID, f.edits("part=B", "operator="), Author{"QA", "wrong label"}))
	r := f.record(b.ID)
	equal(t, "fields", fmt.Sprint(r.Fields), "map[lot:L1, L2 part:B]")
	equal(t, "note", r.Notes[0].Text, "loaded")
	equal(t, "first entry", r.History[0], Act{Time{t0}, ActSet, "before", "", "lot", "", "L1", false})
	equal(t, "correction", r.History[len(r.History)-1], Act{Time{sec(99)}, ActSet, "QA", "wrong label", "part", "A", "B", false})
	next, notes, err := f.Next(ctx, "oven")
	f.must(err)
	equal(t, "pending", fmt.Sprint(next, notes), "map[lot:L3] []")
}

func TestBadRequestsAreRefusedAndWriteNothing(t *testing.T) {
	f := newFixture(t, ovenRule())
	ctx := t.Context()
	id := f.addBatch(0, 10).ID
	add := func(name string, from, to time.Time, edits ...Edit) error {
		_, err := f.Add(ctx, name, from, to, edits, Author{})
		return err
	}
	_, unknown := f.Record(ctx, "nothing")
	_, noValue := ParseEdits([]string{"lot"})
	for name, c := range map[string]struct{ got, want error }{
		"an unknown name":        {add("ovn", t0, sec(1)), ErrNotFound},
		"an unknown id":          {unknown, ErrNotFound},
		"fields for a wrong id":  {f.Set(ctx, "nothing", f.edits("a=b"), Author{}), ErrNotFound},
		"an empty period":        {add("oven", t0, t0), ErrInvalid},
		"a mistyped year":        {add("oven", t0, t0.AddDate(36, 0, 0)), ErrInvalid},
		"a field with no value":  {noValue, ErrInvalid},
		"a field with no name":   {add("oven", t0, sec(1), Edit{Value: "x"}), ErrInvalid},
		"a line break in a lot":  {add("oven", t0, sec(1), Edit{Field: "lot", Value: "a\nb"}), ErrInvalid},
		"a lot in GBK":           {f.Set(ctx, id, []Edit{{Field: "lot", Value: "\xc5\xfa"}}, Author{}), ErrInvalid},
		"an empty note":          {f.Note(ctx, id, " ", Author{}), ErrInvalid},
		"an endless note":        {f.Note(ctx, id, strings.Repeat("长", maxNote+1), Author{}), ErrInvalid},
		"an escape in an author": {f.Note(ctx, id, "x", Author{Who: "\x1b[2J"}), ErrInvalid},
	} {
		equal(t, fmt.Sprint(name, ": ", c.got), errors.Is(c.got, c.want), true)
	}
	batches := f.list(Filter{})
	equal(t, "batches", len(batches), 1)
	equal(t, "entries", batches[0].Revision, 4)
}

func TestAnIDIsSafeAndUnique(t *testing.T) {
	f := newFixture(t, Rule{Name: "-1号炉/A b"})
	for _, want := range []string{"_1号炉_A_b-20260301-080000", "_1号炉_A_b-20260301-080000-2"} {
		b, err := f.Add(t.Context(), "-1号炉/A b", t0, sec(1), nil, Author{})
		f.must(err)
		equal(t, "id", b.ID, want)
	}
}

func TestListFinds(t *testing.T) {
	f := newFixture(t, ovenRule(soakCheck("5s")))
	f.appendScans(pv("850*10 800*10"))
	f.addBatch(20, 30, "lot=L7")
	f.addBatch(0, 10, "lot=L42", "lot=L43", "part=齿轮")
	f.addBatch(10, 20, "lot=L420")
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
		for _, b := range f.list(c.filter) {
			got += b.Fields["lot"] + "|"
		}
		equal(t, fmt.Sprintf("%+v", c.filter), got, c.want)
	}
}

func TestEditingTheConfigurationCannotTurnAFailIntoAPass(t *testing.T) {
	f := newFixture(t, ovenRule(soakCheck("10s")))
	f.appendScans(pv("839*20"), running("false true*17 false*2"))
	batches, err := f.Rebuild(t.Context(), "", time.Time{}, time.Time{})
	f.must(err)
	before := f.record(batches[0].ID)

	f.Book = f.reopen()
	f.Configure([]Rule{ovenRule(soakCheck("0s"))}, []Calibration{{Point: "oven.pv", Offset: num("5")}})
	_, err = f.Rebuild(t.Context(), "", time.Time{}, time.Time{})
	f.must(err)
	after := f.record(before.ID)
	equal(t, "verdict", after.Verdict, Fail)
	equal(t, "digest of the configuration", after.ConfigDigest, before.ConfigDigest)
	equal(t, "a new batch has the new one", f.record(f.addBatch(1, 18).ID).ConfigDigest != before.ConfigDigest, true)
}

func TestCorrectingAFieldCannotQuietlyTurnAFailIntoAPass(t *testing.T) {
	forPart := func(part, minLength string) Check {
		return modified(soakCheck(minLength), func(c *Check) { c.Fields = map[string]string{"part": part} })
	}
	f := newFixture(t, ovenRule(forPart("thick", "1m"), forPart("thin", "10s")))
	ctx := t.Context()
	f.appendScans(pv("850*20"))
	b := f.addBatch(0, 20)
	equal(t, "with no part", b.Verdict, Undetermined)
	f.must(f.Set(ctx, b.ID, f.edits("part=thick"), Author{}))
	equal(t, "failed", len(f.list(Filter{Verdict: Fail})), 1)
	equal(t, "without a reason", errors.Is(f.Set(ctx, b.ID, f.edits("part=thin"), Author{}), ErrInvalid), true)
	f.must(f.Set(ctx, b.ID, f.edits("lot=L1"), Author{}))

	f.must(f.Set(ctx, b.ID, f.edits("part=thin"), Author{Why: "wrong traveller"}))
	r := f.record(b.ID)
	equal(t, "verdict", r.Verdict, Pass)
	equal(t, "marked in the list", f.list(Filter{})[0].FailedBefore, true)
	equal(t, "warned of", slices.Contains(r.Warnings, msgFailedBefore), true)
	equal(t, "history", r.History[len(r.History)-1],
		Act{Time: Time{f.clock}, Action: ActVerdict, Old: "fail", New: "pass", Automatic: true})
}

func TestAnImportThatFillsAGapIsJudgedAndShown(t *testing.T) {
	f := newFixture(t, ovenRule(soakCheck("20s")))
	f.appendScans(pv("850*10 -*5 850*10"))
	b := f.addBatch(0, 25)
	equal(t, "before", b.Verdict, Undetermined)
	f.importScans(pv("-*10 850*5"))
	equal(t, "listed", f.list(Filter{})[0].Verdict, Pass)
	r := f.record(b.ID)
	equal(t, "marked", r.Imported && r.Channels[0].Imported && slices.Equal(r.Warnings, []Text{msgImported}), true)
	equal(t, "history", r.History[len(r.History)-1].Old, "undetermined")
	digests, err := f.Verify(t.Context(), b.ID)
	f.must(err)
	equal(t, "digests", digests, Digests{r.Digest, r.Digest})
}

func TestTwoProcessesLoseNoEntry(t *testing.T) {
	f := newFixture(t, ovenRule())
	id := f.addBatch(0, 1).ID
	var wg sync.WaitGroup
	for n, book := range []*Book{f.Book, f.Book, f.reopen(), f.reopen()} {
		wg.Go(func() {
			for i := range 5 {
				if err := book.Set(t.Context(), id, []Edit{{"lot", fmt.Sprint(n, "-", i), true}}, Author{}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	wg.Wait()
	equal(t, "lots", len(f.list(Filter{})[0].Fields.Values("lot")), 20)
}

func TestASummaryIsTheBatchAsItStoodAtItsEntry(t *testing.T) {
	f := newFixture(t, ovenRule(soakCheck("1s")))
	f.appendScans(pv("850*5"))
	f.must(f.Set(t.Context(), f.addBatch(0, 5, "lot=L1").ID, f.edits("lot=L2"), Author{}))
	entries, err := f.store.Entries(t.Context(), 0)
	f.must(err)
	var got []string
	for _, e := range entries {
		b, ok, err := f.Summary(t.Context(), e)
		f.must(err)
		if ok {
			got = append(got, fmt.Sprint(b.Open(), " ", b.Fields["lot"], " ", b.Verdict))
		}
	}
	equal(t, "summaries", strings.Join(got, "|"),
		"true  undetermined|false  undetermined|false L1 undetermined|false L1 pass|false L2 pass")
}

// These bodies are store format 1. Every later version must read them to the same batch.
func TestEntriesOfFormatOneStayReadable(t *testing.T) {
	const terms = `{"rule":{"name":"oven","when":"oven.running","debounce_ns":1000000000,"points":["oven.pv"],"max_gap_ns":3000000000,` +
		`"checks":[{"kind":"soak","name":"soak","low":840.0,"high":860,"min":"10s","max_ns":60000000000,"fields":{"part":"A"}},{"kind":"future","name":"new"}]},` +
		`"calibrations":[{"point":"oven.pv","offset":-0.50,"certificate":"C-1","due":"2027-01-31"}]}`
	f := newFixture(t)
	f.appendScans(pv("860.5*20"))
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
	f.must(f.store.AppendEntries(t.Context(), 0, entries...))
	got, err := json.Marshal(f.list(Filter{}))
	f.must(err)
	equal(t, "list", string(got), `[{"id":"b1","name":"oven","start":"2026-03-01T08:00:00.000Z","end":"2026-03-01T08:00:20.000Z",`+
		`"fields":{"lot":"L2","part":"A"},"notes":[{"time":"2026-03-01T08:00:30.000Z","who":"d","text":"好"}],"points":["oven.pv"],`+
		`"started_by":"when","ended_by":"hand","start_uncertain":true,"earliest_start":"2026-03-01T07:59:50.000Z","end_uncertain":false,`+
		`"verdict":"pass","failed_before":false,"checks":[{"name":"soak","kind":"soak","verdict":"pass","value":19,"unit":"s"}],`+
		`"digest":"abc","judged":"2026-03-01T08:00:30.000Z","revision":8}]`)
	r := f.record("b1")
	expectFirstCheck(t, r, Pass, 19)
	equal(t, "a check of a later version", r.Checks[1].Verdict, Undetermined)
}

func TestEnteringAFailedLoadAgainUnderEasierChecksIsShown(t *testing.T) {
	f := newFixture(t, ovenRule(soakCheck("1m")))
	f.appendScans(pv("850*20"))
	failed := f.addBatch(0, 20)
	f.Configure([]Rule{ovenRule(soakCheck("10s"))}, nil)
	equal(t, "warnings", fmt.Sprint(f.record(f.addBatch(0, 20).ID).Warnings), fmt.Sprint([]Text{msgOverlapsFail.format(failed.ID)}))
}
