// This file adds the signature block that ends a report, with the digests that it covers.

package report

import (
	"fmt"
	"strings"
	"time"

	"looplog/export/batch"
	"looplog/export/report/document"
)

func (c *composer) addSigning() {
	r := c.record
	facts := document.Table{Columns: []document.Column{{Percent: 25}, {Percent: 75}}}
	for _, f := range []fact{
		{c.translate("Batch", "批次"), cell{Text: r.ID + " · " + translateKey(c, verdictNames, r.Verdict)}},
		{c.translate("Period", "起止时间"), cell{Text: c.formatPeriod()}},
		{c.translate("Began and ended", "起止方式"), cell{Text: c.describeTriggers()}},
		{c.translate("Record as of", "记录截至"), cell{Text: c.formatTime(c.lastEntryTime())}},
		{c.translate("Made by", "生成软件"), cell{Text: strings.TrimSpace("looplog " + c.options.Version)}},
		{c.translate("Head of the hash chain", "哈希链链头"), cell{Text: orPlaceholder(r.Head)}},
		{c.translate("Configuration digest", "配置摘要"), cell{Text: orPlaceholder(r.ConfigDigest)}},
		{c.translate("Data digest", "数据摘要"), cell{Text: orPlaceholder(r.Digest), Strong: true}},
	} {
		facts.Rows = append(facts.Rows, []cell{{Text: f.label, Label: true}, f.value})
	}
	c.add(document.Signing{
		Title: c.translate("Review and signatures", "审核与签字"),
		Facts: facts,
		Columns: []string{
			c.translate("Role", "职责"), c.translate("Name", "姓名"), c.translate("Signature", "签字"),
			c.translate("Date and time", "日期和时间"),
		},
		Roles: []string{c.translate("Operated by", "操作"), c.translate("Reviewed by", "审核"), c.translate("Approved by", "批准")},
		Remark: fmt.Sprintf(c.translate(
			"The digests are SHA-256. To compute the data digest again from the stored samples: looplog verify --batch %s\n"+
				"This record shows what was measured and how it compares with the checks above. It claims compliance with no standard.",
			"摘要算法为 SHA-256。可用以下命令根据存储的采样数据重新计算数据摘要：looplog verify --batch %s\n"+
				"本记录仅反映测量数据及其与上述检查项的比对结果，不构成符合任何标准的声明。"), r.ID),
	})
}

// formatPeriod is in UTC, so that it means the same wherever the report is read.
func (c *composer) formatPeriod() string {
	return fmt.Sprintf(c.translate("%s to %s UTC", "%s 至 %s（UTC）"),
		c.record.Start.UTC().Format(time.DateTime), c.record.Until.UTC().Format(time.DateTime))
}

// describeTriggers says how the batch was started and ended: by its rule or by hand.
func (c *composer) describeTriggers() string {
	describe := func(t batch.Trigger) string {
		switch t {
		case batch.ByRule:
			return fmt.Sprintf(c.translate("by the condition “%s”", "按条件“%s”自动判断"), c.record.When)
		case batch.ByHand:
			return c.translate("by hand", "人工录入")
		}
		return placeholder
	}
	if c.record.StartedBy == c.record.EndedBy {
		return describe(c.record.StartedBy)
	}
	return describe(c.record.StartedBy) + c.translate("; ", "；") + describe(c.record.EndedBy)
}
