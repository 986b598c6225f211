// This file adds a report's charts and their legends.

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
	maxPanels       = 3 // in one figure
	maxChartHeight  = 380.0
	minSharedHeight = 220.0 // the minimum for the first chart if a soak's detail shares its page
	minChartHeight  = 150.0
	panelHeight     = 45.0 // the minimum that each further panel adds
	detailHeight    = 150.0
)

// addCharts adds the chart that fills the first page, an enlarged detail of each soak, and charts of the remaining
// channels.
func (c *composer) addCharts() {
	main := c.panels(func(ch batch.Channel) bool { return ch.Role != batch.Other })
	others := c.panels(func(ch batch.Channel) bool { return ch.Role == batch.Other && (ch.Unit != "" || len(main) == 0) })
	if len(main) == 0 {
		main, others = others, nil
	}
	c.add(document.Heading{Text: c.translate("Chart", "过程曲线")})
	if len(main) == 0 {
		c.add(document.Paragraph{Text: c.translate("No samples were recorded in this period.", "该时段内没有采样数据。")})
		return
	}
	firstCount := min(len(main), maxPanels)
	var details [][]document.Block
	for _, check := range c.record.Checks {
		if detail := c.soakDetail(check); detail != nil {
			details = append(details, detail)
		}
	}
	c.addFirstChart(main[:firstCount], details)
	c.add(slices.Concat(details...)...)
	for panels := range slices.Chunk(slices.Concat(main[firstCount:], others), maxPanels) {
		c.add(document.Heading{Text: c.translate("Other channels", "其他通道曲线")},
			c.figure(c.batchChart(panels), minChartHeight+panelHeight*float64(len(panels)-1)))
	}
}

// addFirstChart makes the chart as tall as the first page allows. It leaves room there for the first soak detail if
// both stay readable.
func (c *composer) addFirstChart(panels []chart.Panel, details [][]document.Block) {
	const margin = 20 // a browser's fonts may need more room
	whole := c.batchChart(panels)
	whole.Lanes = c.lanes()
	room := func(after []document.Block) float64 {
		draft := *c.doc
		draft.Blocks = slices.Concat(draft.Blocks, []document.Block{document.Figure{Legend: c.legend(whole)}}, after)
		return math.Floor(draft.Room()) - margin
	}
	height := room(nil)
	extraHeight := panelHeight * float64(len(panels)-1)
	if len(details) > 0 && room(details[0]) >= minSharedHeight+extraHeight {
		height = room(details[0])
	}
	c.add(c.figure(whole, min(max(height, minChartHeight+extraHeight), maxChartHeight+extraHeight)))
}

// batchChart returns a chart of the panels over the whole batch.
func (c *composer) batchChart(panels []chart.Panel) chart.Chart {
	return chart.Chart{From: c.record.Start.Time, To: c.record.Until.Time, Zone: c.options.Zone, Panels: panels}
}

func (c *composer) figure(ch chart.Chart, height float64) document.Figure {
	return document.Figure{
		Description: fmt.Sprintf(c.translate("Chart from %s to %s", "%s 至 %s 的曲线"), c.formatTime(ch.From), c.formatTime(ch.To)),
		Drawing:     ch.Draw(document.Width, height),
		Legend:      c.legend(ch),
	}
}

// panels returns a panel for each unit among the chosen channels; those with limits come first.
func (c *composer) panels(include func(batch.Channel) bool) []chart.Panel {
	var panels []chart.Panel
	for i, ch := range c.record.Channels {
		if !include(ch) {
			continue
		}
		index := slices.IndexFunc(panels, func(p chart.Panel) bool { return p.Unit == ch.Unit })
		if index < 0 {
			index = len(panels)
			panels = append(panels, chart.Panel{Unit: ch.Unit})
		}
		trace := chart.Trace{Number: i + 1, Setpoint: ch.Role == batch.Setpoint, Readings: bucketReadings(ch.Trace)}
		panels[index].Traces = append(panels[index].Traces, trace)
	}
	for i := range panels {
		for _, check := range c.record.Checks {
			c.addBand(&panels[i], check)
		}
		for _, g := range c.record.Gaps {
			if c.panelShows(panels[i], g.Points) {
				panels[i].Gaps = append(panels[i].Gaps, chart.Span{From: g.From.Time, To: g.To.Time})
			}
		}
	}
	slices.SortStableFunc(panels, func(a, b chart.Panel) int { return cmp.Compare(min(len(b.Bands), 1), min(len(a.Bands), 1)) })
	return panels
}

// bucketReadings returns the readings of a line through the buckets' means, and out to each extreme that the line would
// not reach.
func bucketReadings(buckets []batch.Bucket) []chart.Reading {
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

// panelShows reports whether a panel has any of the points. An empty list matches every panel.
func (c *composer) panelShows(p chart.Panel, points []string) bool {
	return len(points) == 0 || slices.ContainsFunc(p.Traces, func(t chart.Trace) bool {
		return slices.Contains(points, c.channelOf(t).Point)
	})
}

// channelNumbers returns the numbers of the points' channels, in order.
func (c *composer) channelNumbers(points []string) []int {
	var numbers []int
	for i := range c.record.Channels {
		if slices.Contains(points, c.record.Channels[i].Point) {
			numbers = append(numbers, i+1)
		}
	}
	return numbers
}

// addBand adds a soak's or a limit's band to a panel that shows its points. The limits of a mean kinetic temperature
// are not drawn, since single readings may cross them.
func (c *composer) addBand(p *chart.Panel, check batch.Result) {
	if check.Kind != batch.Soak && check.Kind != batch.Limit || !c.panelShows(*p, check.Points) {
		return
	}
	unit := cmp.Or(check.BandUnit, p.Unit)
	low, ok := batch.Convert(check.Low.Float(), unit, p.Unit)
	high, _ := batch.Convert(check.High.Float(), unit, p.Unit)
	if ok {
		p.Bands = append(p.Bands, chart.Band{Low: low, High: high, Shaded: check.Kind == batch.Soak})
	}
	if check.Kind == batch.Soak && !check.From.IsZero() {
		p.Soaks = append(p.Soaks, chart.Span{From: check.From.Time, To: check.To.Time})
	}
}

func (c *composer) lanes() []chart.Lane {
	steps := chart.Lane{Name: c.translate("Step", "程序段"), Mark: chart.Step}
	soaks := chart.Lane{Name: c.translate("Soak", "保温"), Mark: chart.Soak}
	alarms := chart.Lane{Name: c.translate("Alarm", "报警"), Mark: chart.Alarm}
	gaps := chart.Lane{Name: c.translate("Gap", "数据缺失"), Mark: chart.Gap}
	for _, s := range c.record.Steps {
		if s.Device == c.record.Steps[0].Device { // one lane holds one program
			steps.Spans = append(steps.Spans, chart.Span{From: s.From.Time, To: s.To.Time, Text: s.Step.String()})
		}
	}
	for _, check := range c.record.Checks {
		if check.Kind == batch.Soak && !check.From.IsZero() {
			text := c.formatDuration(check.From, check.To)
			soaks.Spans = append(soaks.Spans, chart.Span{From: check.From.Time, To: check.To.Time, Text: text})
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
	addKey := func(m chart.Mark, text string) {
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
				addKey(chart.SoakBand, c.translate("Soak band", "保温范围"))
			} else {
				addKey(chart.Limit, c.translate("Limit", "限值"))
			}
		}
		if slices.ContainsFunc(p.Gaps, func(g chart.Span) bool { return !g.To.Before(ch.From) && !g.From.After(ch.To) }) {
			addKey(chart.Gap, c.translate("Gap or bad samples", "数据缺失或异常"))
		}
	}
	return append(traces, marks...)
}

func (c *composer) traceName(ch batch.Channel) string {
	var remarks []string
	if ch.Role == batch.Setpoint {
		remarks = append(remarks, c.translate("setpoint", "设定值"))
	}
	if ch.Calibration != nil {
		remarks = append(remarks, c.translate("with offset", "已修正"))
	}
	if ch.Good == 0 {
		remarks = append(remarks, c.translate("no good sample", "无有效数据"))
	}
	if len(remarks) == 0 {
		return ch.Point
	}
	return fmt.Sprintf(c.translate("%s (%s)", "%s（%s）"), ch.Point, strings.Join(remarks, c.translate(", ", "，")))
}

// soakDetail returns a chart of only the time at temperature, in which a band of ±10 degrees in 900 can be read. It
// returns nil if the check is not a soak or has nothing to show.
func (c *composer) soakDetail(check batch.Result) []document.Block {
	if check.Kind != batch.Soak {
		return nil
	}
	panels := c.panels(func(ch batch.Channel) bool { return slices.Contains(check.Points, ch.Point) })
	for i := range panels {
		panels[i].Bands, panels[i].Soaks = nil, nil
		c.addBand(&panels[i], check)
	}
	from, to := timeAtTemperature(panels)
	if !check.From.IsZero() {
		from, to = min(from, check.From.UnixMilli()), max(to, check.To.UnixMilli())
	}
	if from >= to || len(panels) == 0 || len(panels) > maxPanels {
		return nil
	}
	detail := c.batchChart(panels)
	margin := (to - from) / 50
	detail.From = time.UnixMilli(max(from-margin, detail.From.UnixMilli()))
	detail.To = time.UnixMilli(min(to+margin, detail.To.UnixMilli()))
	if !check.From.IsZero() {
		detail.Lanes = []chart.Lane{{Name: c.translate("Soak", "保温"), Mark: chart.Soak,
			Spans: []chart.Span{{From: check.From.Time, To: check.To.Time, Text: c.formatDuration(check.From, check.To)}}}}
	}
	return []document.Block{
		document.Heading{Text: fmt.Sprintf(c.translate("%s, enlarged", "%s（局部放大）"), c.checkName(check))},
		c.figure(detail, detailHeight+panelHeight*float64(len(panels)-1)),
	}
}

// timeAtTemperature returns the period from when the last trace first entered its band until the first left it for
// good, so it includes a dip that broke a soak. Traces that never entered are ignored. If none did, from is after to.
func timeAtTemperature(panels []chart.Panel) (from, to int64) {
	var firsts, lasts []int64
	for _, p := range panels {
		for _, t := range p.Traces {
			inside := slices.DeleteFunc(slices.Clone(t.Readings), func(r chart.Reading) bool {
				return len(p.Bands) == 0 || math.IsNaN(r.Value) || r.Value < p.Bands[0].Low || r.Value > p.Bands[0].High
			})
			if len(inside) > 0 {
				firsts = append(firsts, inside[0].Milli)
				lasts = append(lasts, inside[len(inside)-1].Milli)
			}
		}
	}
	if len(firsts) == 0 {
		return math.MaxInt64, math.MinInt64
	}
	return slices.Max(firsts), slices.Min(lasts)
}
