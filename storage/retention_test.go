package storage

import (
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"looplog/storage/point"
)

const oneDay = 24 * time.Hour

// dailyScans returns a scan for each of some days, which makes a chunk of each.
func dailyScans(days ...int) (scans []point.Scan) {
	for _, day := range days {
		scans = append(scans, ovenScan("a", day*86400))
	}
	return scans
}

// tenDayStore returns a store in a synctest bubble that has run for ten days, and a function that applies a retention
// of three and a half.
func tenDayStore(t *testing.T, scans []point.Scan) (*Store, func(destinations ...string)) {
	sleepUntilT0()
	s := openStore(t, t.TempDir())
	clock := &trustedClock{since: time.Now()}
	appendScans(t, s, scans)
	check(t, s.Compact(t.Context()))
	time.Sleep(10 * oneDay)
	return s, func(destinations ...string) {
		check(t, s.db.applyRetention(t.Context(), Policy{Retention: 7 * oneDay / 2, Destinations: destinations}, clock))
		check(t, s.Compact(t.Context()))
		checkVerifies(t, s)
	}
}

func TestRetentionKeepsWhatIsUnsentOrInABatchOrStillInForce(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		scans := dailyScans(0, 1, 2, 3, 4, 5, 6, 7, 8, 9)
		for _, day := range []int{3, 4} {
			scans[day].Samples = append(scans[day].Samples, point.Sample{Point: "band", Slow: true, Value: point.Int(int64(day))})
		}
		s, retain := tenDayStore(t, scans)
		check(t, s.AppendEntries(t.Context(), 0, Entry{Batch: "kept", Start: scans[1].Time, End: scans[1].Time.Add(time.Hour)}))
		retain("central")
		checkScans(t, allScans(t, s), scans)

		drain(t, s, "central", 100)
		retain("central")
		want := slices.Concat(scans[1:2], scans[4:5], scans[7:])
		checkScans(t, allScans(t, s), want)
		if b := must(must(s.Cursor(t.Context(), "new")).Backlog(t.Context())); b.Samples != countSamples(want) {
			t.Errorf("a new destination lacks %d samples", b.Samples)
		}
		checkScans(t, drain(t, s, "new", 100), want)
		check(t, checkTrend(must(s.Trend(t.Context(), "a.pv", t0, time.Now(), 100)), want))
		if len(storedEvents(t, s, point.EventRetention)) != 1 {
			t.Errorf("events: %v", storedEvents(t, s))
		}
		salvaged := openStore(t, t.TempDir())
		check(t, s.Close())
		if len(must(salvaged.Salvage(t.Context(), s.path())).Lost) > 0 {
			t.Error("salvage takes retention for damage")
		}
		checkScans(t, allScans(t, salvaged), want)
	})
}

func TestClockStepForwardDeletesNothingEarly(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		sleepUntilT0()
		dir := t.TempDir()
		s := ownStore(t, dir)
		appendScans(t, s, ovenScans(0, 100, "a"))
		check(t, s.Close())
		time.Sleep(50 * 365 * oneDay) // to a service that was not running, this is a wrong clock
		s = ownStore(t, dir)
		defer startMaintain(t, s, Policy{Retention: 20 * time.Minute})()
		time.Sleep(15 * time.Minute)
		checkScans(t, allScans(t, s), ovenScans(0, 100, "a"))
		time.Sleep(25 * time.Minute) // which it has now seen pass
		checkScans(t, allScans(t, s), nil)
	})
}

func TestClockStepBackMakesNoFreshScanOld(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		reset := int(time.Unix(86400, 0).Sub(t0) / oneDay) // as after a flat battery
		scans := dailyScans(reset, 0, 9, -300, 1)
		scans[0].Samples = scans[1].Samples
		s, retain := tenDayStore(t, scans)
		retain()
		checkScans(t, allScans(t, s), sortByTime(slices.Delete(scans, 1, 2)))
	})
}

func TestAStoreMadeUnderAFarClockDeletesNothingEarly(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s, retain := tenDayStore(t, dailyScans(0, 9))
		check(t, s.SetState(t.Context(), trustedTimeKey, strconv.FormatInt(t0.AddDate(70, 0, 0).UnixMilli(), 10)))
		retain()
		checkScans(t, allScans(t, s), dailyScans(9))
	})
}
