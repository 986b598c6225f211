package batch

import (
	"math/big"
	"slices"
	"strings"

	"looplog/storage/point"
)

const (
	traceBuckets = 1000
	maxListed    = 10_000
)

// channel sums up one point for the record, apart for each unit that it had.
type channel struct {
	*frame
	about Channel // what is known before any sample
	gaps  *gapList

	parts   []*channelPart
	part    *channelPart // of the latest sample
	last    int64
	bad     int64
	longest int64
}

type channelPart struct {
	unit             string
	good, links      int64
	linkedTime       int64
	sum              float64
	least, most      point.Value
	coarsest, finest int8
	cells            []cell
}

// cell is a Bucket in the making.
type cell struct {
	period
	until, count     int64
	least, most, sum float64
	broken           bool
}

func (c *channel) sample(at int64, value point.Value, unit string, linked bool) {
	if c.part != nil {
		c.longest = max(c.longest, at-c.last)
	}
	if c.part == nil || c.part.unit != unit {
		c.part, linked = c.partFor(unit, value), false
	}
	p, x := c.part, value.Float()
	if linked {
		p.links, p.linkedTime = p.links+1, p.linkedTime+at-c.last
	}
	c.last, p.good, p.sum = at, p.good+1, p.sum+x
	p.coarsest, p.finest = max(p.coarsest, value.Exp()), min(p.finest, value.Exp())
	if compareValues(value, p.least) < 0 {
		p.least = value
	} else if compareValues(value, p.most) > 0 {
		p.most = value
	}
	c.draw(at, x, linked)
}

func (c *channel) partFor(unit string, first point.Value) *channelPart {
	if i := slices.IndexFunc(c.parts, func(p *channelPart) bool { return p.unit == unit }); i >= 0 {
		return c.parts[i]
	}
	c.parts = append(c.parts, &channelPart{unit: unit, least: first, most: first, coarsest: first.Exp(), finest: first.Exp()})
	return c.parts[len(c.parts)-1]
}

// draw adds a sample to the trace. A hole begins a new bucket while there is room for more.
func (c *channel) draw(at int64, x float64, linked bool) {
	p, n := c.part, len(c.part.cells)
	if n == 0 || at >= p.cells[n-1].until || (!linked && n < traceBuckets) {
		until := at + (c.end-c.start)/traceBuckets + 1
		p.cells = append(p.cells, cell{period{at, at}, until, 1, x, x, x, !linked && n > 0})
		return
	}
	last := &p.cells[n-1]
	last.to, last.count, last.sum, last.broken = at, last.count+1, last.sum+x, last.broken || !linked
	if x < last.least {
		last.least = x
	} else if x > last.most {
		last.most = x
	}
}

func (c *channel) missing(h hole) {
	c.bad += h.bad
	c.gaps.add(c.about.Point, h)
}

// channels returns the point's summaries. Bad samples, which have no value, are counted in the first.
func (c *channel) channels() []Channel {
	first := c.about
	first.Bad = c.bad
	if len(c.parts) == 0 {
		return []Channel{first}
	}
	var all []Channel
	for i, p := range c.parts {
		ch := c.about
		if i == 0 {
			ch = first
		}
		ch.LongestGap = seconds(c.longest)
		c.fill(&ch, p)
		all = append(all, ch)
	}
	return all
}

func (c *channel) fill(ch *Channel, p *channelPart) {
	ch.Unit, ch.Good, ch.Resolution = p.unit, p.good, point.Decimal(1, p.coarsest)
	if ch.Imported { // files often drop trailing zeros
		ch.Resolution = point.Decimal(1, p.finest)
	}
	if p.links > 0 {
		ch.Interval = seconds((p.linkedTime + p.links/2) / p.links)
	}
	ch.Raw = Range{p.least, decimal(new(big.Rat).SetFloat64(p.sum/float64(p.good)), 1-int(p.finest)), p.most}
	offset := 0.0
	if cal := ch.Calibration; cal != nil {
		offset = cal.Offset.Float()
		ch.Corrected = Range{sum(ch.Raw.Min, cal.Offset), sum(ch.Raw.Mean, cal.Offset), sum(ch.Raw.Max, cal.Offset)}
	}
	for _, b := range p.cells {
		mean := b.sum / float64(b.count)
		ch.Trace = append(ch.Trace, Bucket{c.time(b.from + b.length()/2), b.least + offset, mean + offset, b.most + offset, b.broken})
	}
}

// lastWord returns "pv" for "rec1.ch3.pv".
func lastWord(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

func roleOf(name, unit string, checked bool) Role {
	_, temperature := scaleOf(unit)
	switch word := strings.ToLower(lastWord(name)); {
	case word == "sp" || word == "sv" || word == "setpoint":
		return Setpoint
	case word == "pv" || checked || temperature:
		return Measured
	}
	return Other
}
