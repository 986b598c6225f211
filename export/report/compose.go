package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"looplog/export/batch"
	"looplog/export/report/document"
	"looplog/export/report/drawing"
)

type cell = document.Cell

// composer words a record as a document.
type composer struct {
	record  *batch.Record
	options Options
	doc     *document.Document
}

func compose(record *batch.Record, options Options) *document.Document {
	options.Zone = cmp.Or(options.Zone, time.UTC)
	c := &composer{record: byRole(*record), options: options}
	c.doc = &document.Document{
		Chinese: options.Language == "zh",
		Title:   c.say("Batch record ", "批次记录 ") + record.ID,
		Caveat:  c.caveat(),
		Footer:  c.say("Data digest ", "数据摘要 ") + orAbsent(record.Digest),
		Date:    c.lastEntry(),
	}
	c.masthead()
	c.notices()
	moreFields := c.identity()
	c.checks()
	c.charts()
	c.moreFields(moreFields)
	c.channels()
	c.calibrations()
	c.skippedChecks()
	c.excursions()
	c.steps()
	c.alarms()
	c.changes()
	c.gaps()
	c.events()
	c.notes()
	c.history()
	c.signing()
	return c.doc
}

// byRole puts measured channels first, so that a recorder's channels tend to keep their own numbers on the chart.
func byRole(r batch.Record) *batch.Record {
	order := []batch.Role{batch.Measured, batch.Setpoint, batch.Other}
	r.Channels = slices.SortedStableFunc(slices.Values(r.Channels), func(a, b batch.Channel) int {
		return slices.Index(order, a.Role) - slices.Index(order, b.Role)
	})
	return &r
}

func (c *composer) add(blocks ...document.Block) { c.doc.Blocks = append(c.doc.Blocks, blocks...) }

// caveat is what must not be lost when a page is taken out of the report.
func (c *composer) caveat() string {
	var words []string
	if c.record.Simulated {
		words = append(words, c.say("SIMULATED DATA", "模拟数据"))
	}
	if c.record.Imported {
		words = append(words, c.say("IMPORTED DATA", "导入数据"))
	}
	if c.record.Open() {
		words = append(words, c.say("STILL RUNNING", "批次进行中"))
	}
	return strings.Join(words, " · ")
}

func (c *composer) lastEntry() time.Time {
	last := c.record.Until.Time
	for _, act := range c.record.History {
		if act.Time.After(last) {
			last = act.Time.Time
		}
	}
	return last
}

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

func (c *composer) signing() {
	r := c.record
	facts := document.Table{Columns: []document.Column{{Percent: 25}, {Percent: 75}}}
	for _, f := range []fact{
		{c.say("Batch", "批次"), cell{Text: r.ID + " · " + word(c, verdictWords, r.Verdict)}},
		{c.say("Period", "起止时间"), cell{Text: c.period()}},
		{c.say("Began and ended", "起止方式"), cell{Text: c.triggers()}},
		{c.say("Record as of", "记录截至"), cell{Text: c.time(c.lastEntry())}},
		{c.say("Made by", "生成软件"), cell{Text: strings.TrimSpace("looplog " + c.options.Version)}},
		{c.say("Head of the hash chain", "哈希链链头"), cell{Text: orAbsent(r.Head)}},
		{c.say("Configuration digest", "配置摘要"), cell{Text: orAbsent(r.ConfigDigest)}},
		{c.say("Data digest", "数据摘要"), cell{Text: orAbsent(r.Digest), Strong: true}},
	} {
		facts.Rows = append(facts.Rows, []cell{{Text: f.label, Label: true}, f.value})
	}
	c.add(document.Signing{
		Title:   c.say("Review and signatures", "审核与签字"),
		Facts:   facts,
		Columns: []string{c.say("Role", "职责"), c.say("Name", "姓名"), c.say("Signature", "签字"), c.say("Date and time", "日期和时间")},
		Roles:   []string{c.say("Operated by", "操作"), c.say("Reviewed by", "审核"), c.say("Approved by", "批准")},
		Remark: fmt.Sprintf(c.say(
			"The digests are SHA-256. To compute the data digest again from the stored samples: looplog verify --batch %s\n"+
				"This record shows what was measured and how it compares with the checks above. It claims compliance with no standard.",
			"摘要算法为 SHA-256。可用以下命令根据存储的采样数据重新计算数据摘要：looplog verify --batch %s\n"+
				"本记录仅反映测量数据及其与上述检查项的比对结果，不构成符合任何标准的声明。"), r.ID),
	})
}

// period is in UTC, so that it means the same wherever the report is read.
func (c *composer) period() string {
	return fmt.Sprintf(c.say("%s to %s UTC", "%s 至 %s（UTC）"),
		c.record.Start.UTC().Format(time.DateTime), c.record.Until.UTC().Format(time.DateTime))
}

func (c *composer) triggers() string {
	how := func(t batch.Trigger) string {
		switch t {
		case batch.ByRule:
			return fmt.Sprintf(c.say("by the condition “%s”", "按条件“%s”自动判断"), c.record.When)
		case batch.ByHand:
			return c.say("by hand", "人工录入")
		}
		return absent
	}
	if c.record.StartedBy == c.record.EndedBy {
		return how(c.record.StartedBy)
	}
	return how(c.record.StartedBy) + c.say("; ", "；") + how(c.record.EndedBy)
}
