package batch

import (
	"cmp"
	"slices"
)

// gapList joins the holes that several points share.
type gapList struct {
	*frame
	gaps    []Gap
	index   map[blindSpot]int
	omitted int
	dropped blindSpot // the last one left out
}

func (l *gapList) add(name string, h hole) {
	key := blindSpot{l.clip(h.period), h.cause}
	if h.cause == causeOutside {
		if key.cause = causeNoData; key.length() <= l.maxGap {
			return
		}
	}
	i, listed := l.index[key]
	switch {
	case listed:
		l.gaps[i].Points, l.gaps[i].Bad = append(l.gaps[i].Points, name), l.gaps[i].Bad+h.bad
	case len(l.gaps) < maxListed:
		l.index[key] = len(l.gaps)
		reason := cmp.Or(sayCause[key.cause], same(key.cause))
		l.gaps = append(l.gaps, Gap{l.time(key.from), l.time(key.to), seconds(key.length()), []string{name}, key.cause, h.bad, reason})
	case key != l.dropped:
		l.omitted, l.dropped = l.omitted+1, key
	}
}

func (l *gapList) sorted() []Gap {
	slices.SortStableFunc(l.gaps, func(a, b Gap) int { return a.From.Compare(b.From.Time) })
	return append([]Gap{}, l.gaps...)
}
