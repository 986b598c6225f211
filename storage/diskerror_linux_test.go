// This file tests a disk that is full, is slow, or fails a read.

package storage

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"looplog/storage/point"
)

func TestDiskFullHoldsScansThenResumesAndRecordsTheLoss(t *testing.T) {
	t.Parallel()
	disk, dir := newFaultyDisk(t)
	var log bytes.Buffer
	s := must(Own(t.Context(), dir, Options{Log: zerolog.New(zerolog.SyncWriter(&log))}))
	w := s.Writer()
	appendScans(t, s, ovenScans(0, 10, "a"))
	w.mu.Lock()
	w.maxBytes = 100 * w.encoder.encode(sourceOf(ovenScan("a", 10)), ovenScan("a", 10)).size()
	w.mu.Unlock()

	disk.set(func() { disk.full = true })
	w.Scan(ovenScan("a", 10))
	eventually(t, "the health shows the fault", func() bool { return strings.Contains(s.Health().Error, "disk is full") })
	for _, scan := range ovenScans(11, 150, "a") {
		w.Scan(scan)
	}
	setting := point.Scan{Device: "a", Time: second(150), Samples: []point.Sample{{Point: "band", Slow: true, Value: point.Int(3)}}}
	w.Scan(setting)
	if err := s.Compact(t.Context()); !isDiskError(err) {
		t.Errorf("compacting on a full disk: %v", err)
	}
	alive := w.Alive()
	eventually(t, "it has tried again", func() bool { return w.Alive().After(alive) })
	if h := s.Health(); h.HeldScans != 101 || h.DroppedScans != 40 {
		t.Errorf("while full: %+v", h)
	}
	checkScans(t, allScans(t, s), ovenScans(0, 10, "a"))

	disk.set(func() { disk.full = false })
	eventually(t, "storing resumes", func() bool { return s.Health().Error == "" })
	check(t, s.Close())
	s = openStore(t, dir)
	checkScans(t, allScans(t, s), append(ovenScans(0, 110, "a"), setting))
	checkVerifies(t, s)
	e := storedEvents(t, s, point.EventDataDropped)
	if len(e) != 1 || e[0].Device != "a" || !e[0].From.Equal(second(110)) || !e[0].To.Equal(second(149)) {
		t.Errorf("the loss is recorded as %v", e)
	}
	if n := strings.Count(log.String(), "\n"); n != 2 {
		t.Errorf("want a line for the fault and one for its end:\n%s", &log)
	}
}

func TestDiskFullAtTheStartDoesNotStopTheService(t *testing.T) {
	t.Parallel()
	for _, before := range []int{0, 5} {
		disk, dir := newFaultyDisk(t)
		if before > 0 {
			s := ownStore(t, dir)
			appendScans(t, s, ovenScans(0, before, "a"))
			check(t, s.Close())
		}
		disk.set(func() { disk.full = true })
		s := ownStore(t, dir)
		s.Writer().Scan(ovenScan("a", before))
		shortCtx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		if err := s.Writer().Flush(shortCtx); err == nil || !strings.Contains(err.Error(), "disk is full") {
			t.Errorf("Flush on a full disk: %v", err)
		}
		cancel()
		disk.set(func() { disk.full = false })
		check(t, s.Writer().Flush(t.Context()))
		checkScans(t, allScans(t, s), ovenScans(0, before+1, "a"))
		checkVerifies(t, s)
	}
}

func TestDiskFullHistoryCanStillBeReadAndBackedUp(t *testing.T) {
	t.Parallel()
	disk, dir := newFaultyDisk(t)
	check(t, os.WriteFile(filepath.Join(dir, FileName), fixtureFile(), 0o644))
	disk.set(func() { disk.full, disk.noWALIndex = true, true })
	s := openStore(t, dir)
	elsewhere := t.TempDir()
	if err := s.SetState(t.Context(), "key", "value"); !isDiskError(err) {
		t.Errorf("a write gave %v", err)
	}
	checkVerifies(t, s)
	check(t, s.Backup(t.Context(), filepath.Join(elsewhere, FileName), false))
	checkScans(t, allScans(t, openStore(t, elsewhere)), ovenScans(0, fixtureScans, "a", "b"))
}

func TestASlowDiskNeitherStallsPollingNorShowsAScanEarly(t *testing.T) {
	t.Parallel()
	disk, dir := newFaultyDisk(t)
	s := ownStore(t, dir)
	appendScans(t, s, ovenScans(0, 1, "a"))
	syncing := make(chan struct{}, 1)
	release := make(chan struct{})
	disk.set(func() {
		disk.stall = func() {
			trySend(syncing)
			<-release
		}
	})
	s.Writer().Scan(ovenScan("a", 1))
	<-syncing
	for _, scan := range ovenScans(2, 1000, "a") { // these return though the sync has not
		s.Writer().Scan(scan)
	}
	s.Health()
	page := must(must(s.Cursor(t.Context(), "central")).Next(t.Context(), 100))
	close(release)
	checkScans(t, page.Scans, ovenScans(0, 1, "a"))
	check(t, s.Writer().Flush(t.Context()))
	checkScans(t, allScans(t, s), ovenScans(0, 1000, "a"))
}

func TestOneFailedReadSetsNothingAsideAndSkipsNothing(t *testing.T) {
	t.Parallel()
	sample := openStore(t, t.TempDir())
	appendScans(t, sample, ovenScans(3590, 3610, "a"))
	check(t, errors.Join(sample.Compact(t.Context()), sample.Close()))
	file := must(os.ReadFile(sample.path()))
	for nth, reached := 1, true; reached; nth++ {
		disk, dir := newFaultyDisk(t)
		check(t, os.WriteFile(filepath.Join(dir, FileName), file, 0o644))
		disk.set(func() { disk.readsToFault = nth })
		s := ownStore(t, dir)
		s.Writer().Scan(ovenScan("a", 3610))
		check(t, s.Writer().Flush(t.Context()))
		if len(s.SetAside()) > 0 {
			t.Fatalf("read %d: the store was set aside", nth)
		}
		db := must(s.database())
		_ = packTask(t.Context(), db)
		if db.corrupt.Load() {
			t.Fatalf("read %d: the store counts as broken", nth)
		}
		var sent []point.Scan
		for c, more := must(s.Cursor(t.Context(), "central")), true; more; {
			if page, err := c.Next(t.Context(), 1000); err == nil {
				sent = append(sent, cloneScans(page.Scans)...)
				more = !page.Empty()
				_ = c.Ack(t.Context(), page, 0) // the cursor moves even if this fails
			}
		}
		disk.set(func() {
			reached = disk.readsToFault <= 0
			disk.readsToFault = 0
		})
		checkScans(t, sent, ovenScans(3590, 3611, "a"))
		checkVerifies(t, s)
		check(t, s.Close())
	}
}
