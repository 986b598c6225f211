// This file remembers the points that were refused, to send them apart from the others.

package influx

import (
	"slices"

	"looplog/storage/point"
)

// suspects are the points that were refused last time, by device. They are sent apart from the others,
// so that a lasting conflict costs one small request a page and no search.
type suspects map[string]map[string]bool

// separate returns the scans without the suspects, and the suspects' samples grouped by field.
func (s suspects) separate(scans []point.Scan) (rest []point.Scan, groups [][]sample) {
	if len(s) == 0 {
		return scans, nil
	}
	rest = slices.Clone(scans)
	indexes := map[string]int{}
	for i := range scans {
		scan := &scans[i]
		points := s[scans[i].Device]
		if points == nil {
			continue
		}
		rest[i].Samples = make([]point.Sample, 0, len(scan.Samples))
		for j := range scan.Samples {
			one := &scan.Samples[j]
			if !points[one.Point] {
				rest[i].Samples = append(rest[i].Samples, *one)
				continue
			}
			index, ok := indexes[fieldOf(one)]
			if !ok {
				index = len(groups)
				indexes[fieldOf(one)] = index
				groups = append(groups, nil)
			}
			groups[index] = append(groups[index], sample{scan, one})
		}
	}
	return slices.DeleteFunc(rest, func(scan point.Scan) bool { return len(scan.Samples) == 0 }), groups
}

// update clears the suspects that were tried, and adds the points refused for a reason other than retention.
func (s suspects) update(tried [][]sample, refused []refusal) {
	for _, group := range tried {
		for _, one := range group {
			delete(s[one.scan.Device], one.Point)
			if len(s[one.scan.Device]) == 0 {
				delete(s, one.scan.Device)
			}
		}
	}
	for _, r := range refused {
		for i := 0; i < len(r.samples) && r.reply.cause != causeRetention; i++ {
			device := r.samples[i].scan.Device
			if s[device] == nil {
				s[device] = map[string]bool{}
			}
			s[device][r.samples[i].Point] = true
		}
	}
}
