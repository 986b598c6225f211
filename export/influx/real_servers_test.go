// This file tests forwarding to a real InfluxDB and a real VictoriaMetrics.

package influx

import (
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"looplog/export/batch"
	"looplog/internal/testenv"
	"looplog/storage"
	"looplog/storage/point"
)

// scanNeedingEscapes is a scan whose names and texts line protocol must escape.
var scanNeedingEscapes = point.Scan{Device: `1号 炉,a="b"`, Model: "m", Time: t0, Samples: []point.Sample{
	numberSample("a b,c=d", -1),
	numberSample("区 1.温度", 250),
	{Point: "huge", Value: point.Decimal(34, 37)},
	{Point: "tiny", Value: point.Decimal(15, -12)},
	{Point: "tag", Value: point.Text(`say "hi", x=1 \`)},
}}

func TestNothingIsLostAcrossAnOutageOfARealInfluxDB(t *testing.T) {
	t.Parallel()
	db, store := testenv.StartInflux(t), newStore(t)
	db.RequirePassword("logger", "s3cret")
	c := configFor(db.URL)
	c.Token = "logger:s3cret"
	appendScans(t, store, append(makeScans(0, 100), scanNeedingEscapes)...)
	f := NewForwarder(c, site, store, nil, zerolog.Nop())
	stop := startForwarder(t, f)
	waitCaughtUp(t, f)

	db.Kill()
	appendScans(t, store, makeScans(100, 3000)...)
	testenv.Eventually(t, "the outage shows", func() bool { return f.Status().Error != "" })
	stop()
	if err := store.Compact(t.Context()); err != nil {
		t.Fatal(err)
	}
	db.Start()
	f = NewForwarder(c, site, store, nil, zerolog.Nop())
	startForwarder(t, f)
	waitCaughtUp(t, f)
	if diff := db.Samples(site).Diff(storedSamples(t, store)); diff != "" || f.Status().Refused != 0 {
		t.Errorf("%+v\n%s", f.Status(), diff)
	}
	for _, row := range db.Query("SHOW FIELD KEYS FROM looplog") {
		if row["fieldType"].String() == "integer" {
			t.Errorf("got %v", row)
		}
	}
}

func TestWhatARealInfluxDBRefuses(t *testing.T) {
	t.Parallel()
	db := testenv.StartInflux(t)

	t.Run("a missing database loses nothing", func(t *testing.T) {
		store, c := newStore(t), configFor(db.URL)
		appendScans(t, store, makeScans(0, 1)...)
		c.Bucket = "missing"
		f := NewForwarder(c, site, store, nil, zerolog.Nop())
		err := f.Drain(t.Context(), nil)
		if err == nil || !strings.Contains(err.Error(), "create the bucket") || f.Status().Backlog != 6 {
			t.Errorf("got %v, %+v", err, f.Status())
		}
	})

	t.Run("a type conflict skips one field, until it is fixed and sent again", func(t *testing.T) {
		other, store := newStore(t), newStore(t)
		appendScans(t, other, point.Scan{Device: "other", Time: t0, Samples: []point.Sample{{Point: "sp", Value: point.Text("high")}}})
		drain(t, configFor(db.URL), other)
		appendScans(t, store, makeScans(0, 200)...)
		status, want := drain(t, configFor(db.URL), store), storedSamples(t, store)
		maps.DeleteFunc(want, func(key, _ string) bool { return strings.HasPrefix(key, "oven1.sp ") })
		maps.Copy(want, storedSamples(t, other))
		diff := db.Samples(site).Diff(want)
		if diff != "" || status.Refused != 200 || !strings.Contains(status.LastRefusal, "type conflict") {
			t.Errorf("%+v\n%s", status, diff)
		}
		db.Query("DROP MEASUREMENT looplog")
		if err := store.Resend(t.Context(), "influx", time.Time{}, time.Time{}); err != nil {
			t.Fatal(err)
		}
		drain(t, configFor(db.URL), store)
		if db.Samples(site).Diff(storedSamples(t, store)) != "" {
			t.Error(db.Samples(site).Diff(storedSamples(t, store)))
		}
	})

	t.Run("samples older than its retention are skipped", func(t *testing.T) {
		db.Query("DROP DATABASE plant; CREATE DATABASE plant WITH DURATION 1d")
		store, want := newStore(t), testenv.Samples{}
		for i, scan := range makeScans(0, 300) {
			scan.Time = time.Now().Add(time.Duration(i-600) * time.Second)
			if i < 400 {
				scan.Time = scan.Time.AddDate(0, 0, -30)
			} else {
				want.AddSamples(scan)
			}
			appendScans(t, store, scan)
		}
		if status := drain(t, configFor(db.URL), store); status.Refused != 1200 || db.Samples(site).Diff(want) != "" {
			t.Errorf("%+v\n%s", status, db.Samples(site).Diff(want))
		}
	})
}

func TestARealVictoriaMetricsGetsEveryNumberAndNoTextAsZero(t *testing.T) {
	t.Parallel()
	db, store := testenv.StartVictoria(t), newStore(t)
	c := configFor(db.URL)
	c.Token = testenv.VictoriaToken
	appendScans(t, store, append(makeScans(0, 50), scanNeedingEscapes)...)
	drain(t, c, store)
	want := storedSamples(t, store)
	for key, text := range want {
		want[key] = strings.ReplaceAll(text, `\`, "/") // as in any tag
	}
	diff := ""
	defer func() {
		if t.Failed() {
			t.Log(diff)
		}
	}()
	testenv.Eventually(t, "every sample shows", func() bool {
		diff = db.Samples(site).Diff(want.Numeric())
		return diff == ""
	})
}

// bookWithBatches holds one batch that passed, one that failed and one that is open, over scans(0, 100).
func bookWithBatches(t *testing.T, store *storage.Store) (*batch.Book, []batch.Batch) {
	rule := batch.Rule{Name: "oven1", Points: []string{"oven1.pv"}, MaxGap: 10 * time.Second,
		Checks: []batch.Check{{Kind: "limit", Points: []string{"oven1.pv"}, Low: point.Int(0), High: point.Int(30)}}}
	book := batch.NewBook(store, batch.Options{
		Rules: []batch.Rule{rule}, Zone: time.UTC, Now: func() time.Time { return t0.Add(10 * time.Minute) },
	})
	var batches []batch.Batch
	for i, first := range []time.Duration{10, 60, 0} {
		edits, err := batch.ParseEdits([]string{fmt.Sprintf(`lot=L%d "x"\`, i)})
		if err != nil {
			t.Fatal(err)
		}
		var b batch.Batch
		if first > 0 {
			b, err = book.Add(t.Context(), "oven1", t0.Add(first*time.Second), t0.Add((first+20)*time.Second), edits, batch.Author{})
		} else {
			b, err = book.Start(t.Context(), "oven1", edits, batch.Author{})
		}
		if err != nil {
			t.Fatal(err)
		}
		batches = append(batches, b)
	}
	return book, batches
}

func TestBatchesAndTheChainsHeadReachARealInfluxDB(t *testing.T) {
	t.Parallel()
	db, store := testenv.StartInflux(t), newStore(t)
	appendScans(t, store, makeScans(0, 100)...)
	book, batches := bookWithBatches(t, store)
	send := func() {
		if err := NewForwarder(configFor(db.URL), site, store, book, zerolog.Nop()).Drain(t.Context(), func(Progress) {}); err != nil {
			t.Fatal(err)
		}
	}
	send()
	edits, _ := batch.ParseEdits([]string{"lot=L9"})
	if err := book.Set(t.Context(), batches[1].ID, edits, batch.Author{Why: "mistyped"}); err != nil {
		t.Fatal(err)
	}
	send()
	var got []string
	for _, r := range db.Query("SELECT * FROM looplog_batch") {
		got = append(got, fmt.Sprint(r["id"], " ", r["lot"], " ", r["verdict"], " ",
			r["seconds"], " ", r["check_limit"], " ", len(r["digest"].String())))
	}
	want := []string{
		batches[0].ID + ` L0 "x"\ pass 20 0 64`,
		batches[1].ID + " L9 fail 20 1 64",
		batches[2].ID + ` L2 "x"\ undetermined   0`,
	}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
	head, err := store.Head(t.Context())
	rows := db.Query("SELECT last(head) FROM looplog_chain WHERE site = 'plant-a'")
	if err != nil || len(rows) != 1 || rows[0]["last"].String() != head.String() {
		t.Errorf("got %v, want %v, %v", rows, head, err)
	}
}
