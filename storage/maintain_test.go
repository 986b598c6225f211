package storage

import (
	"testing"
	"testing/synctest"
	"time"

	"looplog/storage/point"
)

func TestTheServiceCommitsInTimeAndCompactsUnaided(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		sleepUntilT0()
		s := ownStore(t, t.TempDir())
		defer startMaintain(t, s, Policy{})()
		var want []point.Scan
		for n := 0; n < 5400; n += 45 {
			want = append(want, ovenScan("a", n))
			s.Writer().Scan(ovenScan("a", n))
			time.Sleep(100 * time.Millisecond)
			if s.Health().Samples != countSamples(want) {
				t.Fatalf("scan %d is not committed after 100 ms", n)
			}
			time.Sleep(time.Until(second(n + 45)))
		}
		synctest.Wait()
		checkScans(t, allScans(t, s), want)
		checkVerifies(t, s)
		for query, want := range map[string]int64{
			"SELECT count(*) FROM chunks WHERE first < 80":   1, // yesterday's
			"SELECT count(*) FROM summaries":                 2,
			"SELECT count(*) <= 2 FROM journal":              1,
			"SELECT count(*) FROM chain WHERE kind = 'seal'": 1,
		} {
			if got := queryInt(t, s, query); got != want {
				t.Errorf("%s: got %d, want %d", query, got, want)
			}
		}
	})
}

func TestDiskLowIsAnEventOnce(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := ownStore(t, t.TempDir())
		defer startMaintain(t, s, Policy{DiskFloor: 1 << 60})()
		time.Sleep(time.Minute)
		if !s.Health().DiskLow || len(storedEvents(t, s, point.EventDiskLow)) != 1 {
			t.Errorf("health %+v, events %v", s.Health(), storedEvents(t, s))
		}
	})
}
