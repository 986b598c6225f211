package report

import (
	"fmt"
	"strings"
	"time"

	"looplog/export/batch"
	"looplog/export/report/document"
)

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
