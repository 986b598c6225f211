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

// channelBuilder sums up one point for the record, apart for each unit that it had.
type channelBuilder struct {
	*timeframe
	template Channel // what is known before any sample
	gaps     *gapList

	units           []*unitStats
	current         *unitStats // of the latest sample
	last            int64
	badSamples      int64
	longestInterval int64
}

type unitStats struct {
	unit                       string
	goodSamples, linkedSamples int64
	linkedTime                 int64
	sum                        float64
	min, max                   point.Value
	maxExp, minExp             int8
	buckets                    []bucketBuilder
}

// bucketBuilder is a Bucket in the making.
type bucketBuilder struct {
	period
	until, count  int64
	min, max, sum float64
	hasGap        bool
}

func (c *channelBuilder) addSample(at int64, value point.Value, unit string, linked bool) {
	if c.current != nil {
		c.longestInterval = max(c.longestInterval, at-c.last)
	}
	if c.current == nil || c.current.unit != unit {
		c.current, linked = c.statsFor(unit, value), false
	}
	p, x := c.current, value.Float()
	if linked {
		p.linkedSamples, p.linkedTime = p.linkedSamples+1, p.linkedTime+at-c.last
	}
	c.last, p.goodSamples, p.sum = at, p.goodSamples+1, p.sum+x
	p.maxExp, p.minExp = max(p.maxExp, value.Exp()), min(p.minExp, value.Exp())
	if compareValues(value, p.min) < 0 {
		p.min = value
	} else if compareValues(value, p.max) > 0 {
		p.max = value
	}
	c.addToTrace(at, x, linked)
}

func (c *channelBuilder) statsFor(unit string, first point.Value) *unitStats {
	if i := slices.IndexFunc(c.units, func(p *unitStats) bool { return p.unit == unit }); i >= 0 {
		return c.units[i]
	}
	c.units = append(c.units, &unitStats{unit: unit, min: first, max: first, maxExp: first.Exp(), minExp: first.Exp()})
	return c.units[len(c.units)-1]
}

// addToTrace adds a sample to the trace. A hole begins a new bucket while there is room for more.
func (c *channelBuilder) addToTrace(at int64, x float64, linked bool) {
	p, n := c.current, len(c.current.buckets)
	if n == 0 || at >= p.buckets[n-1].until || (!linked && n < traceBuckets) {
		until := at + (c.end-c.start)/traceBuckets + 1
		p.buckets = append(p.buckets, bucketBuilder{period{at, at}, until, 1, x, x, x, !linked && n > 0})
		return
	}
	last := &p.buckets[n-1]
	last.to, last.count, last.sum, last.hasGap = at, last.count+1, last.sum+x, last.hasGap || !linked
	if x < last.min {
		last.min = x
	} else if x > last.max {
		last.max = x
	}
}

func (c *channelBuilder) addGap(h pointGap) {
	c.badSamples += h.badSamples
	c.gaps.add(c.template.Point, h)
}

// channels returns the point's summaries. Bad samples, which have no value, are counted in the first.
func (c *channelBuilder) channels() []Channel {
	first := c.template
	first.Bad = c.badSamples
	if len(c.units) == 0 {
		return []Channel{first}
	}
	var all []Channel
	for i, p := range c.units {
		ch := c.template
		if i == 0 {
			ch = first
		}
		ch.LongestGap = seconds(c.longestInterval)
		c.fill(&ch, p)
		all = append(all, ch)
	}
	return all
}

func (c *channelBuilder) fill(ch *Channel, p *unitStats) {
	ch.Unit, ch.Good, ch.Resolution = p.unit, p.goodSamples, point.Decimal(1, p.maxExp)
	if ch.Imported { // files often drop trailing zeros
		ch.Resolution = point.Decimal(1, p.minExp)
	}
	if p.linkedSamples > 0 {
		ch.Interval = seconds((p.linkedTime + p.linkedSamples/2) / p.linkedSamples)
	}
	ch.Raw = Range{p.min, roundDecimal(new(big.Rat).SetFloat64(p.sum/float64(p.goodSamples)), 1-int(p.minExp)), p.max}
	offset := 0.0
	if cal := ch.Calibration; cal != nil {
		offset = cal.Offset.Float()
		ch.Corrected = Range{addDecimals(ch.Raw.Min, cal.Offset), addDecimals(ch.Raw.Mean, cal.Offset), addDecimals(ch.Raw.Max, cal.Offset)}
	}
	for _, b := range p.buckets {
		mean := b.sum / float64(b.count)
		ch.Trace = append(ch.Trace, Bucket{c.time(b.from + b.length()/2), b.min + offset, mean + offset, b.max + offset, b.hasGap})
	}
}

// lastPart returns "pv" for "rec1.ch3.pv".
func lastPart(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

func roleOf(name, unit string, checked bool) Role {
	_, temperature := scaleOf(unit)
	switch part := strings.ToLower(lastPart(name)); {
	case part == "sp" || part == "sv" || part == "setpoint":
		return Setpoint
	case part == "pv" || checked || temperature:
		return Measured
	}
	return Other
}
