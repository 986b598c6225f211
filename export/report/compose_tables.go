// This file builds tables, and adds those that follow the charts: channels, calibrations, skipped checks, excursions,
// steps, alarms, changes, gaps, events, notes and history.

package report

import (
	"fmt"
	"strconv"

	"looplog/export/batch"
	"looplog/export/report/document"
	"looplog/storage/point"
)

// column is a table column's heading in each language, and its percentage of the width: negative to align it right.
type column struct {
	en, zh  string
	percent int
}

func (c *composer) newTable(columns ...column) document.Table {
	var t document.Table
	for _, col := range columns {
		t.Columns = append(t.Columns, document.Column{
			Title:   c.translate(col.en, col.zh),
			Percent: max(col.percent, -col.percent),
			Right:   col.percent < 0,
		})
	}
	return t
}

// addSection adds a table under its heading. For an empty table it says so, or a reader might suspect a missing page.
func (c *composer) addSection(heading string, t document.Table, omitted int) {
	c.add(document.Heading{Text: heading})
	if len(t.Rows) == 0 {
		c.add(document.Paragraph{Text: c.translate("None recorded.", "无记录。")})
	} else {
		c.add(t)
	}
	if omitted > 0 {
		c.add(document.Notice{Text: fmt.Sprintf(c.translate("%d more are not listed.", "另有 %d 条未列出。"), omitted)})
	}
}

// addOptionalSection adds a section only if its table has rows. It is for sections that most batches do not need.
func (c *composer) addOptionalSection(heading string, t document.Table, omitted int) {
	if len(t.Rows) > 0 {
		c.addSection(heading, t, omitted)
	}
}

func textCells(values ...string) []cell {
	cells := make([]cell, len(values))
	for i, v := range values {
		cells[i].Text = orPlaceholder(v)
	}
	return cells
}

func (c *composer) addChannels() {
	t := c.newTable(column{"No.", "序号", 5}, column{"Point", "测点", 18}, column{"Instrument", "仪表", 15}, column{"Unit", "单位", 7},
		column{"Resolution", "分辨力", -10}, column{"Min", "最小值", -9}, column{"Mean", "平均值", -9}, column{"Max", "最大值", -9},
		column{"Good samples", "有效样本", -10}, column{"Bad samples", "异常样本", -8})
	var coarse []string
	for i, ch := range c.record.Channels {
		row := textCells(strconv.Itoa(i+1), ch.Point, ch.Model, ch.Unit, ch.Resolution.String(),
			ch.Raw.Min.String(), ch.Raw.Mean.String(), ch.Raw.Max.String(),
			strconv.FormatInt(ch.Good, 10), strconv.FormatInt(ch.Bad, 10))
		row[9].Strong = ch.Bad > 0
		if ch.Imported {
			row[2].Detail = c.translate("imported data", "导入数据")
		}
		if ch.Calibration != nil {
			row[1].Detail = c.translate("with calibration offset", "校准修正后")
			row[5].Detail = ch.Corrected.Min.String()
			row[6].Detail = ch.Corrected.Mean.String()
			row[7].Detail = ch.Corrected.Max.String()
		}
		if readsWholeDegrees(ch) {
			row[4].Text = "* " + row[4].Text
			coarse = append(coarse, ch.Point)
		}
		t.Rows = append(t.Rows, row)
	}
	c.addSection(c.translate("Channels", "测量通道"), t, 0)
	if len(t.Rows) > 0 {
		c.add(document.Paragraph{Text: c.samplingNote(len(coarse) > 0)})
	}
}

func readsWholeDegrees(ch batch.Channel) bool {
	_, isTemperature := batch.Convert(0, ch.Unit, "°C")
	return isTemperature && ch.Role == batch.Measured && ch.Resolution.Float() >= 1
}

// samplingNote says how often the measured channels were read.
func (c *composer) samplingNote(wholeDegrees bool) string {
	var interval, longestGap float64
	for _, ch := range c.record.Channels {
		if ch.Role == batch.Measured {
			interval = max(interval, ch.Interval)
			longestGap = max(longestGap, ch.LongestGap)
		}
	}
	text := fmt.Sprintf(c.translate("Samples more than %s apart count as a gap.", "采样间隔超过 %s即视为数据缺失。"),
		c.formatSeconds(c.record.MaxGap))
	if c.record.GapByPace {
		text = fmt.Sprintf(c.translate(
			"Samples more than %s apart count as a gap; that limit comes from their pace, and is less for faster channels.",
			"采样间隔超过 %s即视为数据缺失；该限值按采样周期确定，较快的通道限值更小。"), c.formatSeconds(c.record.MaxGap))
	}
	if interval > 0 {
		text = fmt.Sprintf(c.translate(
			"The slowest measured channel was read every %s on average; the longest time between two good samples was %s. ",
			"最慢测量通道的平均采样间隔为 %s；相邻有效样本的最大间隔为 %s。"), c.formatSeconds(interval), c.formatSeconds(longestGap)) + text
	}
	if wholeDegrees {
		text += c.translate("\n* The instrument reads whole degrees only.", "\n* 该仪表的读数仅精确到整数度。")
	}
	return text
}

func (c *composer) addCalibrations() {
	t := c.newTable(column{"Point", "测点", 23}, column{"Offset", "修正值", 15},
		column{"Certificate", "校准证书", 42}, column{"Due", "有效期至", 20})
	for _, ch := range c.record.Channels {
		if ch.Calibration == nil {
			continue
		}
		offset := ch.Calibration.Offset.String() + " " + ch.Unit
		if ch.Calibration.Offset.Counts() > 0 {
			offset = "+" + offset
		}
		row := textCells(ch.Point, offset, ch.Calibration.Certificate, string(ch.Calibration.Due))
		if ch.Overdue {
			row[3].Text += c.translate(" overdue", " 已过期")
			row[3].Tone = document.Bad
		}
		t.Rows = append(t.Rows, row)
	}
	c.addOptionalSection(c.translate("Calibration", "校准修正"), t, 0)
}

func (c *composer) addSkippedChecks() {
	t := c.newTable(column{"Check", "检查项", 21}, column{"Required", "要求", 31}, column{"Reason", "原因", 48})
	for _, check := range c.record.Skipped {
		t.Rows = append(t.Rows, textCells(c.checkName(check), c.translateText(check.Required), c.translateText(check.Reason)))
	}
	c.addOptionalSection(c.translate("Checks that do not apply to this batch", "不适用于本批次的检查项"), t, 0)
}

// newPeriodTable returns a table whose first columns are From, To and Duration.
func (c *composer) newPeriodTable(columns ...column) document.Table {
	return c.newTable(append([]column{{"From", "开始", 18}, {"To", "结束", 18}, {"Duration", "持续时间", 17}}, columns...)...)
}

// periodRow returns a row for a table from newPeriodTable.
func (c *composer) periodRow(from, to batch.Time, more ...string) []cell {
	return textCells(append([]string{c.formatTime(from.Time), c.formatTime(to.Time), c.formatDuration(from, to)}, more...)...)
}

func (c *composer) addExcursions() {
	t := c.newPeriodTable(column{"Check", "检查项", 15}, column{"Point", "测点", 19}, column{"Peak", "极值", -13})
	omitted := 0
	for _, check := range c.record.Checks {
		for _, e := range check.Excursions {
			peak := strconv.FormatFloat(e.Peak, 'g', 10, 64) + " " + check.BandUnit
			t.Rows = append(t.Rows, c.periodRow(e.From, e.To, c.checkName(check), e.Point, peak))
		}
		if check.Kind == batch.Limit && check.Value != nil {
			omitted += int(*check.Value) - len(check.Excursions)
		}
	}
	c.addOptionalSection(c.translate("Excursions", "超限记录"), t, omitted)
}

func (c *composer) addSteps() {
	t := c.newPeriodTable(column{"Device", "仪表", 23}, column{"Pattern", "程序号", -12}, column{"Step", "段号", -12})
	for _, s := range c.record.Steps {
		t.Rows = append(t.Rows, c.periodRow(s.From, s.To, s.Device, s.Pattern.String(), s.Step.String()))
	}
	c.addSection(c.translate("Program steps", "程序段"), t, c.record.Omitted.Steps)
}

func (c *composer) addAlarms() {
	t := c.newPeriodTable(column{"Alarm", "报警", 47})
	for _, a := range c.record.Alarms {
		row := c.periodRow(a.From, a.To, a.Point)
		if a.Ongoing {
			row[1].Detail = c.translate("still on", "仍未解除")
		}
		t.Rows = append(t.Rows, row)
	}
	c.addSection(c.translate("Alarms", "报警记录"), t, c.record.Omitted.Alarms)
}

func (c *composer) addChanges() {
	t := c.newTable(column{"Time", "时间", 18}, column{"Kind", "类别", 18}, column{"Point", "测点", 28},
		column{"Old", "变更前", 18}, column{"New", "变更后", 18})
	for _, change := range c.record.Changes {
		kind := c.translate("Mode", "运行状态")
		if change.Setting {
			kind = c.translate("Setting", "参数")
		}
		t.Rows = append(t.Rows, textCells(c.formatTime(change.Time.Time), kind, change.Point,
			c.formatState(change.Old), c.formatState(change.New)))
	}
	c.addSection(c.translate("Mode and setting changes", "运行状态与参数变更"), t, c.record.Omitted.Changes)
}

func (c *composer) formatState(value string) string {
	switch value {
	case "true":
		return c.translate("on", "开")
	case "false":
		return c.translate("off", "关")
	}
	return value
}

func (c *composer) addGaps() {
	const maxPoints = 3
	t := c.newPeriodTable(column{"Points", "测点", 21}, column{"Cause", "原因", 18}, column{"Bad samples", "异常样本", -8})
	for _, g := range c.record.Gaps {
		t.Rows = append(t.Rows, c.periodRow(g.From, g.To, c.formatPoints(g.Points, maxPoints),
			c.translateText(g.Reason), strconv.FormatInt(g.Bad, 10)))
	}
	c.addSection(c.translate("Gaps and bad samples", "数据缺失与异常样本"), t, c.record.Omitted.Gaps)
}

func (c *composer) addEvents() {
	t := c.newTable(column{"Time", "时间", 18}, column{"Event", "事件", 22}, column{"Device", "仪表", 13}, column{"Message", "日志原文", 47})
	for _, e := range c.record.Events {
		if e.Kind != point.EventSettingChanged { // those are among the changes
			t.Rows = append(t.Rows, textCells(c.formatTime(e.Time), translateKey(c, eventNames, e.Kind), e.Device, e.Message))
		}
	}
	c.addOptionalSection(c.translate("Logger events", "记录程序事件"), t, c.record.Omitted.Events)
}

func (c *composer) addNotes() {
	t := c.newTable(column{"Time", "时间", 18}, column{"By", "记录人", 15}, column{"Note", "内容", 67})
	for _, n := range c.record.Notes {
		t.Rows = append(t.Rows, textCells(c.formatTime(n.Time.Time), n.Who, n.Text))
	}
	c.addSection(c.translate("Notes", "备注"), t, 0)
}

func (c *composer) addHistory() {
	t := c.newTable(column{"Time", "时间", 18}, column{"By", "记录人", 12}, column{"Entry", "事项", 18},
		column{"Old", "原值", 15}, column{"New", "新值", 19}, column{"Why", "原因", 18})
	for _, act := range c.record.History {
		if act.Action == batch.ActNote {
			continue
		}
		entry, old, value := c.describeEntry(act)
		who, why := act.Who, act.Why
		if act.Automatic {
			who, why = "looplog", c.translateText(batch.WhyText(why))
		}
		row := textCells(c.formatTime(act.Time.Time), who, entry, old, value, why)
		row[2].Strong = act.Old != ""
		t.Rows = append(t.Rows, row)
	}
	c.addSection(c.translate("Entries and corrections", "录入与更正记录"), t, 0)
}

func (c *composer) describeEntry(act batch.Act) (entry, old, value string) {
	switch act.Action {
	case batch.ActStart:
		return c.translate("Start", "批次开始"), c.reformatTime(act.Old), c.reformatTime(act.New)
	case batch.ActEnd:
		return c.translate("End", "批次结束"), c.reformatTime(act.Old), c.reformatTime(act.New)
	case batch.ActVerdict:
		return c.translate("Verdict", "判定"),
			translateKey(c, verdictNames, batch.Verdict(act.Old)), translateKey(c, verdictNames, batch.Verdict(act.New))
	case batch.ActSet:
		if act.Old != "" {
			return fmt.Sprintf(c.translate("%s changed", "更改%s"), c.fieldLabel(act.Field)), act.Old, act.New
		}
		return c.fieldLabel(act.Field), "", act.New
	}
	return string(act.Action), act.Old, act.New
}
