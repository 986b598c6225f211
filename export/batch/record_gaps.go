package batch

import (
	"cmp"
	"slices"
)

// gapList joins the holes that several points share.
type gapList struct {
	*timeframe
	gaps        []Gap
	index       map[gapPeriod]int
	omitted     int
	lastOmitted gapPeriod // the last one left out
}

func (l *gapList) add(name string, h pointGap) {
	key := gapPeriod{l.clip(h.period), h.cause}
	if h.cause == causeOutside {
		if key.cause = causeNoData; key.length() <= l.maxGap {
			return
		}
	}
	i, listed := l.index[key]
	switch {
	case listed:
		l.gaps[i].Points, l.gaps[i].Bad = append(l.gaps[i].Points, name), l.gaps[i].Bad+h.badSamples
	case len(l.gaps) < maxListed:
		l.index[key] = len(l.gaps)
		reason := cmp.Or(msgCause[key.cause], untranslated(key.cause))
		l.gaps = append(l.gaps, Gap{l.time(key.from), l.time(key.to), seconds(key.length()), []string{name}, key.cause, h.badSamples, reason})
	case key != l.lastOmitted:
		l.omitted, l.lastOmitted = l.omitted+1, key
	}
}

func (l *gapList) sorted() []Gap {
	slices.SortStableFunc(l.gaps, func(a, b Gap) int { return a.From.Compare(b.From.Time) })
	return append([]Gap{}, l.gaps...)
}
