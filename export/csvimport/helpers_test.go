// This file holds the helpers that import a string and check the result.

package csvimport

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"

	"looplog/export/internal/csvtest"
	"looplog/storage"
)

var t0 = time.Date(2026, 3, 1, 8, 0, 0, 0, csvtest.Shanghai)

// readScans returns a file's scans, each as its UTC time and samples. By default the device is "a" and the zone UTC.
func readScans(t testing.TB, content string, o ImportOptions, known ...storage.Series) (scans []string, err error) {
	o.Device = strings.TrimPrefix(cmp.Or(o.Device, "a"), "*")
	file, err := Survey(t.Context(), csvtest.SectionReader(content), known, o)
	if err != nil {
		return nil, err
	}
	for scan, err := range file.Scans(t.Context()) {
		if err != nil {
			return nil, err
		}
		line := scan.Time.Format("2006-01-02 15:04:05.999")
		for _, s := range scan.Samples {
			line += " " + csvtest.Describe(scan.Device, s)
		}
		scans = append(scans, line)
	}
	return scans, nil
}

func wantScans(t *testing.T, content string, o ImportOptions, want ...string) {
	t.Helper()
	if got, err := readScans(t, content, o); err != nil || !slices.Equal(got, want) {
		t.Errorf("%q:\ngot  %q, %v\nwant %q", content, got, err, want)
	}
}

func wantError(t *testing.T, content string, o ImportOptions, phrases ...string) {
	t.Helper()
	got, err := readScans(t, content, o)
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%.200q: got %.200q, %v; want an error with %q", content, got, err, phrase)
		}
	}
}

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}
