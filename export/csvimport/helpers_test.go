// This file holds the helpers that import a string and check the result.

package csvimport

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"golang.org/x/text/encoding"

	"looplog/storage"
	"looplog/storage/point"
)

var (
	shanghai = mustLoadZone("Asia/Shanghai")
	berlin   = mustLoadZone("Europe/Berlin")
	t0       = time.Date(2026, 3, 1, 8, 0, 0, 0, shanghai)
)

func mustLoadZone(name string) *time.Location {
	z, err := time.LoadLocation(name)
	if err != nil {
		panic(err)
	}
	return z
}

func sectionReader(content string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(content), 0, int64(len(content)))
}

// describe gives a sample as "a.pv[°C]=25.0", with a text in quotes and a bad sample's quality after a '!'.
func describe(device string, s point.Sample) string {
	value := s.Value.String()
	if s.Quality != point.Good {
		value = "!" + s.Quality.String()
	} else if s.Value.Kind() == point.KindText {
		value = fmt.Sprintf("%q", value)
	}
	return strings.Replace(fmt.Sprintf("%s.%s[%s]=%s", device, s.Point, s.Unit, value), "[]", "", 1)
}

// readScans returns a file's scans, each as its UTC time and samples. By default the device is "a" and the zone UTC.
func readScans(t testing.TB, content string, o ImportOptions, known ...storage.Series) (scans []string, err error) {
	o.Device = strings.TrimPrefix(cmp.Or(o.Device, "a"), "*")
	file, err := Survey(t.Context(), sectionReader(content), known, o)
	if err != nil {
		return nil, err
	}
	for scan, err := range file.Scans(t.Context()) {
		if err != nil {
			return nil, err
		}
		line := scan.Time.Format("2006-01-02 15:04:05.999")
		for _, s := range scan.Samples {
			line += " " + describe(scan.Device, s)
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
