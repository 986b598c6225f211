package report

import (
	"strconv"
	"strings"
	"time"

	"looplog/export/batch"
	"looplog/export/report/document"
	"looplog/storage/point"
)

const absent = "–"

var (
	verdictWords = map[batch.Verdict]batch.Text{
		batch.Pass:         {En: "Pass", Zh: "合格"},
		batch.Fail:         {En: "Fail", Zh: "不合格"},
		batch.Undetermined: {En: "Undetermined", Zh: "无法判定"},
	}
	verdictTones = map[batch.Verdict]document.Tone{batch.Pass: document.Good, batch.Fail: document.Bad, batch.Undetermined: document.Doubt}

	eventWords = map[point.EventKind]batch.Text{
		point.EventStart:          {En: "Logger started", Zh: "记录程序启动"},
		point.EventStop:           {En: "Logger stopped", Zh: "记录程序停止"},
		point.EventUncleanStop:    {En: "Logger stopped uncleanly", Zh: "记录程序异常终止"},
		point.EventDeviceLost:     {En: "Device lost", Zh: "仪表通信中断"},
		point.EventDeviceBack:     {En: "Device back", Zh: "仪表通信恢复"},
		point.EventDeviceWarning:  {En: "Device warning", Zh: "仪表警告"},
		point.EventSettingChanged: {En: "Setting changed", Zh: "参数变更"},
		point.EventBusRestarted:   {En: "Bus restarted", Zh: "总线重启"},
		point.EventClockStep:      {En: "Clock step", Zh: "系统时钟跳变"},
		point.EventDiskLow:        {En: "Disk space low", Zh: "磁盘空间不足"},
		point.EventDataDropped:    {En: "Data not stored", Zh: "数据未能保存"},
		point.EventDataRefused:    {En: "Data refused by a destination", Zh: "转发数据被拒收"},
		point.EventStoreDamaged:   {En: "Store damaged", Zh: "数据库损坏"},
		point.EventRetention:      {En: "Old data removed", Zh: "清理过期数据"},
		point.EventImport:         {En: "Data imported", Zh: "导入数据"},
		point.EventConfigChanged:  {En: "Configuration changed", Zh: "配置变更"},
	}
)

type knownField struct{ name, en, zh string }

// knownFields are shown first, in this order, and in the report's language. Others are shown as they were typed.
var knownFields = []knownField{
	{"lot", "Lot", "批号"}, {"part", "Part", "零件"}, {"product", "Product", "产品"}, {"material", "Material", "材料"},
	{"quantity", "Quantity", "数量"}, {"weight", "Weight", "重量"}, {"recipe", "Recipe", "工艺"},
	{"customer", "Customer", "客户"}, {"order", "Order", "订单号"}, {"operator", "Operator", "操作员"}, {"shift", "Shift", "班次"},
}

// say picks the report's language.
func (c *composer) say(en, zh string) string { return c.text(batch.Text{En: en, Zh: zh}) }

func (c *composer) text(t batch.Text) string { return t.In(c.options.Language) }

// word translates a stored word, or leaves one that it does not know.
func word[K ~string](c *composer, words map[K]batch.Text, key K) string {
	if t, ok := words[key]; ok {
		return c.text(t)
	}
	return string(key)
}

func (c *composer) fieldLabel(name string) string {
	for _, f := range knownFields {
		if f.name == name {
			return c.say(f.en, f.zh)
		}
	}
	return name
}

func (c *composer) checkName(check batch.Result) string { return c.text(check.Title()) }

// time writes a time in the report's zone, with its offset if that is not the one in force at the batch's start.
func (c *composer) time(t time.Time) string {
	if t.IsZero() {
		return absent
	}
	if t = t.In(c.options.Zone); offset(t) != offset(c.record.Start.In(c.options.Zone)) {
		return t.Format(time.DateTime) + " " + offset(t)
	}
	return t.Format(time.DateTime)
}

func offset(t time.Time) string { return t.Format("UTC-07:00") }

// duration drops the milliseconds of a minute or more. It never rounds up, so a short soak cannot look long enough.
func (c *composer) duration(from, to batch.Time) string {
	d := to.Sub(from.Time)
	if d >= time.Minute {
		d = d.Truncate(time.Second)
	}
	return c.text(batch.DurationText(d))
}

func (c *composer) seconds(s float64) string {
	return c.text(batch.DurationText(time.Duration(s*1000+0.5) * time.Millisecond))
}

// points names up to most points. More are given by their numbers in the table of channels, as in "No. 1–12, 15".
func (c *composer) points(names []string, most int) string {
	separator, numbers := c.say(", ", "、"), c.numbers(names)
	if len(names) <= most || len(numbers) < len(names) {
		return strings.Join(names, separator)
	}
	var runs []string
	for i := 0; i < len(numbers); i++ {
		first := i
		for i+1 < len(numbers) && numbers[i+1] == numbers[i]+1 {
			i++
		}
		if runs = append(runs, strconv.Itoa(numbers[first])); i > first {
			runs[len(runs)-1] += "–" + strconv.Itoa(numbers[i])
		}
	}
	return c.say("channels ", "通道序号 ") + strings.Join(runs, separator)
}

func orAbsent(text string) string {
	if text == "" {
		return absent
	}
	return text
}

// stamp rewrites a time that the book holds as text.
func (c *composer) stamp(text string) string {
	if t, err := time.Parse(time.RFC3339, text); err == nil {
		return c.time(t)
	}
	return text
}
