// This file holds the helpers that fill a store, export it and import into it.

package csv

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"looplog/export/csvimport"
	"looplog/export/internal/csvtest"
	"looplog/storage"
	"looplog/storage/point"
)

var t0 = time.Date(2026, 3, 1, 8, 0, 0, 0, csvtest.Shanghai)

func newStore(t testing.TB, scans ...point.Scan) *storage.Store {
	t.Helper()
	store, err := storage.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	appendScans(t, store, scans...)
	return store
}

func appendScans(t testing.TB, store *storage.Store, scans ...point.Scan) {
	t.Helper()
	if err := store.Append(t.Context(), scans, nil); err != nil {
		t.Fatal(err)
	}
}

func newScan(device string, at time.Time, samples ...point.Sample) point.Scan {
	return point.Scan{Device: device, Model: "test", Time: at, Samples: samples}
}

func celsiusSample(name string, tenths int64) point.Sample {
	return point.Sample{Point: name, Unit: "°C", Value: point.Decimal(tenths, -1)}
}

func burnoutSample(name string) point.Sample {
	return point.Sample{Point: name, Unit: "°C", Quality: point.Burnout}
}

func textSample(name, value string) point.Sample {
	return point.Sample{Point: name, Value: point.Text(value)}
}

func exportString(t testing.TB, store *storage.Store, o Options) string {
	t.Helper()
	var out bytes.Buffer
	if err := Export(t.Context(), store, &out, o); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func wantLines(t testing.TB, got string, want ...string) {
	t.Helper()
	if joined := strings.Join(want, "\r\n") + "\r\n"; got != joined {
		t.Errorf("got\n%s\nwant\n%s", got, joined)
	}
}

func importInto(t testing.TB, store *storage.Store, content string, o csvimport.ImportOptions) (storage.Added, error) {
	t.Helper()
	known, err := store.Series(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	file, err := csvimport.Survey(t.Context(), csvtest.SectionReader(content), known, o)
	if err != nil {
		return storage.Added{}, err
	}
	return store.Import(t.Context(), "test.csv", file.Scans(t.Context()))
}
