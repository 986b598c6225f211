// This file tests that power cuts and kills lose nothing that was committed.

package storage

import (
	"bufio"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"looplog/storage/point"
)

// runRound does round n of what a service and its commands do, and reports what has become durable.
func runRound(t *testing.T, s *Store, n int, report func(what string, count int)) {
	ctx := t.Context()
	appendScans(t, s, ovenScans(n*scansPerRound, (n+1)*scansPerRound, "a", "b"))
	report("stored", (n+1)*scansPerRound)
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
				report("sent-"+device, count)
			}
			check(t, c.Ack(ctx, page, 0))
		}
	case 2:
		must(s.Import(ctx, "old.csv", scanSeq(ovenScans(n*scansPerRound, (n+1)*scansPerRound, "old"))))
	case 5:
		check(t, s.Compact(ctx))
	}
}

const scansPerRound = 400

// checkAfterCrash checks a store after a crash against what runRound had reported.
func checkAfterCrash(t *testing.T, s *Store, reported map[string]int) {
	t.Helper()
	if aside := s.SetAside(); len(aside) > 0 {
		t.Fatalf("%v was set aside", aside)
	}
	checkVerifies(t, s)
	measured := collect(t, s.Scans(t.Context(), Query{Points: []string{"a.*", "b.*"}}))
	if len(measured)/2 < reported["stored"] {
		t.Fatalf("%d scans were on disk, and %d are left", 2*reported["stored"], len(measured))
	}
	checkScans(t, measured, ovenScans(0, len(measured)/2, "a", "b"))
	if n := len(collect(t, s.Scans(t.Context(), Query{Points: []string{"old.*"}}))); n%scansPerRound != 0 {
		t.Fatalf("%d imported scans: part of an import shows", n)
	}
	unsent := map[string]map[time.Time]bool{"a": {}, "b": {}, "old": {}}
	for _, scan := range must(must(s.Cursor(t.Context(), "central")).Next(t.Context(), 1<<30)).Scans {
		unsent[scan.Device][scan.Time] = true
	}
	for _, scan := range measured {
		if !scan.Time.Before(second(reported["sent-"+scan.Device])) && !unsent[scan.Device][scan.Time] {
			t.Fatalf("the cursor passed %v, which was never sent", scan)
		}
	}
}

func TestPowerLossKeepsAllThatWasCommitted(t *testing.T) {
	t.Parallel()
	disk, dir := newFaultyDisk(t)
	s := ownStore(t, dir)
	type outage struct {
		files map[string][]byte
		told  map[string]int
	}
	var outages []outage
	random := rand.New(rand.NewPCG(3, 4))
	reported := map[string]int{}
	cut := func(chance float64) {
		outages = append(outages, outage{disk.powerCut(random, chance), maps.Clone(reported)})
	}
	disk.set(func() { disk.beforeSync = func() { cut([]float64{0, 0.5, 0.99, 0.999}[len(outages)%4]) } })
	for n := range 10 {
		runRound(t, s, n, func(what string, count int) {
			disk.set(func() {
				reported[what] = count
				if what == "stored" {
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
		s := ownStore(t, dir)
		checkAfterCrash(t, s, o.told)
		check(t, s.Close())
	}
}

func TestKillsAtRandomMomentsLoseNothing(t *testing.T) {
	const variable = "LOOPLOG_TEST_VICTIM"
	if dir := os.Getenv(variable); dir != "" {
		s := ownStore(t, dir)
		fmt.Println("started 1")
		for n := len(collect(t, s.Scans(t.Context(), Query{Points: []string{"a.pv"}}))) / scansPerRound; ; n++ {
			runRound(t, s, n, func(what string, count int) { fmt.Println(what, count) })
		}
	}
	t.Parallel()
	dir := t.TempDir()
	reported := map[string]int{}
	random := rand.New(rand.NewPCG(5, 6))
	const kills = 15
	for range kills {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), variable+"="+dir)
		child.Stderr = os.Stderr
		lines := bufio.NewScanner(must(child.StdoutPipe()))
		check(t, child.Start())
		for left := 2 + random.IntN(5); lines.Scan(); {
			var what string
			var count int
			if _, err := fmt.Sscan(lines.Text(), &what, &count); err != nil {
				t.Errorf("the victim said: %s", lines.Text())
			}
			reported[what] = max(reported[what], count)
			left--
			if left == 0 {
				time.Sleep(time.Duration(random.IntN(8000)) * time.Microsecond)
				check(t, child.Process.Kill())
			}
		}
		_ = child.Wait()
		s := openStore(t, dir)
		checkAfterCrash(t, s, reported)
		check(t, s.Close())
	}
	s := ownStore(t, dir)
	check(t, s.db.pack(t.Context()))
	check(t, s.db.compactTask(t.Context(), time.Now()))
	if queryInt(t, s, "SELECT sum(samples) FROM chunks") > countSamples(allScans(t, s)) {
		t.Error("chunks of a killed import remain")
	}
	unclean, damage := storedEvents(t, s, point.EventUncleanStop), storedEvents(t, s, point.EventStoreDamaged)
	if len(unclean) != kills || len(damage) > 0 {
		t.Errorf("%d kills gave %d unclean stops, and the damage %v", kills, len(unclean), damage)
	}
}
