package storage

import (
	"bytes"
	"errors"
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"looplog/storage/point"
)

var format1 = filepath.Join("..", "testdata", "store", "format1.db")

var createFixture = flag.Bool("create-fixture", false, "write the store of the current format into testdata, if it is not there")

// format1Scans are the scans of the fixture's device 炉1. They take every kind of value.
func format1Scans() (scans []point.Scan) {
	noise := uint32(1)
	for n := range int64(900) {
		noise = noise*1664525 + 1013904223
		at := t0.Add(time.Duration(n*7000+int64(noise>>30)) * time.Millisecond)
		scan := point.Scan{Device: "炉1", Model: "shimaden-fp93", Time: at, Samples: []point.Sample{
			{Point: "online", Value: point.Bool(true)},
			{Point: "pv", Unit: "°C", Value: point.Decimal(n/3-50+int64(noise>>20%5)+n/300*9000, -1)},
			{Point: "energy", Unit: "J", Value: point.Decimal(math.MaxInt64-int64(noise)<<31, 2)},
			{Point: "alarm1", Alarm: true, Value: point.Bool(n/100 == 4)},
			{Point: "mode", Value: point.Text([]string{"run", "保持", ""}[n/200%3])},
		}}
		switch {
		case n%250 == 0:
			scan.Samples = append(scan.Samples, point.Sample{Point: "pid.p", Unit: "%", Slow: true, Value: point.Decimal(300+n, -2)})
		case n > 600 && n <= 606:
			scan.Samples[1].Value, scan.Samples[1].Quality = point.Value{}, point.Quality(n-600)
		case n == 700:
			scan = point.Offline(scan.Device, scan.Model, scan.Time)
		case n > 800:
			scan.Samples[1].Unit = "°F"
		}
		scans = append(scans, scan)
	}
	return scans
}

var (
	format1Event = point.Event{Time: second(5), Kind: point.EventSettingChanged, Device: "炉1", Point: "pid.p",
		Message: "changed", Old: "3.00", New: "5.50", From: second(1), To: second(5)}
	format1Entry = Entry{Seq: 1, Time: second(6), Batch: "炉1-1", Body: []byte(`{"action":"note"}`),
		Start: second(6), End: second(60)}
)

func writeFixture(t *testing.T) {
	ctx := t.Context()
	scans := format1Scans()
	s := openStore(t, t.TempDir())
	must(s.Import(ctx, "old.csv", scanSeq(slices.Concat(ovenScans(-200_000, -199_990, "old"), ovenScans(-100, 0, "old")))))
	check(t, s.write(ctx, func(t *tx) error { return t.deleteAndRecord(must(t.sources())[0], must(t.queryRefs("first = 0"))) }))
	check(t, s.Append(ctx, scans[:850], []point.Event{format1Event}))
	check(t, errors.Join(s.AppendEntries(ctx, 0, format1Entry), s.Compact(ctx)))
	drain(t, s, "central", 1000)
	check(t, errors.Join(s.Resend(ctx, "central", second(0), second(20)), s.SetState(ctx, "bookmark", "kept")))
	appendScans(t, s, scans[850:])
	t.Log(s.Head(ctx))
	check(t, s.Close())
	check(t, os.WriteFile(format1, must(os.ReadFile(s.path())), 0o644))
}

// The fixture is never made again: every later version must read these very bytes.
func TestAStoreOfFormat1OpensAndIsWhole(t *testing.T) {
	if _, err := os.Stat(format1); err != nil && *createFixture {
		writeFixture(t)
	}
	ctx := t.Context()
	scans := format1Scans()
	s := openStore(t, folderWith(t, must(os.ReadFile(format1))))
	head := must(ParseHead("9:8f174ab6ab7261077de9019c6629c66e58d27b99d2bed9e5eda4d64606ae3219"))
	checkVerifies(t, s, head)
	want := append(markImported(ovenScans(-100, 0, "old")), scans...)
	checkScans(t, allScans(t, s), want)
	for _, name := range []string{"炉1.pv", "炉1.energy"} {
		q := Query{From: second(-1e6), To: second(1e6), Points: []string{name}}
		check(t, checkTrend(must(s.Trend(ctx, name, q.From, q.To, 3000)), filterScans(scans, q)))
	}
	if got := storedEvents(t, s); len(got) != 2 || got[1] != format1Event {
		t.Errorf("events: %v", got)
	}
	got := must(s.Entries(ctx, 0))
	if len(got) != 1 || string(got[0].Body) != string(format1Entry.Body) ||
		got[0].Batch != "炉1-1" || !got[0].End.Equal(second(60)) {
		t.Errorf("entries: %v", got)
	}
	if len(must(s.Series(ctx))) != 9 || must(s.State(ctx, "bookmark")) != "kept" || len(s.Damage()) > 0 {
		t.Errorf("series %v, damage %v", must(s.Series(ctx)), s.Damage())
	}
	checkScans(t, drain(t, s, "central", 100), slices.Concat(scans[850:], scans[:3]))

	more := scans[1]
	more.Time = second(7000)
	appendScans(t, s, []point.Scan{more})
	check(t, s.Compact(ctx))
	checkScans(t, allScans(t, s), append(want, more))
	checkVerifies(t, s, head)

	salvaged := openStore(t, t.TempDir())
	must(salvaged.Salvage(ctx, format1))
	checkScans(t, allScans(t, salvaged), want)
}

func TestAMigrationHappensWhollyOrNotAtAll(t *testing.T) {
	released := migrations
	defer func() { migrations = released }()
	dir := folderWith(t, must(os.ReadFile(format1)))
	step := func(statement string) func(*tx) error { return func(t *tx) error { return t.execScript(statement) } }

	migrations = append(slices.Clone(released), step("CREATE TABLE later (x)"), step("not SQL"))
	if _, err := Own(t.Context(), dir, Options{}); err == nil || !strings.Contains(err.Error(), "the store is unchanged") {
		t.Fatalf("got %v", err)
	}
	migrations = migrations[:len(migrations)-1]
	s := ownStore(t, dir)
	checkVerifies(t, s)
	if queryInt(t, s, "PRAGMA user_version") != int64(len(migrations)) || len(allScans(t, s)) != 1000 {
		t.Error("it was not upgraded")
	}
}

func TestANewerFormatIsRefusedAndLeftAlone(t *testing.T) {
	t.Parallel()
	dir := folderWith(t, fixtureFile())
	execSQL(t, dir, "PRAGMA user_version = 2; DROP TABLE journal")
	before := must(os.ReadFile(filepath.Join(dir, FileName)))
	_, openErr := Open(t.Context(), dir)
	_, ownErr := Own(t.Context(), dir, Options{})
	_, setAsideErr := OpenOrSetAside(t.Context(), dir)
	for _, err := range []error{openErr, ownErr, setAsideErr} {
		if !errors.Is(err, ErrNewer) {
			t.Errorf("got %v", err)
		}
	}
	if !bytes.Equal(must(os.ReadFile(filepath.Join(dir, FileName))), before) {
		t.Error("the file was changed")
	}
}
