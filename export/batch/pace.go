package batch

import (
	"cmp"
	"context"
	"slices"

	"looplog/storage/point"
)

// A rule with no max_gap takes one from the pace of each point's samples, since looplog polls at any rate and
// imports files of any interval. Batches keep that choice, so these numbers must never change.
const (
	leastGap       = 10_000 // ms
	paceScans      = 200    // how many of a device's first scans in the batch are looked at
	leastIntervals = 3
)

// gapFor allows for one missed sample and some jitter.
func gapFor(interval int64) int64 { return max(leastGap, (interval*5/2+500)/1000*1000) }

// measurePace gives each point of the devices its own longest gap. The first decile of its intervals stands for
// its pace, so that outages do not slacken it.
func (b *Book) measurePace(ctx context.Context, f *frame, devices []string) error {
	f.paces = map[string]int64{}
	for _, device := range devices {
		times, scans := map[string][]int64{}, 0
		for scan, err := range b.store.Scans(ctx, f.query([]string{deviceWide(device)})) {
			if err != nil {
				return err
			}
			for _, s := range scan.Samples {
				if !s.Slow {
					times[s.Point] = append(times[s.Point], scan.Time.UnixMilli())
				}
			}
			if scans++; scans == paceScans {
				break
			}
		}
		for name, at := range times {
			if len(at) <= leastIntervals {
				continue
			}
			intervals := make([]int64, len(at)-1)
			for i := range intervals {
				intervals[i] = at[i+1] - at[i]
			}
			slices.Sort(intervals)
			gap := gapFor(intervals[len(intervals)/10])
			f.paces[device+"."+name], f.maxGap = gap, max(f.maxGap, gap)
			if all := deviceWide(device); f.paces[all] == 0 || gap < f.paces[all] {
				f.paces[all] = gap
			}
		}
	}
	return nil
}

// deviceWide is the name under which frame.paces has the pace of a device's scans.
func deviceWide(device string) string { return device + ".*" }

// gapOf returns a point's longest gap, or its device's if the point showed no pace of its own.
func (f *frame) gapOf(name string) int64 {
	if f.paces == nil {
		return f.maxGap
	}
	device, _ := point.Split(name)
	return cmp.Or(f.paces[name], f.paces[deviceWide(device)], leastGap)
}
