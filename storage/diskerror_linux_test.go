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
	add(t, s, ovens(0, 10, "a"))
	w.mu.Lock()
	w.limit = 100 * w.maker.row(sourceOf(oven("a", 10)), oven("a", 10)).size()
	w.mu.Unlock()

	disk.set(func() { disk.full = true })
	w.Scan(oven("a", 10))
	eventually(t, "the health shows the fault", func() bool { return strings.Contains(s.Health().Error, "disk is full") })
	for _, scan := range ovens(11, 150, "a") {
		w.Scan(scan)
	}
	setting := point.Scan{Device: "a", Time: second(150), Samples: []point.Sample{{Point: "band", Slow: true, Value: point.Int(3)}}}
	w.Scan(setting)
	if err := s.Compact(t.Context()); !isDiskFault(err) {
		t.Errorf("compacting on a full disk: %v", err)
	}
	alive := w.Alive()
	eventually(t, "it has tried again", func() bool { return w.Alive().After(alive) })
	if h := s.Health(); h.HeldScans != 101 || h.DroppedScans != 40 {
		t.Errorf("while full: %+v", h)
	}
	same(t, all(t, s), ovens(0, 10, "a"))

	disk.set(func() { disk.full = false })
	eventually(t, "storing resumes", func() bool { return s.Health().Error == "" })
	check(t, s.Close())
	s = open(t, dir)
	same(t, all(t, s), append(ovens(0, 110, "a"), setting))
	sound(t, s)
	if e := events(t, s, point.EventDataDropped); len(e) != 1 || e[0].Device != "a" || !e[0].From.Equal(second(110)) || !e[0].To.Equal(second(149)) {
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
			s := own(t, dir)
			add(t, s, ovens(0, before, "a"))
			check(t, s.Close())
		}
		disk.set(func() { disk.full = true })
		s := own(t, dir)
		s.Writer().Scan(oven("a", before))
		brief, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		if err := s.Writer().Flush(brief); err == nil || !strings.Contains(err.Error(), "disk is full") {
			t.Errorf("Flush on a full disk: %v", err)
		}
		cancel()
		disk.set(func() { disk.full = false })
		check(t, s.Writer().Flush(t.Context()))
		same(t, all(t, s), ovens(0, before+1, "a"))
		sound(t, s)
	}
}

func TestDiskFullHistoryCanStillBeReadAndBackedUp(t *testing.T) {
	t.Parallel()
	disk, dir := newFaultyDisk(t)
	check(t, os.WriteFile(filepath.Join(dir, FileName), sampleFile(), 0o644))
	disk.set(func() { disk.full, disk.noIndex = true, true })
	s, elsewhere := open(t, dir), t.TempDir()
	if err := s.SetState(t.Context(), "key", "value"); !isDiskFault(err) {
		t.Errorf("a write gave %v", err)
	}
	sound(t, s)
	check(t, s.Backup(t.Context(), filepath.Join(elsewhere, FileName), false))
	same(t, all(t, open(t, elsewhere)), ovens(0, sampleScans, "a", "b"))
}

func TestASlowDiskNeitherStallsPollingNorShowsAScanEarly(t *testing.T) {
	t.Parallel()
	disk, dir := newFaultyDisk(t)
	s := own(t, dir)
	add(t, s, ovens(0, 1, "a"))
	syncing, release := make(chan struct{}, 1), make(chan struct{})
	disk.set(func() {
		disk.stall = func() {
			nudge(syncing)
			<-release
		}
	})
	s.Writer().Scan(oven("a", 1))
	<-syncing
	for _, scan := range ovens(2, 1000, "a") { // these return though the sync has not
		s.Writer().Scan(scan)
	}
	s.Health()
	page := must(must(s.Cursor(t.Context(), "central")).Next(t.Context(), 100))
	close(release)
	same(t, page.Scans, ovens(0, 1, "a"))
	check(t, s.Writer().Flush(t.Context()))
	same(t, all(t, s), ovens(0, 1000, "a"))
}

func TestOneFailedReadSetsNothingAsideAndSkipsNothing(t *testing.T) {
	t.Parallel()
	sample := open(t, t.TempDir())
	add(t, sample, ovens(3590, 3610, "a"))
	check(t, errors.Join(sample.Compact(t.Context()), sample.Close()))
	file := must(os.ReadFile(sample.path()))
	for nth, reached := 1, true; reached; nth++ {
		disk, dir := newFaultyDisk(t)
		check(t, os.WriteFile(filepath.Join(dir, FileName), file, 0o644))
		disk.set(func() { disk.readsToFault = nth })
		s := own(t, dir)
		s.Writer().Scan(oven("a", 3610))
		if check(t, s.Writer().Flush(t.Context())); len(s.SetAside()) > 0 {
			t.Fatalf("read %d: the store was set aside", nth)
		}
		db := must(s.database())
		if _ = packRoutinely(t.Context(), db); db.broken.Load() {
			t.Fatalf("read %d: the store counts as broken", nth)
		}
		var sent []point.Scan
		for c, more := must(s.Cursor(t.Context(), "central")), true; more; {
			if page, err := c.Next(t.Context(), 1000); err == nil {
				sent, more = append(sent, cloneScans(page.Scans)...), !page.Empty()
				_ = c.Ack(t.Context(), page, 0) // the cursor moves all the same
			}
		}
		disk.set(func() { reached, disk.readsToFault = disk.readsToFault <= 0, 0 })
		same(t, sent, ovens(3590, 3611, "a"))
		sound(t, s)
		check(t, s.Close())
	}
}
