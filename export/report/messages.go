// This file holds the translations of verdicts, events and field names, and picks the report's language.

package report

import (
	"looplog/export/batch"
	"looplog/export/report/document"
	"looplog/storage/point"
)

var (
	verdictNames = map[batch.Verdict]batch.Text{
		batch.Pass:         {En: "Pass", Zh: "合格"},
		batch.Fail:         {En: "Fail", Zh: "不合格"},
		batch.Undetermined: {En: "Undetermined", Zh: "无法判定"},
	}
	verdictTones = map[batch.Verdict]document.Tone{
		batch.Pass:         document.Good,
		batch.Fail:         document.Bad,
		batch.Undetermined: document.Doubt,
	}

	eventNames = map[point.EventKind]batch.Text{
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

// translate returns the text that is in the report's language.
func (c *composer) translate(en, zh string) string {
	return c.translateText(batch.Text{En: en, Zh: zh})
}

func (c *composer) translateText(t batch.Text) string { return t.In(c.options.Language) }

// translateKey returns the translation of a stored key, or the key itself if it has none.
func translateKey[K ~string](c *composer, translations map[K]batch.Text, key K) string {
	if t, ok := translations[key]; ok {
		return c.translateText(t)
	}
	return string(key)
}

func (c *composer) fieldLabel(name string) string {
	for _, f := range knownFields {
		if f.name == name {
			return c.translate(f.en, f.zh)
		}
	}
	return name
}

func (c *composer) checkName(check batch.Result) string { return c.translateText(check.Title()) }
