package storage

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"looplog/storage/point"
)

func drawSample(t *rapid.T, name string) point.Sample {
	s := point.Sample{Point: name, Unit: rapid.SampledFrom([]string{"°C", "°C", "°C", "°F"}).Draw(t, "unit")}
	switch rapid.IntRange(0, 9).Draw(t, "kind") {
	case 0:
		s.Quality = point.Quality(rapid.IntRange(1, int(point.NoResponse)).Draw(t, "quality"))
	case 1:
		s.Value = point.Text(rapid.StringN(0, 4, -1).Draw(t, "text"))
	case 2:
		s.Value = point.Bool(rapid.Bool().Draw(t, "bool"))
	case 3:
		s.Value = point.Decimal(rapid.Int64().Draw(t, "counts"), rapid.Int8().Draw(t, "exponent"))
	default:
		s.Value = point.Decimal(rapid.Int64Range(-1, 1).Draw(t, "counts"), -1)
	}
	return s
}

// The store must answer as a plain list of scans would, whatever was packed, merged or summarised in between,
// and however the clock moved.
func TestQueriesAgreeWithAPlainList(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	rapid.Check(t, func(rt *rapid.T) {
		ctx := t.Context()
		dir := must(os.MkdirTemp(root, ""))
		s := must(Open(ctx, dir))
		defer s.Close()
		var model, sent []point.Scan
		now := t0
		cursor := must(s.Cursor(ctx, "central"))
		for range rapid.IntRange(1, 8).Draw(rt, "steps") {
			start := len(model)
			for range rapid.IntRange(1, 6).Draw(rt, "scans") {
				steps := []time.Duration{time.Second, time.Second, 7 * time.Minute, 20 * time.Hour, -2 * time.Hour}
				now = now.Add(rapid.SampledFrom(steps).Draw(rt, "step") + time.Millisecond)
				scan := point.Scan{Device: rapid.SampledFrom([]string{"a", "炉"}).Draw(rt, "device"), Time: now}
				for _, name := range rapid.SampledFrom([][]string{{"pv"}, {"pv", "sp"}, {"sp"}}).Draw(rt, "points") {
					scan.Samples = append(scan.Samples, drawSample(rt, name))
				}
				model = append(model, scan)
			}
			must(0, s.Append(ctx, model[start:], nil))
			switch rapid.IntRange(0, 4).Draw(rt, "then") {
			case 0, 1:
				must(0, s.db.pack(ctx))
			case 2:
				must(0, s.Compact(ctx))
			case 3:
				page := must(cursor.Next(ctx, rapid.IntRange(1, 9).Draw(rt, "page")))
				sent = append(sent, cloneScans(page.Scans)...)
				must(0, cursor.Ack(ctx, page, 0))
			}
		}
		if got, want := must(cursor.Backlog(ctx)).Samples, countSamples(model)-countSamples(sent); got != want {
			rt.Fatalf("the backlog is %d, want %d", got, want)
		}
		equal := func(what string, got, want []point.Scan) {
			if !slices.EqualFunc(got, want, equalScan) {
				rt.Fatalf("%s:\n got %v\nwant %v", what, got, want)
			}
		}
		equal("cursor", sortByTime(append(sent, drain(t, s, "central", 5)...)), sortByTime(model))

		i := rapid.IntRange(0, len(model)-1).Draw(rt, "from")
		q := Query{From: model[i].Time, To: model[rapid.IntRange(i, len(model)-1).Draw(rt, "to")].Time, Points: []string{"a.pv"}}
		if rapid.Bool().Draw(rt, "long") {
			q.To = q.To.Add(100 * time.Hour)
		}
		chosen := filterScans(model, q)
		equal("all", allScans(t, s), model)
		var borrowed []point.Scan
		for scan, err := range s.Scans(ctx, Query{Borrow: true}) {
			borrowed = append(borrowed, cloneScans([]point.Scan{must(scan, err)})...)
		}
		equal("borrowed", borrowed, model)
		equal("scans", collect(t, s.Scans(ctx, q)), chosen)
		equal("last", must(s.Last(ctx, q)), chosen[max(len(chosen)-1, 0):])
		equal("changes", collect(t, s.Changes(ctx, q)),
			slices.CompactFunc(slices.Clone(chosen), func(a, b point.Scan) bool { return a.Samples[0] == b.Samples[0] }))
		if err := checkTrend(must(s.Trend(ctx, "a.pv", q.From, q.To, rapid.IntRange(1, 700).Draw(rt, "buckets"))), chosen); err != nil {
			rt.Fatal(err)
		}
		if found := verifyFindings(t, s); len(found) > 0 {
			rt.Fatalf("verify found %v", found)
		}
	})
}

// filterScans returns the samples of a query for one point.
func filterScans(scans []point.Scan, q Query) (chosen []point.Scan) {
	device, name := point.Split(q.Points[0])
	for _, scan := range scans {
		if sample, ok := scan.Sample(name); ok && scan.Device == device && !scan.Time.Before(q.From) && scan.Time.Before(q.To) {
			scan.Samples = []point.Sample{sample}
			chosen = append(chosen, scan)
		}
	}
	return chosen
}

// checkTrend checks each bucket against the samples in its own period, and the buckets together against all of them.
func checkTrend(buckets []Bucket, scans []point.Scan) error {
	var left int64
	for _, scan := range scans {
		if scan.Samples[0].Value.Kind() != point.KindText {
			left++
		}
	}
	for _, b := range buckets {
		var values []float64
		var sum, size float64
		from, _ := slices.BinarySearchFunc(scans, b.Time, func(s point.Scan, t time.Time) int { return s.Time.Compare(t) })
		for _, scan := range scans[from:] {
			if !scan.Time.Before(b.End) {
				break
			}
			if v := scan.Samples[0].Value.Float(); !math.IsNaN(v) && scan.Samples[0].Unit == b.Unit {
				values = append(values, v)
				sum += v
				size += math.Abs(v)
			}
		}
		left -= b.Count + b.Bad
		if b.Count != int64(len(values)) || len(values) > 0 &&
			(b.Min != slices.Min(values) || b.Max != slices.Max(values) || math.Abs(b.Mean*float64(b.Count)-sum) > 1e-9*size) {
			return fmt.Errorf("the bucket %+v stands for %v", b, values)
		}
	}
	if left != 0 {
		return fmt.Errorf("%d samples are in no bucket", left)
	}
	return nil
}

func TestALongTrendKeepsSpikesGapsAndUnitsApart(t *testing.T) {
	t.Parallel()
	const hour = 3600
	var scans []point.Scan
	for n := 0; n < 8*24*hour; n += 60 {
		scan := ovenScan("a", n)
		scan.Samples = scan.Samples[:1]
		switch pv := &scan.Samples[0]; {
		case n == 30*hour:
			pv.Value = point.Decimal(9_999_999, -1)
		case n >= 50*hour && n < 55*hour:
			continue
		case n >= 70*hour && n < 71*hour:
			pv.Value, pv.Quality = point.Value{}, point.Burnout
		case n >= 100*hour+240:
			pv.Unit = "°F"
		}
		scans = append(scans, scan)
	}
	s := openStore(t, t.TempDir())
	appendScans(t, s, scans)
	check(t, s.Compact(t.Context()))
	buckets := must(s.Trend(t.Context(), "a.pv", time.Time{}, time.Time{}, 1000))
	check(t, checkTrend(buckets, scans))
	top := slices.MaxFunc(buckets, func(a, b Bucket) int { return cmp.Compare(a.Max, b.Max) })
	if len(buckets) != 1001 || top.Max != 999999.9 {
		t.Errorf("got %d buckets, want one more than asked for the change of unit; the highest is %+v", len(buckets), top)
	}
}

func TestAlarmsAndSeries(t *testing.T) {
	t.Parallel()
	s := openStore(t, folderWith(t, fixtureFile()))
	want := []Alarm{
		{"a", "alarm", second(950), second(1000), true},
		{"a", "alarm", second(1900), second(2000), false},
		{"a", "alarm", second(2900), time.Time{}, false},
	}
	got := must(s.Alarms(t.Context(), Query{From: second(950), To: second(2950), Points: []string{"a.*"}}))
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
	pv := Series{Device: "b", Model: "test", Point: "pv", Unit: "°C", Kind: point.KindNumber,
		First: t0, Last: second(fixtureScans - 1)}
	if got := must(s.Series(t.Context(), "b.p*")); !slices.Equal(got, []Series{pv}) || len(must(s.Series(t.Context()))) != 4 {
		t.Errorf("got %v", got)
	}
}
