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
