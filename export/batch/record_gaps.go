// This file lists a record's gaps.

package batch

import (
	"cmp"
	"slices"
)

// gapList collects the points' gaps, merging those with the same period and cause.
type gapList struct {
	*timeframe
	gaps        []Gap
	index       map[gapPeriod]int
	omitted     int
	lastOmitted gapPeriod // so that a gap of several points counts once
}

func (l *gapList) add(name string, gap pointGap) {
	key := gapPeriod{l.clip(gap.period), gap.cause}
	if gap.cause == causeOutside {
		key.cause = causeNoData
		if key.length() <= l.maxGap {
			return
		}
	}
	i, listed := l.index[key]
	switch {
	case listed:
		l.gaps[i].Points = append(l.gaps[i].Points, name)
		l.gaps[i].Bad += gap.badSamples
	case len(l.gaps) < maxListed:
		l.index[key] = len(l.gaps)
		reason := cmp.Or(msgCause[key.cause], untranslated(key.cause))
		l.gaps = append(l.gaps, Gap{
			l.time(key.from), l.time(key.to), seconds(key.length()), []string{name}, key.cause, gap.badSamples, reason,
		})
	case key != l.lastOmitted:
		l.omitted++
		l.lastOmitted = key
	}
}

func (l *gapList) sorted() []Gap {
	slices.SortStableFunc(l.gaps, func(a, b Gap) int { return a.From.Compare(b.From.Time) })
	return append([]Gap{}, l.gaps...)
}
