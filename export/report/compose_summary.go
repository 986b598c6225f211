package report

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"looplog/export/batch"
	"looplog/export/report/document"
	"looplog/export/report/drawing"
)

func (c *composer) masthead() {
	m := document.Masthead{
		Kicker:     c.say("BATCH RECORD", "批次记录"),
		Title:      c.record.ID,
		Subtitle:   c.text(c.record.Reason),
		StampLabel: c.say("Verdict", "判定结果"),
		Stamp:      strings.ToUpper(word(c, verdictWords, c.record.Verdict)),
		Tone:       verdictTones[c.record.Verdict],
	}
	if c.record.Open() {
		m.StampLabel = c.say("Verdict so far", "当前判定")
	}
	c.add(m)
}

func (c *composer) notices() {
	var lines []string
	if c.record.Simulated {
		lines = append(lines, c.say("Simulated data: no real instrument or load is behind this record.",
			"模拟数据：本记录并非来自真实的仪表或产品。"))
	}
	for _, w := range c.record.Warnings {
		lines = append(lines, c.text(w))
	}
	if len(lines) > 0 {
		c.add(document.Notice{Text: strings.Join(lines, "\n")})
	}
}

// fact is a label with its value.
type fact struct {
	label string
	value cell
}

func (f fact) long() bool {
	const halfRow = 165
	return drawing.RoughWidth(f.value.Text, drawing.Font{Size: 8.5}) > halfRow
}

// factTable sets facts two to a row, and gives a long one a row to itself.
func factTable(facts []fact) document.Table {
	t := document.Table{Columns: []document.Column{{Percent: 14}, {Percent: 36}, {Percent: 14}, {Percent: 36}}}
	for i := 0; i < len(facts); i++ {
		row := []cell{{Text: facts[i].label, Label: true}, facts[i].value}
		if facts[i].long() || i+1 == len(facts) || facts[i+1].long() {
			row[1].Span = 2
		} else {
			i++
			row = append(row, cell{Text: facts[i].label, Label: true}, facts[i].value)
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// identity adds what the batch was, and returns the fields that would crowd the chart off the first page.
func (c *composer) identity() (more []fact) {
	const mostFields, longestValue = 8, 200
	r := c.record
	var facts []fact
	for _, name := range fieldOrder(r.Fields) {
		f := fact{c.fieldLabel(name), cell{Text: r.Fields[name], Strong: name == "lot"}}
		if name != "lot" && (len(facts) >= mostFields || len(f.value.Text) > longestValue) {
			more = append(more, f)
		} else {
			facts = append(facts, f)
		}
	}
	zone := offset(r.Start.In(c.options.Zone))
	if name := c.options.Zone.String(); strings.Contains(name, "/") {
		zone += " (" + name + ")"
	}
	table := factTable(facts)
	for _, pair := range [][]fact{
		{{c.say("Equipment", "设备"), cell{Text: r.Name}}, {c.say("Site", "厂区"), cell{Text: orAbsent(c.options.Site)}}},
		{{c.say("Start", "开始时间"), c.start()}, {c.say("End", "结束时间"), c.end()}},
		{{c.say("Duration", "持续时间"), cell{Text: c.duration(r.Start, r.Until)}}, {c.say("Time zone", "时区"), cell{Text: zone}}},
	} {
		table.Rows = append(table.Rows, factTable(pair).Rows...)
	}
	c.add(table)
	return more
}

func fieldOrder(fields batch.Fields) []string {
	rank := func(name string) uint { // an unknown field's -1 becomes the greatest
		return uint(slices.IndexFunc(knownFields, func(f knownField) bool { return f.name == name }))
	}
	return slices.SortedFunc(maps.Keys(fields), func(a, b string) int { return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a, b)) })
}

func (c *composer) start() cell {
	return c.edge(c.record.Start, c.record.StartUncertain, c.record.EarliestStart)
}

func (c *composer) end() cell {
	if c.record.Open() {
		return cell{Text: c.say("Still running", "进行中"), Detail: c.say("Data up to ", "数据截至 ") + c.time(c.record.Until.Time)}
	}
	return c.edge(c.record.End, c.record.EndUncertain, c.record.EarliestEnd)
}

func (c *composer) edge(at batch.Time, uncertain bool, earliest batch.Time) cell {
	edge := cell{Text: c.time(at.Time)}
	switch {
	case uncertain && earliest.IsZero():
		edge.Detail = c.say("Uncertain: it may have been earlier", "不确定：实际时间可能更早")
	case uncertain:
		edge.Detail = c.say("Uncertain: not before ", "不确定：不早于 ") + c.time(earliest.Time)
	}
	return edge
}

func (c *composer) moreFields(facts []fact) {
	if len(facts) > 0 {
		c.add(document.Heading{Text: c.say("More fields", "其他批次信息")}, factTable(facts))
	}
}

func (c *composer) checks() {
	const mostPoints = 6
	t := c.table(column{"Check", "检查项", 21}, column{"Required", "要求", 31}, column{"Actual", "实际", 34}, column{"Verdict", "判定", 14})
	for _, check := range c.record.Checks {
		t.Rows = append(t.Rows, []cell{
			{Text: c.checkName(check), Strong: true, Detail: c.points(check.Points, mostPoints)},
			{Text: c.text(check.Required)},
			{Text: orAbsent(c.text(check.Actual)), Strong: true, Detail: c.text(check.Reason)},
			{Text: word(c, verdictWords, check.Verdict), Tone: verdictTones[check.Verdict]},
		})
	}
	c.section(c.say("Checks", "工艺检查"), t, 0)
}
