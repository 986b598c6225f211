package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"looplog/export/batch"
	"looplog/export/report/chart"
	"looplog/export/report/document"
)

const (
	mostPanels    = 3 // in one figure
	tallestChart  = 380.0
	sharingChart  = 220.0
	shortestChart = 150.0
	panelHeight   = 45.0 // that each further panel adds at the least
	detailHeight  = 150.0
)

// charts adds the chart that fills the first page, each soak enlarged, and whatever channels those leave out.
func (c *composer) charts() {
	main := c.panels(func(ch batch.Channel) bool { return ch.Role != batch.Other })
	others := c.panels(func(ch batch.Channel) bool { return ch.Role == batch.Other && (ch.Unit != "" || len(main) == 0) })
	if len(main) == 0 {
		main, others = others, nil
	}
	c.add(document.Heading{Text: c.say("Chart", "过程曲线")})
	if len(main) == 0 {
		c.add(document.Paragraph{Text: c.say("No samples were recorded in this period.", "该时段内没有采样数据。")})
		return
	}
	first := min(len(main), mostPanels)
	var details [][]document.Block
	for _, check := range c.record.Checks {
		if detail := c.soakDetail(check); detail != nil {
			details = append(details, detail)
		}
	}
	c.firstChart(main[:first], details)
	c.add(slices.Concat(details...)...)
	for panels := range slices.Chunk(slices.Concat(main[first:], others), mostPanels) {
		c.add(document.Heading{Text: c.say("Other channels", "其他通道曲线")},
			c.figure(c.whole(panels), shortestChart+panelHeight*float64(len(panels)-1)))
	}
}

// firstChart is as tall as the first page allows, and shares it with the first enlargement if both can be read there.
func (c *composer) firstChart(panels []chart.Panel, details [][]document.Block) {
	const spare = 20 // for a browser's other fonts
	whole := c.whole(panels)
	whole.Lanes = c.lanes()
	room := func(after []document.Block) float64 {
		trial := *c.doc
		trial.Blocks = slices.Concat(trial.Blocks, []document.Block{document.Figure{Legend: c.legend(whole)}}, after)
		return math.Floor(trial.Room()) - spare
	}
	height, more := room(nil), panelHeight*float64(len(panels)-1)
	if len(details) > 0 && room(details[0]) >= sharingChart+more {
		height = room(details[0])
	}
	c.add(c.figure(whole, min(max(height, shortestChart+more), tallestChart+more)))
}

func (c *composer) whole(panels []chart.Panel) chart.Chart {
	return chart.Chart{From: c.record.Start.Time, To: c.record.Until.Time, Zone: c.options.Zone, Panels: panels}
}

func (c *composer) figure(ch chart.Chart, height float64) document.Figure {
	return document.Figure{
		Description: fmt.Sprintf(c.say("Chart from %s to %s", "%s 至 %s 的曲线"), c.time(ch.From), c.time(ch.To)),
		Drawing:     ch.Draw(document.Width, height),
		Legend:      c.legend(ch),
	}
}

// panels returns a panel for each unit among the chosen channels; those with limits come first.
func (c *composer) panels(choose func(batch.Channel) bool) []chart.Panel {
	var panels []chart.Panel
	for i, ch := range c.record.Channels {
		if !choose(ch) {
			continue
		}
		at := slices.IndexFunc(panels, func(p chart.Panel) bool { return p.Unit == ch.Unit })
		if at < 0 {
			at, panels = len(panels), append(panels, chart.Panel{Unit: ch.Unit})
		}
		panels[at].Traces = append(panels[at].Traces, chart.Trace{Number: i + 1, Setpoint: ch.Role == batch.Setpoint, Readings: readings(ch.Trace)})
	}
	for i := range panels {
		for _, check := range c.record.Checks {
			c.mark(&panels[i], check)
		}
		for _, g := range c.record.Gaps {
			if c.shows(panels[i], g.Points) {
				panels[i].Gaps = append(panels[i].Gaps, chart.Span{From: g.From.Time, To: g.To.Time})
			}
		}
	}
	slices.SortStableFunc(panels, func(a, b chart.Panel) int { return cmp.Compare(min(len(b.Bands), 1), min(len(a.Bands), 1)) })
	return panels
}

// readings draws a line through the buckets' means, and out to each extreme that the line would not reach.
func readings(buckets []batch.Bucket) []chart.Reading {
	var all []chart.Reading
	for i, b := range buckets {
		add := func(values ...float64) {
			for _, v := range values {
				all = append(all, chart.Reading{Milli: b.Time.UnixMilli(), Value: v})
			}
		}
		before, after := b.Mean, b.Mean
		if b.Break {
			add(math.NaN())
		} else if i > 0 {
			before = buckets[i-1].Mean
		}
		if i+1 < len(buckets) && !buckets[i+1].Break {
			after = buckets[i+1].Mean
		}
		add(b.Mean)
		if b.Min < min(before, b.Mean, after) {
			add(b.Min, b.Mean)
		}
		if b.Max > max(before, b.Mean, after) {
			add(b.Max, b.Mean)
		}
	}
	return all
}

func (c *composer) channelOf(t chart.Trace) *batch.Channel { return &c.record.Channels[t.Number-1] }

// shows reports whether a panel has any of the points. No points at all stand for every one.
func (c *composer) shows(p chart.Panel, points []string) bool {
	return len(points) == 0 || slices.ContainsFunc(p.Traces, func(t chart.Trace) bool { return slices.Contains(points, c.channelOf(t).Point) })
}

// numbers returns the numbers of the points' channels, in order.
func (c *composer) numbers(points []string) []int {
	var numbers []int
	for i := range c.record.Channels {
		if slices.Contains(points, c.record.Channels[i].Point) {
			numbers = append(numbers, i+1)
		}
	}
	return numbers
}

// mark adds a soak's or a limit's band to a panel that shows its points. The limits of a mean kinetic temperature
// are not drawn, since single readings may cross them.
func (c *composer) mark(p *chart.Panel, check batch.Result) {
	if check.Kind != batch.Soak && check.Kind != batch.Limit || !c.shows(*p, check.Points) {
		return
	}
	unit := cmp.Or(check.BandUnit, p.Unit)
	low, ok := batch.Convert(check.Low.Float(), unit, p.Unit)
	if high, _ := batch.Convert(check.High.Float(), unit, p.Unit); ok {
		p.Bands = append(p.Bands, chart.Band{Low: low, High: high, Shaded: check.Kind == batch.Soak})
	}
	if check.Kind == batch.Soak && !check.From.IsZero() {
		p.Soaks = append(p.Soaks, chart.Span{From: check.From.Time, To: check.To.Time})
	}
}

func (c *composer) lanes() []chart.Lane {
	steps, soaks := chart.Lane{Name: c.say("Step", "程序段"), Mark: chart.Step}, chart.Lane{Name: c.say("Soak", "保温"), Mark: chart.Soak}
	alarms, gaps := chart.Lane{Name: c.say("Alarm", "报警"), Mark: chart.Alarm}, chart.Lane{Name: c.say("Gap", "数据缺失"), Mark: chart.Gap}
	for _, s := range c.record.Steps {
		if s.Device == c.record.Steps[0].Device { // one lane holds one program
			steps.Spans = append(steps.Spans, chart.Span{From: s.From.Time, To: s.To.Time, Text: s.Step.String()})
		}
	}
	for _, check := range c.record.Checks {
		if check.Kind == batch.Soak && !check.From.IsZero() {
			soaks.Spans = append(soaks.Spans, chart.Span{From: check.From.Time, To: check.To.Time, Text: c.duration(check.From, check.To)})
		}
	}
	for _, a := range c.record.Alarms {
		alarms.Spans = append(alarms.Spans, chart.Span{From: a.From.Time, To: a.To.Time, Text: a.Point})
	}
	for _, g := range c.record.Gaps {
		gaps.Spans = append(gaps.Spans, chart.Span{From: g.From.Time, To: g.To.Time})
	}
	return slices.DeleteFunc([]chart.Lane{steps, soaks, alarms, gaps}, func(l chart.Lane) bool { return len(l.Spans) == 0 })
}

func (c *composer) legend(ch chart.Chart) []document.Key {
	var traces, marks []document.Key
	explain := func(m chart.Mark, text string) {
		if !slices.ContainsFunc(marks, func(k document.Key) bool { return k.Text == text }) {
			marks = append(marks, document.Key{Swatch: m.Swatch(), Text: text})
		}
	}
	for _, p := range ch.Panels {
		for _, t := range p.Traces {
			traces = append(traces, document.Key{Swatch: t.Swatch(), Text: c.traceName(*c.channelOf(t))})
		}
		for _, b := range p.Bands {
			if b.Shaded {
				explain(chart.SoakBand, c.say("Soak band", "保温范围"))
			} else {
				explain(chart.Limit, c.say("Limit", "限值"))
			}
		}
		if slices.ContainsFunc(p.Gaps, func(g chart.Span) bool { return !g.To.Before(ch.From) && !g.From.After(ch.To) }) {
			explain(chart.Gap, c.say("Gap or bad samples", "数据缺失或异常"))
		}
	}
	return append(traces, marks...)
}

func (c *composer) traceName(ch batch.Channel) string {
	var remarks []string
	if ch.Role == batch.Setpoint {
		remarks = append(remarks, c.say("setpoint", "设定值"))
	}
	if ch.Calibration != nil {
		remarks = append(remarks, c.say("with offset", "已修正"))
	}
	if ch.Good == 0 {
		remarks = append(remarks, c.say("no good sample", "无有效数据"))
	}
	if len(remarks) == 0 {
		return ch.Point
	}
	return fmt.Sprintf(c.say("%s (%s)", "%s（%s）"), ch.Point, strings.Join(remarks, c.say(", ", "，")))
}

// soakDetail enlarges the time at temperature, where a band of ±10 degrees in 900 can be read.
func (c *composer) soakDetail(check batch.Result) []document.Block {
	if check.Kind != batch.Soak {
		return nil
	}
	panels := c.panels(func(ch batch.Channel) bool { return slices.Contains(check.Points, ch.Point) })
	for i := range panels {
		panels[i].Bands, panels[i].Soaks = nil, nil
		c.mark(&panels[i], check)
	}
	from, to := timeAtTemperature(panels)
	if !check.From.IsZero() {
		from, to = min(from, check.From.UnixMilli()), max(to, check.To.UnixMilli())
	}
	if from >= to || len(panels) == 0 || len(panels) > mostPanels {
		return nil
	}
	detail, margin := c.whole(panels), (to-from)/50
	detail.From = time.UnixMilli(max(from-margin, detail.From.UnixMilli()))
	detail.To = time.UnixMilli(min(to+margin, detail.To.UnixMilli()))
	if !check.From.IsZero() {
		detail.Lanes = []chart.Lane{{Name: c.say("Soak", "保温"), Mark: chart.Soak,
			Spans: []chart.Span{{From: check.From.Time, To: check.To.Time, Text: c.duration(check.From, check.To)}}}}
	}
	return []document.Block{
		document.Heading{Text: fmt.Sprintf(c.say("%s, enlarged", "%s（局部放大）"), c.checkName(check))},
		c.figure(detail, detailHeight+panelHeight*float64(len(panels)-1)),
	}
}

// timeAtTemperature lasts from when the last trace first came into its band until the first left it for good, so it
// holds the dip that broke a soak. Traces that never came in are passed over. With none, from is after to.
func timeAtTemperature(panels []chart.Panel) (from, to int64) {
	var firsts, lasts []int64
	for _, p := range panels {
		for _, t := range p.Traces {
			inside := slices.DeleteFunc(slices.Clone(t.Readings), func(r chart.Reading) bool {
				return len(p.Bands) == 0 || math.IsNaN(r.Value) || r.Value < p.Bands[0].Low || r.Value > p.Bands[0].High
			})
			if len(inside) > 0 {
				firsts, lasts = append(firsts, inside[0].Milli), append(lasts, inside[len(inside)-1].Milli)
			}
		}
	}
	if len(firsts) == 0 {
		return math.MaxInt64, math.MinInt64
	}
	return slices.Max(firsts), slices.Min(lasts)
}
