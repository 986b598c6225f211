// This file adds the summary that opens a report: title and verdict, warnings, batch details and checks.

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

func (c *composer) addMasthead() {
	m := document.Masthead{
		Kicker:     c.translate("BATCH RECORD", "批次记录"),
		Title:      c.record.ID,
		Subtitle:   c.translateText(c.record.Reason),
		StampLabel: c.translate("Verdict", "判定结果"),
		Stamp:      strings.ToUpper(translateKey(c, verdictNames, c.record.Verdict)),
		Tone:       verdictTones[c.record.Verdict],
	}
	if c.record.Open() {
		m.StampLabel = c.translate("Verdict so far", "当前判定")
	}
	c.add(m)
}

func (c *composer) addNotices() {
	var lines []string
	if c.record.Simulated {
		lines = append(lines, c.translate("Simulated data: no real instrument or load is behind this record.",
			"模拟数据：本记录并非来自真实的仪表或产品。"))
	}
	for _, w := range c.record.Warnings {
		lines = append(lines, c.translateText(w))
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

func (f fact) isLong() bool {
	const halfRowWidth = 165
	return drawing.RoughWidth(f.value.Text, drawing.Font{Size: 8.5}) > halfRowWidth
}

// factTable lays facts out two to a row, and gives a long one a row to itself.
func factTable(facts []fact) document.Table {
	t := document.Table{Columns: []document.Column{{Percent: 14}, {Percent: 36}, {Percent: 14}, {Percent: 36}}}
	for i := 0; i < len(facts); i++ {
		row := []cell{{Text: facts[i].label, Label: true}, facts[i].value}
		if facts[i].isLong() || i+1 == len(facts) || facts[i+1].isLong() {
			row[1].Span = 2
		} else {
			i++
			row = append(row, cell{Text: facts[i].label, Label: true}, facts[i].value)
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// addBatchDetails adds the batch's fields, equipment and times. It returns the fields that it left out because they
// would push the chart off the first page.
func (c *composer) addBatchDetails() (more []fact) {
	const maxFields, maxValueBytes = 8, 200
	r := c.record
	var facts []fact
	for _, name := range sortedFieldNames(r.Fields) {
		f := fact{c.fieldLabel(name), cell{Text: r.Fields[name], Strong: name == "lot"}}
		if name != "lot" && (len(facts) >= maxFields || len(f.value.Text) > maxValueBytes) {
			more = append(more, f)
		} else {
			facts = append(facts, f)
		}
	}
	zone := utcOffset(r.Start.In(c.options.Zone))
	if name := c.options.Zone.String(); strings.Contains(name, "/") {
		zone += " (" + name + ")"
	}
	table := factTable(facts)
	for _, pair := range [][]fact{
		{{c.translate("Equipment", "设备"), cell{Text: r.Name}}, {c.translate("Site", "厂区"), cell{Text: orPlaceholder(c.options.Site)}}},
		{{c.translate("Start", "开始时间"), c.startCell()}, {c.translate("End", "结束时间"), c.endCell()}},
		{
			{c.translate("Duration", "持续时间"), cell{Text: c.formatDuration(r.Start, r.Until)}},
			{c.translate("Time zone", "时区"), cell{Text: zone}},
		},
	} {
		table.Rows = append(table.Rows, factTable(pair).Rows...)
	}
	c.add(table)
	return more
}

func sortedFieldNames(fields batch.Fields) []string {
	rank := func(name string) uint { // an unknown field's -1 becomes the greatest
		return uint(slices.IndexFunc(knownFields, func(f knownField) bool { return f.name == name }))
	}
	return slices.SortedFunc(maps.Keys(fields), func(a, b string) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a, b))
	})
}

func (c *composer) startCell() cell {
	return c.boundaryCell(c.record.Start, c.record.StartUncertain, c.record.EarliestStart)
}

func (c *composer) endCell() cell {
	if c.record.Open() {
		return cell{
			Text:   c.translate("Still running", "进行中"),
			Detail: c.translate("Data up to ", "数据截至 ") + c.formatTime(c.record.Until.Time),
		}
	}
	return c.boundaryCell(c.record.End, c.record.EndUncertain, c.record.EarliestEnd)
}

// boundaryCell shows a batch's start or end, with a remark if that time is uncertain.
func (c *composer) boundaryCell(at batch.Time, uncertain bool, earliest batch.Time) cell {
	boundary := cell{Text: c.formatTime(at.Time)}
	switch {
	case uncertain && earliest.IsZero():
		boundary.Detail = c.translate("Uncertain: it may have been earlier", "不确定：实际时间可能更早")
	case uncertain:
		boundary.Detail = c.translate("Uncertain: not before ", "不确定：不早于 ") + c.formatTime(earliest.Time)
	}
	return boundary
}

func (c *composer) addMoreFields(facts []fact) {
	if len(facts) > 0 {
		c.add(document.Heading{Text: c.translate("More fields", "其他批次信息")}, factTable(facts))
	}
}

func (c *composer) addChecks() {
	const maxPoints = 6
	t := c.newTable(column{"Check", "检查项", 21}, column{"Required", "要求", 31},
		column{"Actual", "实际", 34}, column{"Verdict", "判定", 14})
	for _, check := range c.record.Checks {
		t.Rows = append(t.Rows, []cell{
			{Text: c.checkName(check), Strong: true, Detail: c.formatPoints(check.Points, maxPoints)},
			{Text: c.translateText(check.Required)},
			{Text: orPlaceholder(c.translateText(check.Actual)), Strong: true, Detail: c.translateText(check.Reason)},
			{Text: translateKey(c, verdictNames, check.Verdict), Tone: verdictTones[check.Verdict]},
		})
	}
	c.addSection(c.translate("Checks", "工艺检查"), t, 0)
}
