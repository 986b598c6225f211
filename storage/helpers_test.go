// This file holds the helpers that open stores, make scans and check results.

package storage

import (
	"context"
	"database/sql"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"looplog/storage/point"
)

// t0 is an hour before midnight UTC, so that most tests cross a day.
var t0 = time.Date(2026, 3, 1, 23, 0, 0, 0, time.UTC)

func second(n int) time.Time { return t0.Add(time.Duration(n) * time.Second) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// must is for calls that no test expects to fail.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func openStore(t testing.TB, dir string) *Store {
	t.Helper()
	s, err := Open(t.Context(), dir)
	check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func ownStore(t testing.TB, dir string) *Store {
	t.Helper()
	s, err := Own(t.Context(), dir, Options{})
	check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// ovenScan returns the nth scan of a device. Its values follow from n, so any scan that is read back can be checked.
func ovenScan(device string, n int) point.Scan {
	return point.Scan{Device: device, Model: "test", Time: second(n), Samples: []point.Sample{
		{Point: "pv", Unit: "°C", Value: point.Decimal(int64(n/3+n*n%7+len(device)), -1)},
		{Point: "alarm", Alarm: true, Value: point.Bool(n%1000 >= 900)},
	}}
}

// ovenScans returns scans from one number up to another, in the order that Scans gives if the devices are sorted.
func ovenScans(from, to int, devices ...string) (scans []point.Scan) {
	for n := from; n < to; n++ {
		for _, device := range devices {
			scans = append(scans, ovenScan(device, n))
		}
	}
	return scans
}

func scanSeq(scans []point.Scan) iter.Seq2[point.Scan, error] {
	return func(yield func(point.Scan, error) bool) {
		for _, scan := range scans {
			if !yield(scan, nil) {
				return
			}
		}
	}
}

func appendScans(t testing.TB, s *Store, scans []point.Scan) {
	t.Helper()
	check(t, s.Append(t.Context(), scans, nil))
}

func collect(t testing.TB, scans iter.Seq2[point.Scan, error]) (all []point.Scan) {
	t.Helper()
	for scan, err := range scans {
		check(t, err)
		all = append(all, scan)
	}
	return all
}

func allScans(t testing.TB, s *Store) []point.Scan {
	t.Helper()
	return collect(t, s.Scans(t.Context(), Query{}))
}

func equalScan(a, b point.Scan) bool {
	return a.Device == b.Device && a.Model == b.Model && a.Imported == b.Imported &&
		a.Time.Equal(b.Time) && slices.Equal(a.Samples, b.Samples)
}

func checkScans(t testing.TB, got, want []point.Scan) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if !equalScan(got[i], want[i]) {
			t.Fatalf("scan %d of %d:\n got %v\nwant %v", i, len(want), got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("got %d scans, want %d", len(got), len(want))
	}
}

func sortByTime(scans []point.Scan) []point.Scan {
	slices.SortStableFunc(scans, func(a, b point.Scan) int {
		if c := a.Time.Compare(b.Time); c != 0 {
			return c
		}
		return strings.Compare(a.Device, b.Device)
	})
	return scans
}

// drain reads and acknowledges a destination's whole backlog.
func drain(t testing.TB, s *Store, destination string, pageSamples int) (scans []point.Scan) {
	t.Helper()
	c := must(s.Cursor(t.Context(), destination))
	for {
		page, err := c.Next(t.Context(), pageSamples)
		check(t, err)
		if page.Empty() {
			return scans
		}
		scans = append(scans, cloneScans(page.Scans)...)
		check(t, c.Ack(t.Context(), page, 0))
	}
}

func cloneScans(scans []point.Scan) []point.Scan {
	scans = slices.Clone(scans)
	for i := range scans {
		scans[i].Samples = slices.Clone(scans[i].Samples)
	}
	return scans
}

func verifyFindings(t testing.TB, s *Store, heads ...Head) []Finding {
	t.Helper()
	audit, err := s.Verify(t.Context(), VerifyOptions{Heads: heads})
	check(t, err)
	return audit.Findings
}

func checkVerifies(t testing.TB, s *Store, heads ...Head) {
	t.Helper()
	if found := verifyFindings(t, s, heads...); len(found) > 0 {
		t.Fatalf("verify found %v", found)
	}
}

func storedEvents(t testing.TB, s *Store, kinds ...point.EventKind) []point.Event {
	t.Helper()
	found, err := s.Events(t.Context(), EventQuery{Kinds: kinds, Written: true})
	check(t, err)
	return found
}

// execSQL changes a database as someone with an SQLite tool would.
func execSQL(t testing.TB, dir, statements string, args ...any) {
	t.Helper()
	db := must(sql.Open("sqlite", filepath.Join(dir, FileName)))
	defer db.Close()
	_, err := db.Exec(statements, args...)
	check(t, err)
}

func queryInt(t testing.TB, s *Store, query string) (n int64) {
	t.Helper()
	check(t, s.read(t.Context(), func(t *tx) error {
		_, err := t.query(query).one(&n)
		return err
	}))
	return n
}

// folderWith returns a new data folder that holds a database file.
func folderWith(t testing.TB, file []byte) string {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, FileName), file, 0o644))
	return dir
}

func folderBytes(dir string) (size int64) {
	for _, entry := range must(os.ReadDir(dir)) {
		size += must(entry.Info()).Size()
	}
	return size
}

func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}

// startMaintain runs Maintain until the returned function is called.
func startMaintain(t *testing.T, s *Store, policy Policy) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { s.Maintain(ctx, func() Policy { return policy }) })
	return func() {
		cancel()
		running.Wait()
	}
}

// sleepUntilT0 moves a synctest bubble's clock, which starts in 2000, to t0.
func sleepUntilT0() { time.Sleep(time.Until(t0)) }

func countSamples(scans []point.Scan) (n int64) {
	for _, scan := range scans {
		n += int64(len(scan.Samples))
	}
	return n
}
