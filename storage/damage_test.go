package storage

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"looplog/storage/point"
)

func TestADamagedChunkCostsOnlyItself(t *testing.T) {
	t.Parallel()
	s := ownStore(t, folderWith(t, corruptRecord(t, secondChunkOfA)))
	want := withoutSecondChunkOfA()
	checkScans(t, allScans(t, s), want)
	checkScans(t, sortByTime(drain(t, s, "central", 1000)), want)
	hole := Finding{Device: "a", From: second(3600), To: second(4999), Problem: problemChunk}
	if got := s.Damage(); !slices.Equal(got, []Finding{hole}) {
		t.Errorf("reads noted %v", got)
	}
	s.recordDamage(t.Context())
	check(t, errors.Join(s.Writer().Flush(t.Context()), s.Compact(t.Context())))
	if e := storedEvents(t, s, point.EventStoreDamaged); len(e) != 1 || e[0].Device != "a" || !e[0].From.Equal(hole.From) {
		t.Errorf("the damage is recorded as %v", e)
	}
	if got := verifyFindings(t, s); !slices.Equal(got, []Finding{hole}) {
		t.Errorf("after compaction, verify found %v", got)
	}
	if n := queryInt(t, s, "SELECT count(*) FROM chunks JOIN bodies USING (id) WHERE stream = 0 AND first = 3600"); n != 1 {
		t.Error("the damaged chunk was deleted")
	}
	if b := must(s.Trend(t.Context(), "a.pv", second(-10*86400), second(86400), 1)); b[0].Count != fixtureScans-1400 {
		t.Errorf("a long trend counts %d samples", b[0].Count)
	}
}

func TestADamagedCommitCostsOnlyItself(t *testing.T) {
	t.Parallel()
	s := ownStore(t, folderWith(t, corruptRecord(t, "SELECT record FROM journal ORDER BY id LIMIT 1")))
	want := append(ovenScans(0, 6000, "a", "b"), ovenScans(6010, fixtureScans, "a", "b")...)
	for range 2 {
		checkScans(t, allScans(t, s), want)
		got := verifyFindings(t, s)
		if !slices.Contains(got, missingScans("b", 10, second(5999).UnixMilli(), second(6010).UnixMilli())) {
			t.Errorf("verify found %v", got)
		}
		check(t, s.Compact(t.Context()))
	}
	if queryInt(t, s, "SELECT count(*) FROM rejects") != 1 {
		t.Error("the damaged commit was not kept")
	}
}

func TestDamagedMetadataCostsNoSample(t *testing.T) {
	t.Parallel()
	for name, statement := range map[string]string{
		"manifest": "UPDATE tip SET record = ''", "streams": "DELETE FROM streams", "heads": "UPDATE chunks SET head = x'00'",
		"summaries": "UPDATE summaries SET record = x'00'", "cursor": "INSERT INTO cursors VALUES ('central', '')",
	} {
		t.Run(name, func(t *testing.T) {
			dir := folderWith(t, fixtureFile())
			execSQL(t, dir, statement)
			s := ownStore(t, dir)
			if len(verifyFindings(t, s)) == 0 {
				t.Error("verify found nothing")
			}
			appendScans(t, s, ovenScans(fixtureScans, 6100, "a", "b"))
			check(t, s.Compact(t.Context()))
			checkScans(t, allScans(t, s), ovenScans(0, 6100, "a", "b"))
			checkScans(t, sortByTime(drain(t, s, "central", 5000)), ovenScans(0, 6100, "a", "b"))
			checkScans(t, must(s.Last(t.Context(), Query{})), ovenScans(6099, 6100, "a", "b"))
			if b := must(s.Trend(t.Context(), "a.pv", second(-10*86400), second(86400), 1)); b[0].Count != 6100 {
				t.Errorf("a long trend counts %d samples", b[0].Count)
			}
		})
	}
}

func TestAFileThatEndsInsideAPageIsDamageAndNotAFullDisk(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	random := rand.New(rand.NewPCG(1, 2))
	scans := ovenScans(0, 20000, "a")
	for i := range scans { // noise, so that the chunks fill pages of their own up to the file's end
		scans[i].Samples[0].Value = point.Int(random.Int64N(1 << 30))
	}
	s := openStore(t, dir)
	must(s.Import(t.Context(), "noise.csv", scanSeq(scans)))
	check(t, s.Close())
	check(t, os.Truncate(s.path(), must(os.Stat(s.path())).Size()-100))
	s = openStore(t, dir)
	got := len(allScans(t, s))
	if got < len(scans)/2 || got == len(scans) || len(s.Damage()) != 1 || len(verifyFindings(t, s)) == 0 {
		t.Errorf("%d of %d scans; damage %v", got, len(scans), s.Damage())
	}
}

// queryResults returns the result of every query on the fixture store, except Scans.
func queryResults(t *testing.T, s *Store) string {
	ctx := t.Context()
	var out strings.Builder
	record := func(result any, err error) { fmt.Fprintln(&out, result, err) }
	record(s.Series(ctx))
	record(s.Last(ctx, Query{}))
	record(s.Last(ctx, Query{To: second(4000)}))
	record(s.Alarms(ctx, Query{}))
	record(s.Events(ctx, EventQuery{}))
	record(s.Entries(ctx, 0))
	record(s.Head(ctx))
	record(s.Trend(ctx, "a.pv", second(-4*86400), second(7000), 500))
	record(s.Trend(ctx, "b.alarm", second(-4*86400), second(7000), 500))
	return out.String()
}

// LOOPLOG_TEST_FLIPS sets how many of the bytes in use are tried.
func TestAFlippedByteIsFoundOrHarmless(t *testing.T) {
	t.Parallel()
	var offsets []int
	for at, b := range fixtureFile() {
		if b != 0 || at%pageSize < 12 || at < 100 {
			offsets = append(offsets, at)
		}
	}
	random := rand.New(rand.NewPCG(7, 8))
	random.Shuffle(len(offsets), func(i, j int) { offsets[i], offsets[j] = offsets[j], offsets[i] })
	offsets = offsets[:min(must(strconv.Atoi(cmp.Or(os.Getenv("LOOPLOG_TEST_FLIPS"), "60"))), len(offsets))]
	want := queryResults(t, openStore(t, folderWith(t, fixtureFile())))
	dir := t.TempDir()
	found := 0
	for _, at := range offsets {
		file := slices.Clone(fixtureFile())
		file[at] ^= []byte{1, 2, 4, 8, 16, 32, 64, 128, 255}[random.IntN(9)]
		check(t, os.WriteFile(filepath.Join(dir, FileName), file, 0o644))
		s, err := Open(t.Context(), dir)
		if err != nil {
			if !isCorrupt(err) && !errors.Is(err, ErrNewer) {
				t.Errorf("byte %d = %#x is not taken for damage: %v", at, file[at], err)
			}
			continue
		}
		audit, err := s.Verify(t.Context(), VerifyOptions{})
		var scans []point.Scan
		for scan, err := range s.Scans(t.Context(), Query{}) {
			if err == nil {
				scans = append(scans, scan)
			}
		}
		checkSubset(t, scans)
		got := queryResults(t, s)
		lost := len(scans) != 2*fixtureScans
		named := slices.ContainsFunc(audit.Findings, func(f Finding) bool { return f.Device != "" && !f.To.IsZero() })
		if err != nil || got != want && len(audit.Findings) == 0 || lost && !named {
			t.Errorf("byte %d = %#x leaves %d scans, and verify found %v, %v", at, file[at], len(scans), audit.Findings, err)
		}
		found += min(len(audit.Findings), 1)
		check(t, s.Close())
	}
	if found < len(offsets)/4 {
		t.Errorf("only %d flips of %d were found", found, len(offsets))
	}
}
