package storage

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"looplog/storage/point"
)

// work does round n of what a service and its commands do, and tells what has become durable.
func work(t *testing.T, s *Store, n int, tell func(what string, count int)) {
	ctx := t.Context()
	add(t, s, ovens(n*perRound, (n+1)*perRound, "a", "b"))
	tell("stored", (n+1)*perRound)
	switch n % 6 {
	case 0, 3:
		check(t, s.db.pack(ctx))
	case 1, 4:
		c := must(s.Cursor(ctx, "central"))
		for page := must(c.Next(ctx, 500)); !page.Empty(); page = must(c.Next(ctx, 500)) {
			sent := map[string]int{}
			for _, scan := range page.Scans {
				sent[scan.Device] = int(scan.Time.Sub(t0)/time.Second) + 1
			}
			for device, count := range sent {
				tell("sent-"+device, count)
			}
			check(t, c.Ack(ctx, page, 0))
		}
	case 2:
		must(s.Import(ctx, "old.csv", each(ovens(n*perRound, (n+1)*perRound, "old"))))
	case 5:
		check(t, s.Compact(ctx))
	}
}

const perRound = 400

// checkSurvivor checks a store after a crash against what had been told.
func checkSurvivor(t *testing.T, s *Store, told map[string]int) {
	t.Helper()
	if aside := s.SetAside(); len(aside) > 0 {
		t.Fatalf("%v was set aside", aside)
	}
	sound(t, s)
	measured := collect(t, s.Scans(t.Context(), Query{Points: []string{"a.*", "b.*"}}))
	if len(measured)/2 < told["stored"] {
		t.Fatalf("%d scans were on disk, and %d are left", 2*told["stored"], len(measured))
	}
	same(t, measured, ovens(0, len(measured)/2, "a", "b"))
	if n := len(collect(t, s.Scans(t.Context(), Query{Points: []string{"old.*"}}))); n%perRound != 0 {
		t.Fatalf("%d imported scans: part of an import shows", n)
	}
	unsent := map[string]map[time.Time]bool{"a": {}, "b": {}, "old": {}}
	for _, scan := range must(must(s.Cursor(t.Context(), "central")).Next(t.Context(), 1<<30)).Scans {
		unsent[scan.Device][scan.Time] = true
	}
	for _, scan := range measured {
		if !scan.Time.Before(second(told["sent-"+scan.Device])) && !unsent[scan.Device][scan.Time] {
			t.Fatalf("the cursor passed %v, which was never sent", scan)
		}
	}
}

func TestPowerLossKeepsAllThatWasCommitted(t *testing.T) {
	t.Parallel()
	disk, dir := newFaultyDisk(t)
	s := own(t, dir)
	type outage struct {
		files map[string][]byte
		told  map[string]int
	}
	var outages []outage
	random, told := rand.New(rand.NewPCG(3, 4)), map[string]int{}
	cut := func(chance float64) {
		outages = append(outages, outage{disk.cut(random, chance), maps.Clone(told)})
	}
	disk.set(func() { disk.beforeSync = func() { cut([]float64{0, 0.5, 0.99, 0.999}[len(outages)%4]) } })
	for n := range 10 {
		work(t, s, n, func(what string, count int) {
			disk.set(func() {
				if told[what] = count; what == "stored" {
					cut(0)
				}
			})
		})
	}
	check(t, s.Close())
	if len(outages) < 40 {
		t.Fatalf("only %d moments were tried", len(outages))
	}
	for _, o := range outages {
		dir := t.TempDir()
		for name, data := range o.files {
			check(t, os.WriteFile(filepath.Join(dir, name), data, 0o644))
		}
		s := own(t, dir)
		checkSurvivor(t, s, o.told)
		check(t, s.Close())
	}
}

func TestKillsAtRandomMomentsLoseNothing(t *testing.T) {
	const variable = "LOOPLOG_TEST_VICTIM"
	if dir := os.Getenv(variable); dir != "" {
		s := own(t, dir)
		fmt.Println("started 1")
		for n := len(collect(t, s.Scans(t.Context(), Query{Points: []string{"a.pv"}}))) / perRound; ; n++ {
			work(t, s, n, func(what string, count int) { fmt.Println(what, count) })
		}
	}
	t.Parallel()
	dir, told, random := t.TempDir(), map[string]int{}, rand.New(rand.NewPCG(5, 6))
	const kills = 15
	for range kills {
		victim := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		victim.Env, victim.Stderr = append(os.Environ(), variable+"="+dir), os.Stderr
		lines := bufio.NewScanner(must(victim.StdoutPipe()))
		check(t, victim.Start())
		for left := 2 + random.IntN(5); lines.Scan(); {
			var what string
			var count int
			if _, err := fmt.Sscan(lines.Text(), &what, &count); err != nil {
				t.Errorf("the victim said: %s", lines.Text())
			}
			if told[what], left = max(told[what], count), left-1; left == 0 {
				time.Sleep(time.Duration(random.IntN(8000)) * time.Microsecond)
				check(t, victim.Process.Kill())
			}
		}
		_ = victim.Wait()
		s := open(t, dir)
		checkSurvivor(t, s, told)
		check(t, s.Close())
	}
	s := own(t, dir)
	check(t, s.db.pack(t.Context()))
	check(t, s.db.tidyRoutinely(t.Context(), time.Now()))
	if count1(t, s, "SELECT sum(samples) FROM chunks") > samplesIn(all(t, s)) {
		t.Error("chunks of a killed import remain")
	}
	if unclean, damage := events(t, s, point.EventUncleanStop), events(t, s, point.EventStoreDamaged); len(unclean) != kills || len(damage) > 0 {
		t.Errorf("%d kills gave %d unclean stops, and the damage %v", kills, len(unclean), damage)
	}
}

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
