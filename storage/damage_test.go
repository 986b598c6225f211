package storage

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"looplog/storage/pages"
	"looplog/storage/point"
)

// The sample store has two devices over two days. Each has chunks that start at scans 0, 3600 and 5000, and 20 scans in the journal.
const sampleScans = 6020

var sampleFile = sync.OnceValue(func() []byte {
	dir := must(os.MkdirTemp("", "looplog"))
	defer os.RemoveAll(dir)
	ctx := context.Background()
	s := must(Open(ctx, dir))
	must(0, s.Append(ctx, ovens(0, 5000, "a", "b"), []point.Event{{Time: second(7), Kind: point.EventDeviceLost, Device: "a", Message: "no answer"}}))
	must(0, s.AppendEntries(ctx, 0, Entry{Time: second(9), Batch: "a-1", Body: []byte(`{"lot":"L42"}`), Start: second(9), End: second(99)}))
	must(0, s.Compact(ctx))
	must(0, s.Append(ctx, ovens(5000, 6000, "a", "b"), nil))
	must(0, s.db.packAndSeal(ctx))
	must(0, s.Append(ctx, ovens(6000, 6010, "a", "b"), nil))
	must(0, s.Append(ctx, ovens(6010, sampleScans, "a", "b"), nil))
	must(0, errors.Join(s.db.vacuum(ctx, false), s.Close()))
	return must(os.ReadFile(filepath.Join(dir, FileName)))
})

// flipIn returns the sample store with a byte changed in the record that a query selects.
func flipIn(t *testing.T, query string) []byte {
	var record []byte
	s := open(t, folder(t, sampleFile()))
	check(t, s.read(t.Context(), func(t *tx) (err error) {
		record, err = t.query(query).record()
		return err
	}))
	file := slices.Clone(sampleFile())
	for at, found := 0, 0; ; found++ { // the free parts of pages may hold old copies
		i := bytes.Index(file[at:], record[len(record)-24:])
		if i < 0 && found == 0 {
			t.Fatal("the record's end is not in one piece")
		} else if i < 0 {
			return file
		}
		at += i + 1
		file[at] ^= 0x10
	}
}

const secondChunkOfA = "SELECT record FROM bodies JOIN chunks USING (id) WHERE stream = 0 AND first = 3600"

func withoutSecondChunkOfA() []point.Scan {
	return slices.DeleteFunc(ovens(0, sampleScans, "a", "b"), func(s point.Scan) bool {
		return s.Device == "a" && !s.Time.Before(second(3600)) && s.Time.Before(second(5000))
	})
}

func TestDestructiveRepairADamagedChunkCostsOnlyItself(t *testing.T) {
	t.Parallel()
	s := own(t, folder(t, flipIn(t, secondChunkOfA)))
	want := withoutSecondChunkOfA()
	same(t, all(t, s), want)
	same(t, byTime(drain(t, s, "central", 1000)), want)
	hole := Finding{Device: "a", From: second(3600), To: second(4999), Problem: problemChunk}
	if got := s.Damage(); !slices.Equal(got, []Finding{hole}) {
		t.Errorf("reads noted %v", got)
	}
	s.recordDamage(t.Context())
	check(t, errors.Join(s.Writer().Flush(t.Context()), s.Compact(t.Context())))
	if e := events(t, s, point.EventStoreDamaged); len(e) != 1 || e[0].Device != "a" || !e[0].From.Equal(hole.From) {
		t.Errorf("the damage is recorded as %v", e)
	}
	if got := findings(t, s); !slices.Equal(got, []Finding{hole}) {
		t.Errorf("after compaction, verify found %v", got)
	}
	if n := count1(t, s, "SELECT count(*) FROM chunks JOIN bodies USING (id) WHERE stream = 0 AND first = 3600"); n != 1 {
		t.Error("the damaged chunk was deleted")
	}
	if b := must(s.Trend(t.Context(), "a.pv", second(-10*86400), second(86400), 1)); b[0].Count != sampleScans-1400 {
		t.Errorf("a long trend counts %d samples", b[0].Count)
	}
}

func TestADamagedCommitCostsOnlyItself(t *testing.T) {
	t.Parallel()
	s := own(t, folder(t, flipIn(t, "SELECT record FROM journal ORDER BY id LIMIT 1")))
	want := append(ovens(0, 6000, "a", "b"), ovens(6010, sampleScans, "a", "b")...)
	for range 2 {
		same(t, all(t, s), want)
		if got := findings(t, s); !slices.Contains(got, missing("b", 10, second(5999).UnixMilli(), second(6010).UnixMilli())) {
			t.Errorf("verify found %v", got)
		}
		check(t, s.Compact(t.Context()))
	}
	if count1(t, s, "SELECT count(*) FROM rejects") != 1 {
		t.Error("the damaged commit was not kept")
	}
}

func TestDamagedBookkeepingCostsNoSample(t *testing.T) {
	t.Parallel()
	for name, statement := range map[string]string{
		"tip": "UPDATE tip SET record = ''", "streams": "DELETE FROM streams", "heads": "UPDATE chunks SET head = x'00'",
		"summaries": "UPDATE summaries SET record = x'00'", "cursor": "INSERT INTO cursors VALUES ('central', '')",
	} {
		t.Run(name, func(t *testing.T) {
			dir := folder(t, sampleFile())
			edit(t, dir, statement)
			s := own(t, dir)
			if len(findings(t, s)) == 0 {
				t.Error("verify found nothing")
			}
			add(t, s, ovens(sampleScans, 6100, "a", "b"))
			check(t, s.Compact(t.Context()))
			same(t, all(t, s), ovens(0, 6100, "a", "b"))
			same(t, byTime(drain(t, s, "central", 5000)), ovens(0, 6100, "a", "b"))
			same(t, must(s.Last(t.Context(), Query{})), ovens(6099, 6100, "a", "b"))
			if b := must(s.Trend(t.Context(), "a.pv", second(-10*86400), second(86400), 1)); b[0].Count != 6100 {
				t.Errorf("a long trend counts %d samples", b[0].Count)
			}
		})
	}
}

// zeroRoot returns the sample store with the first page of a table wiped.
func zeroRoot(t *testing.T, table string) []byte {
	root := count1(t, open(t, folder(t, sampleFile())), "SELECT rootpage FROM sqlite_schema WHERE name = '"+table+"'")
	file := slices.Clone(sampleFile())
	clear(file[(root-1)*pageSize:][:pageSize])
	return file
}

func TestTornWriteADatabaseThatWillNotOpenIsSetAsideAndSalvaged(t *testing.T) {
	t.Parallel()
	patched := func(at int, data string) []byte {
		file := slices.Clone(sampleFile())
		copy(file[at:], data)
		return file
	}
	const some = -1
	for name, c := range map[string]struct {
		file      []byte
		recovered int // scans of each device
	}{
		"garbage":           {bytes.Repeat([]byte("not a database\n"), 1000), 0},
		"zero length":       {nil, 0},
		"zeros":             {make([]byte, 8*pageSize), 0},
		"cut in the header": {sampleFile()[:50], 0},
		"truncated":         {sampleFile()[:len(sampleFile())-pageSize-100], some},
		"header":            {patched(0, strings.Repeat("\xff", 100)), sampleScans},
		"first page":        {patched(0, strings.Repeat("\x00", pageSize)), sampleScans},
		"marked read-only":  {patched(18, "\x7f"), sampleScans},
		"another program's": {patched(68, "ELSE"), sampleScans},
		"page of the tip":   {zeroRoot(t, "tip"), sampleScans},
		"index of chunks":   {zeroRoot(t, "chunks_by_time"), sampleScans},
	} {
		t.Run(name, func(t *testing.T) {
			dir := folder(t, c.file)
			s := own(t, dir)
			s.Writer().Scan(oven("c", 9000))
			check(t, s.Writer().Flush(t.Context()))
			same(t, all(t, s), ovens(9000, 9001, "c"))
			aside := s.Health().SetAside
			if len(aside) != 1 || len(events(t, s, point.EventStoreDamaged)) != 1 || len(findings(t, s)) != 1 {
				t.Fatalf("set aside %v; events %v; findings %v", aside, events(t, s), findings(t, s))
			}
			result := must(open(t, dir).Salvage(t.Context(), filepath.Join(dir, aside[0])))
			if !bytes.Equal(must(os.ReadFile(filepath.Join(dir, result.KeptAs))), c.file) {
				t.Error("the damaged file was changed")
			}
			got := collect(t, s.Scans(t.Context(), Query{To: second(9000)}))
			if c.recovered == some {
				checkSubset(t, got)
				if len(got) == 0 || len(got) < 2*sampleScans && len(result.Lost) == 0 {
					t.Errorf("recovered %d scans, and lost %v", len(got), result.Lost)
				}
			} else if same(t, got, ovens(0, c.recovered, "a", "b")); len(result.Lost) > 0 || result.Empty != (c.recovered == 0) {
				t.Errorf("got %+v", result)
			}
			if c.recovered > 0 && (len(events(t, s, point.EventDeviceLost)) != 1 || len(must(s.Entries(t.Context(), 0))) != 1) {
				t.Error("the event or the entry is missing")
			}
			sound(t, s)
			if again := must(s.Salvage(t.Context(), filepath.Join(dir, result.KeptAs))); again.Samples+again.Events+again.Entries > 0 {
				t.Errorf("a second salvage added %+v", again)
			}
		})
	}
}

// checkSubset fails if a scan is not one that the sample store was given.
func checkSubset(t *testing.T, scans []point.Scan) {
	t.Helper()
	for _, scan := range scans {
		if n := int(scan.Time.Sub(t0) / time.Second); n < 0 || n >= sampleScans || len(scan.Device) != 1 || !equalScan(scan, oven(scan.Device, n)) {
			t.Fatalf("a wrong scan: %v", scan)
		}
	}
}

func TestABadPageFoundOnlyLaterDoesNotStopLogging(t *testing.T) {
	t.Parallel()
	for _, table := range []string{"journal", "layouts", "days"} {
		t.Run(table, func(t *testing.T) {
			s := own(t, folder(t, zeroRoot(t, table)))
			for _, scan := range ovens(9000, 9003, "a") {
				s.Writer().Scan(scan)
				check(t, s.Writer().Flush(t.Context()))
				s.attend(t.Context(), &chore{do: packRoutinely})
			}
			aside := s.SetAside()
			if len(aside) != 1 {
				t.Fatalf("set aside: %v", aside)
			}
			must(s.Salvage(t.Context(), filepath.Join(s.dir, aside[0])))
			same(t, collect(t, s.Scans(t.Context(), Query{To: second(6000)})), ovens(0, 6000, "a", "b"))
			same(t, collect(t, s.Scans(t.Context(), Query{From: second(9000)})), ovens(9000, 9003, "a"))
		})
	}
}

func TestABadPageOfBookkeepingStopsNoDestination(t *testing.T) {
	t.Parallel()
	for _, b := range bookkeeping {
		t.Run(b.table, func(t *testing.T) {
			dir := folder(t, zeroRoot(t, b.table))
			s := own(t, dir)
			check(t, s.SetState(t.Context(), "key", "value"))
			check(t, s.Compact(t.Context()))
			same(t, byTime(drain(t, s, "central", 5000)), ovens(0, sampleScans, "a", "b"))
			check(t, s.Close())
			s = own(t, dir)
			if again, noted := drain(t, s, "central", 5000), events(t, s, point.EventStoreDamaged); len(again) != 0 || len(noted) != 1 || len(s.SetAside()) != 0 {
				t.Errorf("%d scans were sent again; events %v; set aside %v", len(again), noted, s.SetAside())
			}
		})
	}
}

func TestSalvageNamesWhatIsLostAndABackupFillsTheHole(t *testing.T) {
	t.Parallel()
	s := open(t, t.TempDir())
	result := must(s.Salvage(t.Context(), filepath.Join(folder(t, flipIn(t, secondChunkOfA)), FileName)))
	same(t, all(t, s), withoutSecondChunkOfA())
	if want := missing("a", 1400, second(3599).UnixMilli(), second(5000).UnixMilli()); !slices.Equal(result.Lost, []Finding{want}) {
		t.Errorf("lost %v, want %v", result.Lost, want)
	}
	if result = must(s.Salvage(t.Context(), filepath.Join(folder(t, sampleFile()), FileName))); result.Samples != 2*1400 {
		t.Errorf("the backup gave %+v", result)
	}
	same(t, all(t, s), ovens(0, sampleScans, "a", "b"))
	if _, err := s.Salvage(t.Context(), s.path()); err == nil {
		t.Error("the store was salvaged into itself")
	}
}

func TestANewerFormatIsRefusedAndLeftAlone(t *testing.T) {
	t.Parallel()
	dir := folder(t, sampleFile())
	edit(t, dir, "PRAGMA user_version = 2; DROP TABLE journal")
	before := must(os.ReadFile(filepath.Join(dir, FileName)))
	_, openErr := Open(t.Context(), dir)
	_, ownErr := Own(t.Context(), dir, Options{})
	_, rescueErr := OpenOrSetAside(t.Context(), dir)
	for _, err := range []error{openErr, ownErr, rescueErr} {
		if !errors.Is(err, ErrNewer) {
			t.Errorf("got %v", err)
		}
	}
	if !bytes.Equal(must(os.ReadFile(filepath.Join(dir, FileName))), before) {
		t.Error("the file was changed")
	}
}

func TestARemovedDatabaseIsReportedAndLoggingGoesOn(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check(t, own(t, dir).Close())
	check(t, os.Remove(filepath.Join(dir, FileName)))
	if !Removed(dir) {
		t.Error("the removal is not noticed")
	}
	s := own(t, dir)
	if len(events(t, s, point.EventStoreDamaged)) != 1 {
		t.Errorf("events: %v", events(t, s))
	}
	if os.RemoveAll(dir) != nil {
		t.Skip("this system does not remove open files")
	}
	s.Writer().Scan(oven("a", 0))
	check(t, s.Writer().Flush(t.Context()))
	same(t, all(t, open(t, dir)), ovens(0, 1, "a"))
}

func TestACommandDoesNotHideTheRemovalOfTheDatabase(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check(t, own(t, dir).Close())
	check(t, os.Remove(filepath.Join(dir, FileName)))
	if s := open(t, dir); len(s.Damage()) != 1 {
		t.Errorf("damage: %v", s.Damage())
	}
	if got := events(t, own(t, dir), point.EventStoreDamaged); len(got) != 1 {
		t.Errorf("events: %v", got)
	}
}

func TestAFileThatEndsInsideAPageIsDamageAndNotAFullDisk(t *testing.T) {
	t.Parallel()
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	scans := ovens(0, 20000, "a")
	for i := range scans { // noise, so that the chunks fill pages of their own up to the file's end
		scans[i].Samples[0].Value = point.Int(random.Int64N(1 << 30))
	}
	s := open(t, dir)
	must(s.Import(t.Context(), "noise.csv", each(scans)))
	check(t, s.Close())
	check(t, os.Truncate(s.path(), must(os.Stat(s.path())).Size()-100))
	s = open(t, dir)
	if got := len(all(t, s)); got < len(scans)/2 || got == len(scans) || len(s.Damage()) != 1 || len(findings(t, s)) == 0 {
		t.Errorf("%d of %d scans; damage %v", got, len(scans), s.Damage())
	}
}

// killed returns the files of a service that died with one scan in each of the last commits of its log.
func killed(t *testing.T, commits int) (db, log []byte, ends []int) {
	s := own(t, t.TempDir())
	add(t, s, ovens(0, 1, "a"))
	check(t, s.db.emptyLog())
	for n := 1; n <= commits; n++ {
		add(t, s, ovens(n, n+1, "a"))
		ends = append(ends, int(must(os.Stat(s.path()+"-wal")).Size()))
	}
	return must(os.ReadFile(s.path())), must(os.ReadFile(s.path() + "-wal")), ends
}

func restart(t *testing.T, db, log []byte) *Store {
	dir := folder(t, db)
	check(t, os.WriteFile(filepath.Join(dir, FileName+"-wal"), log, 0o644))
	return own(t, dir)
}

func TestTornWriteALogCutAnywhereKeepsEveryWholeCommit(t *testing.T) {
	t.Parallel()
	const commits, header = 3, 32
	db, log, ends := killed(t, commits)
	cuts := []int{0, 1, header - 1}
	tails := [][]byte{nil, make([]byte, 9000), bytes.Repeat([]byte{0xee}, 9000)}
	for at := header; at <= len(log); at += pages.Size + 24 {
		cuts = append(cuts, at-1, at, min(at+1, len(log)), min(at+2000, len(log)))
	}
	for i, at := range cuts {
		torn := append(slices.Clone(log[:at]), tails[i%len(tails)]...)
		if at < min(len(log), len(torn)) {
			torn[at] = ^log[at]
		}
		s := restart(t, db, torn)
		whole, _ := slices.BinarySearch(ends, at+1)
		same(t, all(t, s), ovens(0, 1+whole, "a"))
		if sound(t, s); len(events(t, s, point.EventStoreDamaged)) > 0 {
			t.Errorf("a cut at %d is taken for damage", at)
		}
		check(t, s.Close())
	}
}

func TestADamagedLogIsKeptAndItsCommitsRecovered(t *testing.T) {
	t.Parallel()
	db, log, _ := killed(t, 10)
	for _, at := range []int{0, 17, 33, 45, 3000, len(log) / 2, len(log) * 7 / 10} {
		damaged := slices.Clone(log)
		damaged[at] ^= 0x40
		s := restart(t, db, damaged)
		check(t, s.Writer().Flush(t.Context()))
		same(t, all(t, s), ovens(0, 11, "a"))
		sound(t, s)
		kept := s.files(salvagedPrefix)
		if len(kept) != 1 || !bytes.Equal(must(os.ReadFile(filepath.Join(s.dir, kept[0]))), damaged) || len(events(t, s, point.EventStoreDamaged)) == 0 {
			t.Errorf("byte %d: kept %v, with the events %v", at, kept, events(t, s))
		}
	}
}

// everything returns all that a reader can learn from the sample store, but the scans.
func everything(t *testing.T, s *Store) string {
	ctx := t.Context()
	var out strings.Builder
	say := func(result any, err error) { fmt.Fprintln(&out, result, err) }
	say(s.Series(ctx))
	say(s.Last(ctx, Query{}))
	say(s.Last(ctx, Query{To: second(4000)}))
	say(s.Alarms(ctx, Query{}))
	say(s.Events(ctx, EventQuery{}))
	say(s.Entries(ctx, 0))
	say(s.Head(ctx))
	say(s.Trend(ctx, "a.pv", second(-4*86400), second(7000), 500))
	say(s.Trend(ctx, "b.alarm", second(-4*86400), second(7000), 500))
	return out.String()
}

// LOOPLOG_TEST_FLIPS sets how many of the bytes in use are tried.
func TestAFlippedByteIsFoundOrHarmless(t *testing.T) {
	t.Parallel()
	var places []int
	for at, b := range sampleFile() {
		if b != 0 || at%pageSize < 12 || at < 100 {
			places = append(places, at)
		}
	}
	random := rand.New(rand.NewPCG(7, 8))
	random.Shuffle(len(places), func(i, j int) { places[i], places[j] = places[j], places[i] })
	places = places[:min(must(strconv.Atoi(cmp.Or(os.Getenv("LOOPLOG_TEST_FLIPS"), "60"))), len(places))]
	want, dir, found := everything(t, open(t, folder(t, sampleFile()))), t.TempDir(), 0
	for _, at := range places {
		file := slices.Clone(sampleFile())
		file[at] ^= []byte{1, 2, 4, 8, 16, 32, 64, 128, 255}[random.IntN(9)]
		check(t, os.WriteFile(filepath.Join(dir, FileName), file, 0o644))
		s, err := Open(t.Context(), dir)
		if err != nil {
			if !isDamage(err) && !errors.Is(err, ErrNewer) {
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
		got, lost := everything(t, s), len(scans) != 2*sampleScans
		named := slices.ContainsFunc(audit.Findings, func(f Finding) bool { return f.Device != "" && !f.To.IsZero() })
		if err != nil || got != want && len(audit.Findings) == 0 || lost && !named {
			t.Errorf("byte %d = %#x leaves %d scans, and verify found %v, %v", at, file[at], len(scans), audit.Findings, err)
		}
		found += min(len(audit.Findings), 1)
		check(t, s.Close())
	}
	if found < len(places)/4 {
		t.Errorf("only %d flips of %d were found", found, len(places))
	}
}
