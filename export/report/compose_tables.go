package report

import (
	"fmt"
	"strconv"

	"looplog/export/batch"
	"looplog/export/report/document"
	"looplog/storage/point"
)

// column is a table's heading in each language, and its percentage of the width: negative for one set to the right.
type column struct {
	en, zh  string
	percent int
}

func (c *composer) table(columns ...column) document.Table {
	var t document.Table
	for _, col := range columns {
		t.Columns = append(t.Columns, document.Column{Title: c.say(col.en, col.zh), Percent: max(col.percent, -col.percent), Right: col.percent < 0})
	}
	return t
}

// section adds a table under its heading. An empty one says so, since silence could be a missing page.
func (c *composer) section(heading string, t document.Table, omitted int) {
	c.add(document.Heading{Text: heading})
	if len(t.Rows) == 0 {
		c.add(document.Paragraph{Text: c.say("None recorded.", "无记录。")})
	} else {
		c.add(t)
	}
	if omitted > 0 {
		c.add(document.Notice{Text: fmt.Sprintf(c.say("%d more are not listed.", "另有 %d 条未列出。"), omitted)})
	}
}

// optional adds a section that most batches have no use for, if this one has.
func (c *composer) optional(heading string, t document.Table, omitted int) {
	if len(t.Rows) > 0 {
		c.section(heading, t, omitted)
	}
}

func texts(values ...string) []cell {
	cells := make([]cell, len(values))
	for i, v := range values {
		cells[i].Text = orAbsent(v)
	}
	return cells
}

func (c *composer) channels() {
	t := c.table(column{"No.", "序号", 5}, column{"Point", "测点", 18}, column{"Instrument", "仪表", 15}, column{"Unit", "单位", 7},
		column{"Resolution", "分辨力", -10}, column{"Min", "最小值", -9}, column{"Mean", "平均值", -9}, column{"Max", "最大值", -9},
		column{"Good samples", "有效样本", -10}, column{"Bad samples", "异常样本", -8})
	var coarse []string
	for i, ch := range c.record.Channels {
		row := texts(strconv.Itoa(i+1), ch.Point, ch.Model, ch.Unit, ch.Resolution.String(), ch.Raw.Min.String(), ch.Raw.Mean.String(),
			ch.Raw.Max.String(), strconv.FormatInt(ch.Good, 10), strconv.FormatInt(ch.Bad, 10))
		row[9].Strong = ch.Bad > 0
		if ch.Imported {
			row[2].Detail = c.say("imported data", "导入数据")
		}
		if ch.Calibration != nil {
			row[1].Detail = c.say("with calibration offset", "校准修正后")
			row[5].Detail, row[6].Detail, row[7].Detail = ch.Corrected.Min.String(), ch.Corrected.Mean.String(), ch.Corrected.Max.String()
		}
		if wholeDegrees(ch) {
			row[4].Text, coarse = "* "+row[4].Text, append(coarse, ch.Point)
		}
		t.Rows = append(t.Rows, row)
	}
	c.section(c.say("Channels", "测量通道"), t, 0)
	if len(t.Rows) > 0 {
		c.add(document.Paragraph{Text: c.sampling(len(coarse) > 0)})
	}
}

func wholeDegrees(ch batch.Channel) bool {
	_, temperature := batch.Convert(0, ch.Unit, "°C")
	return temperature && ch.Role == batch.Measured && ch.Resolution.Float() >= 1
}

// sampling says how often the measured channels were read.
func (c *composer) sampling(wholeDegrees bool) string {
	var interval, longest float64
	for _, ch := range c.record.Channels {
		if ch.Role == batch.Measured {
			interval, longest = max(interval, ch.Interval), max(longest, ch.LongestGap)
		}
	}
	text := fmt.Sprintf(c.say("Samples more than %s apart count as a gap.", "采样间隔超过 %s即视为数据缺失。"), c.seconds(c.record.MaxGap))
	if c.record.GapByPace {
		text = fmt.Sprintf(c.say("Samples more than %s apart count as a gap; that limit comes from their pace, and is less for faster channels.",
			"采样间隔超过 %s即视为数据缺失；该限值按采样周期确定，较快的通道限值更小。"), c.seconds(c.record.MaxGap))
	}
	if interval > 0 {
		text = fmt.Sprintf(c.say("The slowest measured channel was read every %s on average; the longest time between two good samples was %s. ",
			"最慢测量通道的平均采样间隔为 %s；相邻有效样本的最大间隔为 %s。"), c.seconds(interval), c.seconds(longest)) + text
	}
	if wholeDegrees {
		text += c.say("\n* The instrument reads whole degrees only.", "\n* 该仪表的读数仅精确到整数度。")
	}
	return text
}

func (c *composer) calibrations() {
	t := c.table(column{"Point", "测点", 23}, column{"Offset", "修正值", 15}, column{"Certificate", "校准证书", 42}, column{"Due", "有效期至", 20})
	for _, ch := range c.record.Channels {
		if ch.Calibration == nil {
			continue
		}
		offset := ch.Calibration.Offset.String() + " " + ch.Unit
		if ch.Calibration.Offset.Counts() > 0 {
			offset = "+" + offset
		}
		row := texts(ch.Point, offset, ch.Calibration.Certificate, string(ch.Calibration.Due))
		if ch.Overdue {
			row[3].Text, row[3].Tone = row[3].Text+c.say(" overdue", " 已过期"), document.Bad
		}
		t.Rows = append(t.Rows, row)
	}
	c.optional(c.say("Calibration", "校准修正"), t, 0)
}

func (c *composer) skippedChecks() {
	t := c.table(column{"Check", "检查项", 21}, column{"Required", "要求", 31}, column{"Reason", "原因", 48})
	for _, check := range c.record.Skipped {
		t.Rows = append(t.Rows, texts(c.checkName(check), c.text(check.Required), c.text(check.Reason)))
	}
	c.optional(c.say("Checks that do not apply to this batch", "不适用于本批次的检查项"), t, 0)
}

// timed begins the columns of a table of periods.
func (c *composer) timed(columns ...column) document.Table {
	return c.table(append([]column{{"From", "开始", 18}, {"To", "结束", 18}, {"Duration", "持续时间", 17}}, columns...)...)
}

func (c *composer) span(from, to batch.Time, more ...string) []cell {
	return texts(append([]string{c.time(from.Time), c.time(to.Time), c.duration(from, to)}, more...)...)
}

func (c *composer) excursions() {
	t, omitted := c.timed(column{"Check", "检查项", 15}, column{"Point", "测点", 19}, column{"Peak", "极值", -13}), 0
	for _, check := range c.record.Checks {
		for _, e := range check.Excursions {
			t.Rows = append(t.Rows, c.span(e.From, e.To, c.checkName(check), e.Point, strconv.FormatFloat(e.Peak, 'g', 10, 64)+" "+check.BandUnit))
		}
		if check.Kind == batch.Limit && check.Value != nil {
			omitted += int(*check.Value) - len(check.Excursions)
		}
	}
	c.optional(c.say("Excursions", "超限记录"), t, omitted)
}

func (c *composer) steps() {
	t := c.timed(column{"Device", "仪表", 23}, column{"Pattern", "程序号", -12}, column{"Step", "段号", -12})
	for _, s := range c.record.Steps {
		t.Rows = append(t.Rows, c.span(s.From, s.To, s.Device, s.Pattern.String(), s.Step.String()))
	}
	c.section(c.say("Program steps", "程序段"), t, c.record.Omitted.Steps)
}

func (c *composer) alarms() {
	t := c.timed(column{"Alarm", "报警", 47})
	for _, a := range c.record.Alarms {
		row := c.span(a.From, a.To, a.Point)
		if a.Ongoing {
			row[1].Detail = c.say("still on", "仍未解除")
		}
		t.Rows = append(t.Rows, row)
	}
	c.section(c.say("Alarms", "报警记录"), t, c.record.Omitted.Alarms)
}

func (c *composer) changes() {
	t := c.table(column{"Time", "时间", 18}, column{"Kind", "类别", 18}, column{"Point", "测点", 28}, column{"Old", "变更前", 18}, column{"New", "变更后", 18})
	for _, change := range c.record.Changes {
		kind := c.say("Mode", "运行状态")
		if change.Setting {
			kind = c.say("Setting", "参数")
		}
		t.Rows = append(t.Rows, texts(c.time(change.Time.Time), kind, change.Point, c.state(change.Old), c.state(change.New)))
	}
	c.section(c.say("Mode and setting changes", "运行状态与参数变更"), t, c.record.Omitted.Changes)
}

func (c *composer) state(value string) string {
	switch value {
	case "true":
		return c.say("on", "开")
	case "false":
		return c.say("off", "关")
	}
	return value
}

func (c *composer) gaps() {
	const mostPoints = 3
	t := c.timed(column{"Points", "测点", 21}, column{"Cause", "原因", 18}, column{"Bad samples", "异常样本", -8})
	for _, g := range c.record.Gaps {
		t.Rows = append(t.Rows, c.span(g.From, g.To, c.points(g.Points, mostPoints), c.text(g.Reason), strconv.FormatInt(g.Bad, 10)))
	}
	c.section(c.say("Gaps and bad samples", "数据缺失与异常样本"), t, c.record.Omitted.Gaps)
}

func (c *composer) events() {
	t := c.table(column{"Time", "时间", 18}, column{"Event", "事件", 22}, column{"Device", "仪表", 13}, column{"Message", "日志原文", 47})
	for _, e := range c.record.Events {
		if e.Kind != point.EventSettingChanged { // those are among the changes
			t.Rows = append(t.Rows, texts(c.time(e.Time), word(c, eventWords, e.Kind), e.Device, e.Message))
		}
	}
	c.optional(c.say("Logger events", "记录程序事件"), t, c.record.Omitted.Events)
}

func (c *composer) notes() {
	t := c.table(column{"Time", "时间", 18}, column{"By", "记录人", 15}, column{"Note", "内容", 67})
	for _, n := range c.record.Notes {
		t.Rows = append(t.Rows, texts(c.time(n.Time.Time), n.Who, n.Text))
	}
	c.section(c.say("Notes", "备注"), t, 0)
}

func (c *composer) history() {
	t := c.table(column{"Time", "时间", 18}, column{"By", "记录人", 12}, column{"Entry", "事项", 18},
		column{"Old", "原值", 15}, column{"New", "新值", 19}, column{"Why", "原因", 18})
	for _, act := range c.record.History {
		if act.Action == batch.ActNote {
			continue
		}
		entry, old, value := c.entry(act)
		who, why := act.Who, act.Why
		if act.Automatic {
			who, why = "looplog", c.text(batch.WhyText(why))
		}
		row := texts(c.time(act.Time.Time), who, entry, old, value, why)
		row[2].Strong = act.Old != ""
		t.Rows = append(t.Rows, row)
	}
	c.section(c.say("Entries and corrections", "录入与更正记录"), t, 0)
}

func (c *composer) entry(act batch.Act) (entry, old, value string) {
	switch act.Action {
	case batch.ActStart:
		return c.say("Start", "批次开始"), c.stamp(act.Old), c.stamp(act.New)
	case batch.ActEnd:
		return c.say("End", "批次结束"), c.stamp(act.Old), c.stamp(act.New)
	case batch.ActVerdict:
		return c.say("Verdict", "判定"), word(c, verdictWords, batch.Verdict(act.Old)), word(c, verdictWords, batch.Verdict(act.New))
	case batch.ActSet:
		if act.Old != "" {
			return fmt.Sprintf(c.say("%s changed", "更改%s"), c.fieldLabel(act.Field)), act.Old, act.New
		}
		return c.fieldLabel(act.Field), "", act.New
	}
	return string(act.Action), act.Old, act.New
}
