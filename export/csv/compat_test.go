package csv

import (
	"slices"
	"testing"

	"looplog/export/charset"
	"looplog/export/internal/csvtest"
	"looplog/storage/point"
)

func TestSurveyPassesItsOptionsAndResultsThrough(t *testing.T) {
	western, _ := charset.Find("windows-1252")
	bytesRead := 0
	o := ImportOptions{
		Device: "a", Zone: csvtest.Berlin, Encoding: &western, DateOrder: YearFirst, Decimal: DecimalComma,
		RepeatedHour: SecondPass, HeaderLine: 1, Lenient: true, Progress: func(n int) { bytesRead += n },
	}
	const content = "when;pv [V]\n26/10/25 02:30;1.234\nno time;1\n"
	file, err := Survey(t.Context(), csvtest.SectionReader(content), nil, o)
	if err != nil {
		t.Fatal(err)
	}
	wantPoints := []FilePoint{{"a.pv", "V", point.KindNumber, 1}}
	if !slices.Equal(file.Points, wantPoints) || len(file.Notes) != 1 || bytesRead != len(content) {
		t.Errorf("got %v and %q from %d bytes", file.Points, file.Notes, bytesRead)
	}
	store := newStore(t)
	if _, err := store.Import(t.Context(), "test.csv", file.Scans(t.Context())); err != nil {
		t.Fatal(err)
	}
	wantLines(t, exportString(t, store, Options{}), "time,a.pv [V],imported", "2026-10-25T01:30:00.000Z,1234,a")
}
