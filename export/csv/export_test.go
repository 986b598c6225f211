package csv

import (
	stdcsv "encoding/csv"
	"slices"
	"strings"
	"testing"
	"time"

	"looplog/export/csvimport"
	"looplog/export/internal/csvtest"
	"looplog/storage"
	"looplog/storage/point"
)

func newPlantStore(t *testing.T) *storage.Store {
	return newStore(t,
		newScan("oven1", t0.Add(42*time.Millisecond),
			celsiusSample("pv", -123), point.Sample{Point: "online", Value: point.Bool(true)}, textSample("mode", "auto")),
		newScan("rec1", t0.Add(42*time.Millisecond), celsiusSample("ch3.pv", 2500)),
		newScan("rec1", t0.Add(time.Second), burnoutSample("ch3.pv")),
		point.Offline("oven1", "test", t0.Add(2*time.Second)),
	)
}

func TestLayouts(t *testing.T) {
	store := newPlantStore(t)
	wantLines(t, exportString(t, store, Options{Zone: csvtest.Shanghai}),
		"time,oven1.pv [°C],oven1.online,oven1.mode,rec1.ch3.pv [°C]",
		"2026-03-01T08:00:00.042+08:00,-12.3,true,auto,250.0",
		"2026-03-01T08:00:01.000+08:00,,,,burnout",
		"2026-03-01T08:00:02.000+08:00,,false,,")
	wantLines(t, exportString(t, store, Options{Layout: Long, Query: storage.Query{Points: []string{"*.pv"}}}),
		"time,device,point,value,unit,quality",
		"2026-03-01T00:00:00.042Z,oven1,pv,-12.3,°C,good",
		"2026-03-01T00:00:00.042Z,rec1,ch3.pv,250.0,°C,good",
		"2026-03-01T00:00:01.000Z,rec1,ch3.pv,,°C,burnout")
}

func TestFromIsInclusiveAndToExclusive(t *testing.T) {
	query := storage.Query{From: t0.Add(time.Second), To: t0.Add(2 * time.Second)}
	wantLines(t, exportString(t, newPlantStore(t), Options{Layout: Long, Query: query}),
		"time,device,point,value,unit,quality",
		"2026-03-01T00:00:01.000Z,rec1,ch3.pv,,°C,burnout")
}

func TestAnEmptyExportHasItsHeadings(t *testing.T) {
	wantLines(t, exportString(t, newStore(t), Options{}), "time")
	wantLines(t, exportString(t, newStore(t), Options{Layout: Long}), "time,device,point,value,unit,quality")
}

func TestChineseTextIsNotGarbledInExcelAndFormulasStayText(t *testing.T) {
	texts := map[string]string{
		`炉温, "上"`: `炉温, "上"`, "=1+1": "'=1+1", "+A1": "'+A1", "-A1": "'-A1", "@SUM(A1)": "'@SUM(A1)",
		" =x": "' =x", "\t=x": "'\t=x", "＝1": "'＝1", "a\nb": "a\nb",
	}
	for stored, want := range texts {
		store := newStore(t, newScan("=炉", t0, celsiusSample("pv", -5), textSample("tag", stored)))
		got, marked := strings.CutPrefix(exportString(t, store, Options{Excel: true, Zone: csvtest.Shanghai}), "\xEF\xBB\xBF")
		rows, err := stdcsv.NewReader(strings.NewReader(got)).ReadAll()
		if err != nil || !marked || !slices.Equal(rows[0], []string{"time", "'=炉.pv [°C]", "'=炉.tag"}) ||
			!slices.Equal(rows[1], []string{"2026-03-01 08:00:00.000", "-0.5", want}) {
			t.Errorf("%q: mark %v, rows %q, %v", stored, marked, rows, err)
		}
	}
}

func TestNoTimeIsAmbiguousWhenSummerTimeEnds(t *testing.T) {
	first := time.Date(2026, 10, 25, 0, 30, 0, 0, time.UTC)
	store := newStore(t, newScan("a", first, celsiusSample("pv", 10)), newScan("a", first.Add(time.Hour), celsiusSample("pv", 20)))
	wantLines(t, exportString(t, store, Options{Zone: csvtest.Berlin}),
		"time,a.pv [°C]", "2026-10-25T02:30:00.000+02:00,1.0", "2026-10-25T02:30:00.000+01:00,2.0")
	wantLines(t, exportString(t, store, Options{Zone: csvtest.Berlin, Excel: true}),
		"\uFEFFtime,a.pv [°C],utc_offset", "2026-10-25 02:30:00.000,1.0,UTC+02:00", "2026-10-25 02:30:00.000,2.0,UTC+01:00")
	wantLines(t, exportString(t, store, Options{Zone: csvtest.Berlin, Every: time.Hour}),
		"time,a.pv min [°C],a.pv mean [°C],a.pv max [°C]",
		"2026-10-25T02:00:00.000+02:00,1.0,1.0,1.0", "2026-10-25T02:00:00.000+01:00,2.0,2.0,2.0")
	wantLines(t, exportString(t, store, Options{Zone: csvtest.Berlin, Every: 24 * time.Hour}),
		"time,a.pv min [°C],a.pv mean [°C],a.pv max [°C]", "2026-10-25T00:00:00.000+02:00,1.0,1.5,2.0")
}

func TestEveryKeepsSpikesGapsAndUnitsApart(t *testing.T) {
	at := func(seconds int) time.Time { return t0.Add(time.Duration(seconds) * time.Second) }
	store := newStore(t,
		newScan("a", at(0), celsiusSample("pv", 100), textSample("mode", "auto")),
		newScan("a", at(1), celsiusSample("pv", 9000)),
		newScan("a", at(2), burnoutSample("pv")),
		newScan("a", at(59), celsiusSample("pv", 100)),
		newScan("a", at(60), burnoutSample("pv")),
		newScan("a", at(130), textSample("mode", "manual")),
		newScan("a", at(300), celsiusSample("pv", 1000)),
		newScan("a", at(301), point.Sample{Point: "pv", Unit: "°F", Value: point.Int(212)}))
	wantLines(t, exportString(t, store, Options{Every: time.Minute, Layout: Long}),
		"time,device,point,min,mean,max,unit,quality,count,bad",
		"2026-03-01T00:00:00.000Z,a,pv,10.0,306.66667,900.0,°C,good,3,1",
		"2026-03-01T00:01:00.000Z,a,pv,,,,°C,burnout,0,1",
		"2026-03-01T00:05:00.000Z,a,pv,100.0,100.0,100.0,°C,good,1,0",
		"2026-03-01T00:05:00.000Z,a,pv,212,212,212,°F,good,1,0")
	wantLines(t, exportString(t, store, Options{Every: time.Minute}),
		"time,a.pv min [°C],a.pv mean [°C],a.pv max [°C],a.pv min [°F],a.pv mean [°F],a.pv max [°F]",
		"2026-03-01T00:00:00.000Z,10.0,306.66667,900.0,,,",
		"2026-03-01T00:01:00.000Z,burnout,burnout,burnout,,,",
		"2026-03-01T00:05:00.000Z,100.0,100.0,100.0,212,212,212")
}

func TestImportedDataIsMarkedInALastColumn(t *testing.T) {
	store := newStore(t, newScan("a", t0, celsiusSample("pv", 10)))
	if _, err := importInto(t, store, "time,pv [°C]\n2026-02-01 00:00,2.0\n", csvimport.ImportOptions{Device: "a"}); err != nil {
		t.Fatal(err)
	}
	wantLines(t, exportString(t, store, Options{}),
		"time,a.pv [°C],imported", "2026-02-01T00:00:00.000Z,2.0,a", "2026-03-01T00:00:00.000Z,1.0,")
	wantLines(t, exportString(t, store, Options{Layout: Long}), "time,device,point,value,unit,quality,imported",
		"2026-02-01T00:00:00.000Z,a,pv,2.0,°C,good,true", "2026-03-01T00:00:00.000Z,a,pv,1.0,°C,good,false")
	wantLines(t, exportString(t, store, Options{Query: storage.Query{From: t0}}), "time,a.pv [°C]", "2026-03-01T00:00:00.000Z,1.0")
}
