package storage

import (
	"slices"
	"strings"
	"testing"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

func TestVerifyCountsAnIntactStore(t *testing.T) {
	t.Parallel()
	s := openStore(t, folderWith(t, fixtureFile()))
	head := must(s.Head(t.Context()))
	a := must(s.Verify(t.Context(), VerifyOptions{Heads: []Head{must(ParseHead(head.String()))}}))
	if len(a.Findings) > 0 || a.Samples != 4*fixtureScans || a.Devices != 2 || a.Events != 1 || a.Entries != 1 || a.Head != head {
		t.Errorf("got %+v", a)
	}
	for _, text := range []string{"", "7", "7:abc", head.Hash, head.String() + "00", head.String() + " x"} {
		if _, err := ParseHead(text); err == nil {
			t.Errorf("%q passes for a head", text)
		}
	}
}

// checkFinding fails unless a finding has the device and the text, and a period within [from, to] that holds moment.
func checkFinding(t *testing.T, found []Finding, device, text string, from, moment, to time.Time) {
	t.Helper()
	if !slices.ContainsFunc(found, func(f Finding) bool {
		return f.Device == device && strings.Contains(f.Problem, text) &&
			(moment.IsZero() || !f.From.Before(from) && !f.From.After(moment) && !f.To.Before(moment) && !f.To.After(to))
	}) {
		t.Errorf("want %q of %q around %v; found %v", text, device, moment, found)
	}
	for _, f := range found {
		if f.Device != "" && device != "" && f.Device != device {
			t.Errorf("another device is blamed: %v", f)
		}
	}
}

func TestVerifyNamesWhatWasEdited(t *testing.T) {
	t.Parallel()
	const b2 = "(SELECT id FROM chunks WHERE stream = 1 AND first = 3600)"
	const b3 = "(SELECT id FROM chunks WHERE stream = 1 AND first = 5000)"
	const never = -1
	for name, c := range map[string]struct {
		statement, device, text string
		from, moment, to        int
	}{
		"first chunk removed":     {"DELETE FROM chunks WHERE stream = 1 AND first = 0", "b", "missing: 3600", 0, never, 0},
		"middle chunk removed":    {"DELETE FROM chunks WHERE id = " + b2, "b", "missing: 1400", 3599, 4000, 5000},
		"last chunk removed":      {"DELETE FROM chunks WHERE id = " + b3, "b", "missing: 1000", 4999, 5500, 6000},
		"body removed":            {"DELETE FROM bodies WHERE id = " + b2, "b", "altered", 3600, 4000, 4999},
		"body of another":         {"UPDATE bodies SET record = (SELECT record FROM bodies JOIN chunks USING (id) WHERE stream = 0 AND first = 3600) WHERE id = " + b2, "b", "altered", 3600, 4000, 4999},
		"chunk moved in time":     {"UPDATE chunks SET since = since + 1000 WHERE id = " + b2, "b", "altered", 3600, 4000, 4999},
		"column of wrong type":    {"UPDATE chunks SET scans = 'many' WHERE id = " + b2, "b", "missing: 1400", 3599, 4000, 5000},
		"device removed":          {"DELETE FROM chunks WHERE stream = 1; DELETE FROM streams WHERE id = 1", "b", "missing: 6000", 0, never, 0},
		"last chunk and manifest": {"DELETE FROM chunks WHERE id = " + b3 + "; DELETE FROM tip; DELETE FROM journal", "b", "missing: 1000", 4999, 5500, 5999},
		"summary removed":         {"DELETE FROM summaries WHERE stream = 1 AND point = 'pv'", "b", "summary", -86400, 0, 2 * 86400},
		"day removed":             {"DELETE FROM days WHERE stream = 1", "b", "summary", -86400, 0, 2 * 86400},
		"event reworded":          {"UPDATE chain SET body = replace(body, 'no', 'an') WHERE kind = 'event'", "a", `"device_lost"`, 7, 7, 7},
		"event removed":           {"DELETE FROM chain WHERE kind = 'event'", "", "missing: 1", 0, never, 0},
		"lot changed":             {"UPDATE chain SET body = replace(body, 'L42', 'L43') WHERE kind = 'entry'", "", `batch "a-1"`, 9, 9, 9},
		"end of chain removed":    {"DELETE FROM chain WHERE seq = (SELECT max(seq) FROM chain)", "", "missing: 1", 0, never, 0},
		"hash of link replaced":   {"UPDATE chain SET hash = zeroblob(32) WHERE kind = 'event'", "a", "does not fit", 7, 7, 7},
		"manifest removed":        {"DELETE FROM tip", "", "where the store ends", 0, never, 0},
	} {
		t.Run(name, func(t *testing.T) {
			dir := folderWith(t, fixtureFile())
			execSQL(t, dir, c.statement)
			s := openStore(t, dir)
			moment := second(c.moment)
			if c.moment == never {
				moment = time.Time{}
			}
			checkFinding(t, verifyFindings(t, s), c.device, c.text, second(c.from), moment, second(c.to))
			if c.text != "summary" { // which compaction makes anew
				appendScans(t, s, ovenScans(7000, 7010, "a", "b"))
				check(t, s.Compact(t.Context()))
				if len(verifyFindings(t, s)) == 0 {
					t.Error("compaction hid it")
				}
			}
		})
	}
}

func TestVerifyFindsTheNewestScansRemoved(t *testing.T) {
	t.Parallel()
	dir := folderWith(t, fixtureFile())
	execSQL(t, dir, "DELETE FROM journal WHERE id = (SELECT max(id) FROM journal)")
	from, to := second(6009).UnixMilli(), second(6019).UnixMilli()
	got := verifyFindings(t, openStore(t, dir))
	if !slices.Equal(got, []Finding{missingScans("a", 10, from, to), missingScans("b", 10, from, to)}) {
		t.Errorf("found %v", got)
	}
}

// forge raises one sample of stream 0, and rewrites its chunks below a scan number with checksums and hashes to match.
func forge(t *testing.T, s *Store, scan int, below int64) {
	check(t, s.write(t.Context(), func(t *tx) error {
		stream := must(t.loadStream(0))
		var builder chunk.Builder
		var encoder rowEncoder
		for i, r := range must(t.queryRefs("stream = 0 AND first + scans > ? AND first < ? ORDER BY first", scan, below)) {
			if i == 0 {
				builder.Start(stream.Source, must(t.readChunk(r)).Before)
			} else {
				builder.Start(stream.Source, builder.Hash())
			}
			for n := r.First; n < r.Next(); n++ {
				forged := ovenScan("a", int(n))
				if int(n) == scan {
					forged.Samples[0].Value = point.Decimal(8500, -1)
				}
				builder.Add(n, encoder.encode(stream.Source, forged).Row)
			}
			must(0, t.deleteChunk(r))
			must(0, t.insertChunk(0, &builder.Finish()[0]))
			if r.Next() == stream.packed {
				stream.hash = builder.Hash()
			}
		}
		return t.saveStream(stream)
	}))
}

func TestVerifyFindsASampleForgedWithValidChecksums(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ scan, below, from, to int }{{100, 3600, 0, 3600}, {100, 6000, 0, 5999}, {5500, 6000, 4999, 5999}} {
		s := openStore(t, folderWith(t, fixtureFile()))
		forge(t, s, c.scan, int64(c.below))
		for range 2 {
			checkFinding(t, verifyFindings(t, s), "a", "samples", second(c.from), second(c.scan), second(c.to))
			check(t, s.Compact(t.Context()))
		}
		only := func(q Query) []Finding { return must(s.Verify(t.Context(), VerifyOptions{Only: q})).Findings }
		if len(only(Query{From: second(c.scan), To: second(c.scan + 1), Points: []string{"a.pv"}})) == 0 {
			t.Error("a check of its period alone misses it")
		}
		if found := slices.Concat(only(Query{Points: []string{"b.pv"}}), only(Query{To: second(c.from - 1)})); len(found) > 0 {
			t.Errorf("a check of another device or period found %v", found)
		}
	}
}

func TestVerifyFindsASampleForgedJustBeforeWhatRetentionRemoved(t *testing.T) {
	t.Parallel()
	s := openStore(t, folderWith(t, fixtureFile()))
	check(t, s.write(t.Context(), func(t *tx) error {
		return t.deleteAndRecord(must(t.sources())[0], must(t.queryRefs("stream = 0 AND first = 3600")))
	}))
	checkVerifies(t, s)
	forge(t, s, 100, 3600)
	checkFinding(t, verifyFindings(t, s), "a", problemSeal, second(0), second(100), second(5000))
}

func TestOnlyAHeadKeptElsewhereShowsARewrittenOrOlderStore(t *testing.T) {
	t.Parallel()
	s := openStore(t, folderWith(t, fixtureFile()))
	earlier := must(s.Head(t.Context()))
	check(t, s.Compact(t.Context()))
	later := must(s.Head(t.Context()))
	checkVerifies(t, s, earlier, later)

	older := openStore(t, folderWith(t, fixtureFile()))
	checkVerifies(t, older, earlier)
	checkFinding(t, verifyFindings(t, older, later), "", "older copy", t0, time.Time{}, t0)
	check(t, older.Append(t.Context(), nil, []point.Event{{Time: t0, Kind: point.EventStart}}))
	checkFinding(t, verifyFindings(t, older, later), "", "rewritten", t0, time.Time{}, t0)
}
