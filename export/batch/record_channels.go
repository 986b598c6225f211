// This file summarises each point for a record: its statistics and its trace for the chart.

package batch

import (
	"math/big"
	"slices"
	"strings"

	"looplog/storage/point"
)

const (
	traceBuckets = 1000
	maxListed    = 10_000 // items in each of a record's lists
)

// channelBuilder summarises one point, separately for each unit that it had.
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

// unitStats accumulates a point's good samples in one unit.
type unitStats struct {
	unit                       string
	goodSamples, linkedSamples int64
	linkedTime                 int64
	sum                        float64
	min, max                   point.Value
	maxExp, minExp             int8
	buckets                    []bucketBuilder
}

// bucketBuilder accumulates one Bucket. It takes the samples before until.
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
		c.current = c.statsFor(unit, value)
		linked = false
	}
	stats := c.current
	x := value.Float()
	if linked {
		stats.linkedSamples++
		stats.linkedTime += at - c.last
	}
	c.last = at
	stats.goodSamples++
	stats.sum += x
	stats.maxExp = max(stats.maxExp, value.Exp())
	stats.minExp = min(stats.minExp, value.Exp())
	if compareValues(value, stats.min) < 0 {
		stats.min = value
	} else if compareValues(value, stats.max) > 0 {
		stats.max = value
	}
	c.addToTrace(at, x, linked)
}

func (c *channelBuilder) statsFor(unit string, first point.Value) *unitStats {
	if i := slices.IndexFunc(c.units, func(stats *unitStats) bool { return stats.unit == unit }); i >= 0 {
		return c.units[i]
	}
	c.units = append(c.units, &unitStats{unit: unit, min: first, max: first, maxExp: first.Exp(), minExp: first.Exp()})
	return c.units[len(c.units)-1]
}

// addToTrace adds a sample to the trace. A gap begins a new bucket while there is room for more.
func (c *channelBuilder) addToTrace(at int64, x float64, linked bool) {
	stats := c.current
	n := len(stats.buckets)
	if n == 0 || at >= stats.buckets[n-1].until || (!linked && n < traceBuckets) {
		until := at + (c.end-c.start)/traceBuckets + 1
		stats.buckets = append(stats.buckets, bucketBuilder{
			period: period{at, at}, until: until, count: 1, min: x, max: x, sum: x, hasGap: !linked && n > 0,
		})
		return
	}
	last := &stats.buckets[n-1]
	last.to = at
	last.count++
	last.sum += x
	last.hasGap = last.hasGap || !linked
	if x < last.min {
		last.min = x
	} else if x > last.max {
		last.max = x
	}
}

func (c *channelBuilder) addGap(gap pointGap) {
	c.badSamples += gap.badSamples
	c.gaps.add(c.template.Point, gap)
}

// channels returns the point's summaries. Bad samples, which have no value, are counted in the first.
func (c *channelBuilder) channels() []Channel {
	first := c.template
	first.Bad = c.badSamples
	if len(c.units) == 0 {
		return []Channel{first}
	}
	var all []Channel
	for i, stats := range c.units {
		ch := c.template
		if i == 0 {
			ch = first
		}
		ch.LongestGap = seconds(c.longestInterval)
		c.fill(&ch, stats)
		all = append(all, ch)
	}
	return all
}

func (c *channelBuilder) fill(ch *Channel, stats *unitStats) {
	ch.Unit = stats.unit
	ch.Good = stats.goodSamples
	ch.Resolution = point.Decimal(1, stats.maxExp)
	if ch.Imported { // files often drop trailing zeros
		ch.Resolution = point.Decimal(1, stats.minExp)
	}
	if stats.linkedSamples > 0 {
		ch.Interval = seconds((stats.linkedTime + stats.linkedSamples/2) / stats.linkedSamples)
	}
	rawMean := roundDecimal(new(big.Rat).SetFloat64(stats.sum/float64(stats.goodSamples)), 1-int(stats.minExp))
	ch.Raw = Range{stats.min, rawMean, stats.max}
	offset := 0.0
	if cal := ch.Calibration; cal != nil {
		offset = cal.Offset.Float()
		ch.Corrected = Range{
			addDecimals(ch.Raw.Min, cal.Offset), addDecimals(ch.Raw.Mean, cal.Offset), addDecimals(ch.Raw.Max, cal.Offset),
		}
	}
	for _, b := range stats.buckets {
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
