// This file holds times as milliseconds, and periods between them.

package batch

import (
	"cmp"
	"slices"
	"time"
)

// Inside the package a time is a count of milliseconds since 1970. These two mean no bound.
const (
	minTime int64 = -1 << 60
	maxTime int64 = 1 << 60
)

const msPerMinute = 60_000

// timeOf returns a count of milliseconds as a time, which is zero for no bound.
func timeOf(ms int64, zone *time.Location) Time {
	if ms <= minTime || ms >= maxTime {
		return Time{}
	}
	return Time{time.UnixMilli(ms).In(zone)}
}

func seconds(ms int64) float64 { return float64(ms) / 1000 }

// period is the time between two moments.
type period struct{ from, to int64 }

func (p period) length() int64 { return p.to - p.from }

func (p period) overlaps(q period) bool { return p.from < q.to && q.from < p.to }

// periodOf returns the period between two times. A zero time means no bound.
func periodOf(from, to time.Time) period {
	p := period{minTime, maxTime}
	if !from.IsZero() {
		p.from = from.UnixMilli()
	}
	if !to.IsZero() {
		p.to = to.UnixMilli()
	}
	return p
}

func byStart(a, b period) int { return cmp.Compare(a.from, b.from) }

// coveredTwice returns the time that more than one of the periods covers.
func coveredTwice(periods []period) (twice []period) {
	reached := minTime
	for _, p := range slices.SortedFunc(slices.Values(periods), byStart) {
		if both := (period{p.from, min(p.to, reached)}); both.length() > 0 {
			twice = append(twice, both)
		}
		if p.length() > 0 {
			reached = max(reached, p.to)
		}
	}
	return twice
}
