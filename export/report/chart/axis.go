// This file holds the time axis and the value axis: their scales, ticks and labels.

package chart

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"looplog/export/report/drawing"
	"looplog/storage/point"
)

const day = 24 * time.Hour

// timeAxis maps times to x coordinates between left and right.
type timeAxis struct {
	from, to    int64 // Unix milliseconds
	left, right float64
	step        time.Duration
	ticks       []time.Time
}

func newTimeAxis(from, to time.Time, zone *time.Location, left, right float64) timeAxis {
	const maxTicks = 10
	if to.Before(from.Add(time.Second)) {
		to = from.Add(time.Second)
	}
	x := timeAxis{from: from.UnixMilli(), to: to.UnixMilli(), left: left, right: right}
	x.step = timeStep(float64(x.to-x.from) / maxTicks)
	for t := firstTick(from.In(zone), x.step); !t.After(to) && len(x.ticks) <= 2*maxTicks; t = nextTick(t, x.step) {
		x.ticks = append(x.ticks, t)
	}
	return x
}

func timeStep(minMilli float64) time.Duration {
	const s, m, h = time.Second, time.Minute, time.Hour
	for _, step := range []time.Duration{
		s, 2 * s, 5 * s, 10 * s, 15 * s, 30 * s,
		m, 2 * m, 5 * m, 10 * m, 15 * m, 30 * m,
		h, 2 * h, 3 * h, 6 * h, 12 * h,
	} {
		if float64(step.Milliseconds()) >= minMilli {
			return step
		}
	}
	const maxDays = 100_000 // what a Duration holds
	return day * time.Duration(min(math.Ceil(1.25*minMilli/float64(day.Milliseconds())), maxDays))
}

// firstTick returns the first round time on the local clock that is not before from.
func firstTick(from time.Time, step time.Duration) time.Time {
	t := point.StartOfDay(from.Year(), from.Month(), from.Day(), from.Location())
	if step < time.Hour {
		t = t.Add(from.Sub(t).Truncate(step))
	}
	for t.Before(from) {
		t = nextTick(t, min(step, day))
	}
	return t
}

// nextTick keeps to round local times when summer time begins or ends.
func nextTick(t time.Time, step time.Duration) time.Time {
	switch {
	case step >= day:
		return point.StartOfDay(t.Year(), t.Month(), t.Day()+int(step/day), t.Location())
	case step <= time.Hour:
		return t.Add(step)
	}
	for t = t.Add(time.Hour); t.Hour()%int(step.Hours()) != 0; {
		t = t.Add(time.Hour)
	}
	return t
}

func (x timeAxis) at(milli int64) float64 {
	return x.left + (x.right-x.left)*float64(milli-x.from)/float64(x.to-x.from)
}

// drawLabels writes the times below y, and the date beneath the first of each day.
func (x timeAxis) drawLabels(d *drawing.Drawing, y float64) {
	write := func(text string, at, baseline float64) {
		at = min(at, d.Width-drawing.RoughWidth(text, axisFont)/2)
		d.Add(drawing.Label{At: drawing.Point{X: at, Y: baseline}, Text: text, Font: axisFont, Anchor: drawing.Middle})
	}
	lastDate := ""
	layout := "15:04"
	if x.step < time.Minute {
		layout = time.TimeOnly
	}
	for _, t := range x.ticks {
		at := x.at(t.UnixMilli())
		d.Add(drawing.Line(at, y, at, y+2.5, framePen))
		write(t.Format(layout), at, y+10.5)
		if date := t.Format(time.DateOnly); date != lastDate {
			write(date, at, y+19)
			lastDate = date
		}
	}
}

// bar is a span's extent in x coordinates.
type bar struct {
	left, right float64
	text        string
}

// bars converts the spans that touch the axis, making each wide enough to be seen. With merge, those that overlap
// become one; otherwise one that another hides is left out. Either way their number is bounded by the width.
func (x timeAxis) bars(spans []Span, merge bool) []bar {
	const minWidth = 1.0
	var all, bars []bar
	for _, s := range spans {
		if from, to := s.From.UnixMilli(), s.To.UnixMilli(); to >= x.from && from <= x.to {
			left := min(x.at(max(from, x.from)), x.right-minWidth)
			all = append(all, bar{left, max(x.at(min(to, x.to)), left+minWidth), s.Text})
		}
	}
	slices.SortStableFunc(all, func(a, b bar) int { return cmp.Compare(a.left, b.left) })
	for _, b := range all {
		last := len(bars) - 1
		switch {
		case last >= 0 && merge && b.left < bars[last].right:
			bars[last].right = max(bars[last].right, b.right)
			if bars[last].text != b.text {
				bars[last].text = ""
			}
		case last < 0 || merge || b.right >= bars[last].right+minWidth:
			bars = append(bars, b)
		}
	}
	return bars
}

// valueAxis maps values to y coordinates between bottom and top.
type valueAxis struct {
	low, high, step float64
	top, bottom     float64
}

// newValueAxis spans lowest to highest with some padding, so that no line lies on the frame.
func newValueAxis(lowest, highest, top, bottom float64) valueAxis {
	const tickSpacing = 19.0
	const padFraction = 0.06
	if lowest > highest { // nothing to show
		lowest, highest = 0, 0
	}
	pad := (highest - lowest) * padFraction
	if pad <= math.Abs(highest)*1e-9 {
		pad = max(1, math.Abs(highest)*1e-3)
	}
	y := valueAxis{low: lowest - pad, high: highest + pad, top: top, bottom: bottom}
	roughStep := (y.high - y.low) / max(3, (bottom-top)/tickSpacing)
	power := math.Pow10(int(math.Floor(math.Log10(roughStep))))
	for _, factor := range []float64{1, 2, 5, 10} {
		y.step = factor * power
		if y.step >= roughStep*0.8 {
			break
		}
	}
	return y
}

func (y valueAxis) at(value float64) float64 {
	return y.bottom - (y.bottom-y.top)*(value-y.low)/(y.high-y.low)
}

func (y valueAxis) ticks() []float64 {
	var ticks []float64
	for n := math.Ceil(y.low / y.step); n*y.step <= y.high; n++ {
		ticks = append(ticks, n*y.step)
	}
	return ticks
}

func (y valueAxis) formatTick(tick float64) string {
	const maxLength = 10
	if tick == 0 {
		return "0"
	}
	decimals := max(0, -int(math.Floor(math.Log10(y.step)+1e-9)))
	if text := strconv.FormatFloat(tick, 'f', decimals, 64); len(text) <= maxLength {
		return text
	}
	return strconv.FormatFloat(tick, 'g', maxLength, 64)
}
