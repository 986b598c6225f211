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
		today()
		s := own(t, t.TempDir())
		defer maintain(t, s, Policy{})()
		var want []point.Scan
		for n := 0; n < 5400; n += 45 {
			want = append(want, oven("a", n))
			s.Writer().Scan(oven("a", n))
			if time.Sleep(100 * time.Millisecond); s.Health().Samples != samplesIn(want) {
				t.Fatalf("scan %d is not committed after 100 ms", n)
			}
			time.Sleep(time.Until(second(n + 45)))
		}
		synctest.Wait()
		same(t, all(t, s), want)
		sound(t, s)
		for query, want := range map[string]int64{
			"SELECT count(*) FROM chunks WHERE first < 80":   1, // yesterday's
			"SELECT count(*) FROM summaries":                 2,
			"SELECT count(*) <= 2 FROM journal":              1,
			"SELECT count(*) FROM chain WHERE kind = 'seal'": 1,
		} {
			if got := count1(t, s, query); got != want {
				t.Errorf("%s: got %d, want %d", query, got, want)
			}
		}
	})
}

func TestDiskLowIsAnEventOnce(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := own(t, t.TempDir())
		defer maintain(t, s, Policy{DiskFloor: 1 << 60})()
		if time.Sleep(time.Minute); !s.Health().DiskLow || len(events(t, s, point.EventDiskLow)) != 1 {
			t.Errorf("health %+v, events %v", s.Health(), events(t, s))
		}
	})
}
