package csv

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"looplog/export/charset"
	"looplog/export/csvimport"
	"looplog/export/internal/csvtest"
	"looplog/storage/point"
)

func drawSample(t *rapid.T, name string, kind point.Kind) point.Sample {
	s := point.Sample{Point: name}
	switch kind {
	case point.KindNumber:
		s.Unit = rapid.SampledFrom([]string{"°C", "°C", "°F", "", "-", "m³/h", "[x]", "a,b"}).Draw(t, "unit")
		s.Value = point.Decimal(rapid.Int64Range(-1e15, 1e15).Draw(t, "counts"), rapid.Int8Range(-20, 30).Draw(t, "exp"))
	case point.KindBool:
		s.Value = point.Bool(rapid.Bool().Draw(t, "bool"))
	default:
		tricky := []string{
			"", " ", "007", "1,5", "TRUE", "burnout", "NaN", "-", "=1+1", "'=1", `="x"`, "-5", "5 kW", "a\r\nb",
			`"`, "炉", "¯", "e\u0301", "\u00A0x", "2026-03-01",
		}
		s.Value = point.Text(rapid.OneOf(rapid.SampledFrom(tricky), rapid.StringN(0, 8, -1)).Draw(t, "text"))
	}
	if rapid.IntRange(0, 5).Draw(t, "bad") == 5 {
		s.Value, s.Quality = point.Value{}, point.Quality(rapid.IntRange(1, 6).Draw(t, "quality"))
	}
	return s
}

func TestWhatExportWritesImportsAgainToTheSameData(t *testing.T) {
	devices := []string{"oven1", "ch1", "1号炉", "=a", `a "b", c`, "7"}
	kinds := map[string]point.Kind{
		"pv": point.KindNumber, "ch1.pv": point.KindNumber, "PV": point.KindNumber,
		"time": point.KindNumber, "t [a]": point.KindNumber, "2 (°C)": point.KindNumber,
		"online": point.KindBool, "imported": point.KindBool, "mode": point.KindText, "value": point.KindText,
	}
	names := slices.Sorted(maps.Keys(kinds))
	store := newStore(t)
	round := 0
	rapid.Check(t, func(r *rapid.T) {
		round++ // each has a year of its own, and starts just before summer time ends
		_, start := time.Date(2000+round%190, 7, 1, 0, 0, 0, 0, csvtest.Berlin).ZoneBounds()
		start = start.Add(-2 * time.Hour)
		if round%190 == 0 {
			store = newStore(t)
		}
		at := start
		var want []string
		var scans []point.Scan
		for range rapid.IntRange(1, 6).Draw(r, "times") {
			at = at.Add(time.Duration(rapid.IntRange(1, 3600_000).Draw(r, "step")) * time.Millisecond)
			for _, device := range rapid.SliceOfNDistinct(rapid.SampledFrom(devices), 1, 2, rapid.ID).Draw(r, "devices") {
				s := newScan(device, at)
				for _, name := range rapid.SliceOfNDistinct(rapid.SampledFrom(names), 1, 4, rapid.ID).Draw(r, "points") {
					s.Samples = append(s.Samples, drawSample(r, name, kinds[name]))
					want = append(want, at.UTC().String()+csvtest.Describe(device, s.Samples[len(s.Samples)-1]))
				}
				scans = append(scans, s)
			}
		}
		appendScans(t, store, scans...)
		slices.Sort(want)
		for _, o := range []Options{{}, {Layout: Long}, {Excel: true}, {Layout: Long, Excel: true}} {
			o.Zone = csvtest.Berlin
			o.Query.From = start
			o.Query.To = at.Add(time.Second)
			content := exportString(t, store, o)
			file, err := csvimport.Survey(t.Context(), csvtest.SectionReader(content), nil, csvimport.ImportOptions{Zone: csvtest.Berlin})
			// Without a byte-order mark, a few rare letters of UTF-8 are also common GBK,
			// and only the user can tell which is meant.
			if ambiguous, ok := errors.AsType[*charset.Ambiguous](err); ok && !o.Excel && strings.Contains(ambiguous.Error(), "gbk") {
				utf8, _ := charset.Find("utf-8")
				file, err = csvimport.Survey(t.Context(), csvtest.SectionReader(content), nil, csvimport.ImportOptions{Zone: csvtest.Berlin, Encoding: &utf8})
			}
			if err != nil {
				r.Fatalf("%v\n%s", err, content)
			}
			var got []string
			for s, err := range file.Scans(t.Context()) {
				if err != nil {
					r.Fatalf("%v\n%s", err, content)
				}
				for _, sample := range s.Samples {
					got = append(got, s.Time.String()+csvtest.Describe(s.Device, sample))
				}
			}
			slices.Sort(got)
			if !slices.Equal(got, want) {
				r.Fatalf("got  %q\nwant %q\n%s", got, want, content)
			}
		}
	})
}

func TestImportIsAllOrNothingAddsNothingTwiceAndReplacesNothing(t *testing.T) {
	store := newStore(t, newScan("a", t0, celsiusSample("pv", 10)))
	before := exportString(t, store, Options{})
	file := "time,pv [°C]\n"
	for i := range 5000 {
		file += t0.Add(time.Duration(i)*time.Second).Format(time.RFC3339) + ",2.0\n"
	}
	o := csvimport.ImportOptions{Device: "a", Zone: csvtest.Berlin}
	if _, err := importInto(t, store, file+"2026-03-29 02:30,1\n", o); err == nil || exportString(t, store, Options{}) != before {
		t.Fatalf("a failed import left something: %v", err)
	}
	if added, err := importInto(t, store, file, o); err != nil || added.Samples != 4999 || added.Conflicts != 1 {
		t.Fatalf("got %+v, %v", added, err)
	}
	if added, err := importInto(t, store, file, o); err != nil || added.Samples != 0 || added.Duplicates != 4999 {
		t.Fatalf("got %+v, %v", added, err)
	}
	got := exportString(t, store, Options{})
	if !strings.HasPrefix(got, "time,a.pv [°C],imported\r\n2026-03-01T00:00:00.000Z,1.0,\r\n") {
		t.Errorf("got %.99q", got)
	}
}
