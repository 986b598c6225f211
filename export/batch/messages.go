// This file holds a record's messages in English and Chinese, and formats the numbers and durations in them.

package batch

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"looplog/storage/point"
)

// The reasons of the entries that looplog makes itself.
const (
	whyRebuild      = "batch rebuild"
	whyImport       = "found in an import"
	whyEndSeen      = "further samples show the end"
	whyClockSetBack = "the clock is before the start"
)

var whyInChinese = map[string]string{
	whyRebuild: "按历史数据重建", whyImport: "由导入数据识别", whyEndSeen: "后续样本表明了结束时间", whyClockSetBack: "时钟早于批次开始时间",
}

// Every message of a record, in English and Chinese.
var (
	msgNoValue         = Text{"no value", "无数值"}
	msgMinutes         = Text{"%v min", "%v 分钟"}
	msgBetween         = Text{"%v to %v", "%v 至 %v"}
	msgAtLeast         = Text{"at least %v", "不低于 %v"}
	msgAtMost          = Text{"at most %v", "不高于 %v"}
	msgAtLeastDuration = Text{"at least %v", "至少 %v"}
	msgAtMostDuration  = Text{"at most %v", "至多 %v"}

	msgNeverRead    = Text{"%v has no good sample", "%v 没有任何有效样本"}
	msgDataMissing  = Text{"%v has no good data for %v", "%v 有 %v缺少有效数据"}
	msgTooSparse    = Text{"no two good samples of %v follow each other within max_gap (%v)", "%v 的相邻有效样本间隔均超过 max_gap（%v）"}
	msgStillOpen    = Text{"the batch is still open", "批次尚未结束"}
	msgClockStepped = Text{"the clock was stepped during the batch", "批次期间时钟发生跳变"}
	msgStartUnseen  = Text{"the batch began while nothing was recorded", "批次开始于记录中断期间"}
	msgEndUnseen    = Text{"the batch ended while nothing was recorded", "批次结束于记录中断期间"}

	msgUnknownKind = Text{"This version of looplog does not know the check %v.", "此版本的 looplog 不支持 %v 检查。"}
	msgUnitChanged = Text{
		"The unit of %v changed from %v to %v during the batch, so the unit of the limits or the offset is not known.",
		"批次期间 %v 的单位由 %v 变为 %v，无法确定限值或修正值的单位。",
	}
	msgUnitsDiffer = Text{
		"The points are in different units (%v and %v), and the check has no unit key to say which its limits are in.",
		"各测点单位不同（%v 和 %v），而该检查未用 unit 指明限值的单位。",
	}
	msgWrongUnit       = Text{"%v is in %v, which cannot be converted to %v.", "%v 的单位是 %v，无法换算为 %v。"}
	msgUnitAssumed     = Text{"%v has no unit and was taken to be in %v.", "%v 没有单位，按 %v 处理。"}
	msgUnitImplausible = Text{"%v has no unit and read %v, too high to be taken for %v.", "%v 没有单位，且读数 %v 过高，不能按 %v 处理。"}

	msgSoakRequired    = Text{"%v for %v", "%v，保持时间：%v"}
	msgSoakMet         = Text{"The longest soak lasted %v; the requirement is %v.", "最长连续保温 %v，要求：%v。"}
	msgSoakShort       = Text{"The longest soak lasted %v, less than the %v required.", "最长连续保温 %v，少于要求的 %v。"}
	msgSoakShortAnyway = Text{
		"The longest soak lasted %v, and would fall short of the %v required even if all missing data were in the band.",
		"最长连续保温 %v；即使缺失的数据全部在范围内，也达不到要求的 %v。",
	}
	msgSoakLong       = Text{"The longest soak lasted %v, more than the %v allowed.", "最长连续保温 %v，超过允许的 %v。"}
	msgSoakMaybeShort = Text{
		"The samples prove a soak of %v against the %v required, and it may have been longer: %v.",
		"样本可证实的保温时间为 %v，要求为 %v；实际可能更长：%v。",
	}
	msgSoakMaybeLong = Text{
		"The samples prove a soak of %v, but it may have passed the %v allowed: %v.",
		"样本可证实的保温时间为 %v，但实际可能超过允许的 %v：%v。",
	}

	msgLimitRequired     = Text{"%v throughout", "全程：%v"}
	msgLimitMet          = Text{"Every sample was within the limits (%v).", "所有样本均在限值内（%v）。"}
	msgLimitExceeded     = Text{"The samples show %v from the limits (%v); %v reached %v.", "样本显示 %v（限值：%v）；%v 达到 %v。"}
	msgLimitUndetermined = Text{
		"No sample was outside the limits, but an excursion cannot be ruled out: %v.",
		"没有样本超限，但不能排除超限：%v。",
	}

	msgRampRequired = map[string]Text{
		"":     {"at most %v over %v", "不超过 %v（窗口 %v）"},
		"up":   {"rising at most %v over %v", "上升速率不超过 %v（窗口 %v）"},
		"down": {"falling at most %v over %v", "下降速率不超过 %v（窗口 %v）"},
	}
	msgRampMet          = Text{"The steepest rate was %v, within the %v allowed.", "最大速率为 %v，未超过允许的 %v。"}
	msgRampSteep        = Text{"%v changed at %v, faster than the %v allowed.", "%v 的变化速率达到 %v，超过允许的 %v。"}
	msgRampUndetermined = Text{"The samples show no rate above %v, but one cannot be ruled out: %v.", "样本中没有超过 %v 的速率，但不能排除：%v。"}
	msgRampNoWindow     = Text{"The samples span less than the window of %v, so there is no rate.", "样本的时间跨度小于 %v的窗口，无法计算速率。"}

	msgF0Required     = Text{"at least %v (reference %v, z = %v)", "至少 %v（基准温度 %v，z = %v）"}
	msgF0Met          = Text{"F0 at the coldest point was %v; the requirement is at least %v.", "最冷点的 F0 为 %v，要求至少 %v。"}
	msgF0Short        = Text{"F0 at %v was %v, less than the %v required.", "%v 的 F0 为 %v，少于要求的 %v。"}
	msgF0Undetermined = Text{
		"The samples prove an F0 of %v against the %v required, and it may have been more: %v.",
		"样本可证实的 F0 为 %v，要求为 %v；实际可能更高：%v。",
	}

	msgMKTMet          = Text{"The mean kinetic temperature was %v; the requirement is %v.", "平均动力学温度为 %v，要求：%v。"}
	msgMKTOutside      = Text{"The mean kinetic temperature of %v was %v; the requirement is %v.", "%v 的平均动力学温度为 %v，不符合要求（%v）。"}
	msgMKTUndetermined = Text{
		"The mean kinetic temperature may have been inside or outside the limits: %v.",
		"无法确定平均动力学温度是否在限值内：%v。",
	}

	msgOtherPattern   = Text{"This check is for pattern %v, which did not run.", "该检查仅适用于程序 %v，本批次未运行该程序。"}
	msgOtherField     = Text{"This check is only for batches whose %v is %v.", "该检查仅适用于 %v 为 %v 的批次。"}
	msgPatternUnknown = Text{
		"This check is for pattern %v, and the samples do not show whether that ran.",
		"该检查仅适用于程序 %v，而样本无法表明是否运行了该程序。",
	}
	msgFieldUnknown = Text{
		"This check is for batches whose %v is %v, and that field has not been given.",
		"该检查仅适用于 %v 为 %v 的批次，而该字段尚未填写。",
	}

	msgBatchPassed       = Text{"Every check passed.", "所有检查均合格。"}
	msgBatchFailed       = Text{"The load did not meet these checks: %v.", "不合格的检查：%v。"}
	msgBatchUndetermined = Text{"No check failed, but these could not be decided: %v.", "没有不合格的检查，但以下检查无法判定：%v。"}
	msgBatchOpen         = Text{"The batch is still open.", "批次尚未结束。"}
	msgBatchUnchecked    = Text{"No check applies to this batch, so nothing was judged.", "没有适用于本批次的检查，因此未作判定。"}
	msgBatchAltered      = Text{
		"The batch did not pass when it was judged, and its samples have changed since.",
		"该批次判定时未获合格，此后其样本发生了变化。",
	}

	msgImported     = Text{"Some samples were imported from a file; looplog did not measure them.", "部分样本由文件导入，并非 looplog 实测。"}
	msgOverdue      = Text{"The calibration of %v was due on %v, before this batch ended.", "%v 的校准已于 %v 到期，早于本批次结束。"}
	msgFailedBefore = Text{"This batch had the verdict fail before; the history shows what changed.", "该批次曾被判定为不合格；变更情况见历史记录。"}
	msgOverlapsFail = Text{
		"The batch %v covers some of the same time on this equipment, and failed.",
		"同一设备的批次 %v 与本批次时间重叠，且判定为不合格。",
	}
	msgDigestChanged = Text{
		"The samples differ from those on which the verdict was entered (digest %v). Run looplog verify.",
		"样本与录入判定时的样本（摘要 %v）不一致。请运行 looplog verify。",
	}
	msgEntriesLost = Text{
		"An entry made since this batch began is damaged or removed, so a field, note or correction may be missing. Run looplog verify.",
		"本批次开始后录入的某条记录已损坏或被删除，字段、备注或更正可能缺失。请运行 looplog verify。",
	}
	msgStartUncertain = Text{"The start is uncertain: the batch began while nothing was recorded.", "开始时间不确定：批次开始于记录中断期间。"}
	msgEndUncertain   = Text{"The end is uncertain: the batch ended while nothing was recorded.", "结束时间不确定：批次结束于记录中断期间。"}
	msgTimeRepeated   = Text{
		"After this batch was judged, the clock was set back across it. What was logged from then on is not part of this record.",
		"本批次判定之后，时钟曾被回拨至批次结束之前；此后记录的数据不计入本记录。",
	}
	msgClockWarning = Text{
		"The clock was stepped during the batch; the time concerned counts as missing data.",
		"批次期间时钟发生跳变；相关时段按数据缺失处理。",
	}

	msgKind = map[Kind]Text{
		Soak: {"Soak", "保温"}, Limit: {"Limit", "限值"}, Ramp: {"Ramp", "升降温速率"}, F0: {"F0", "F0 值"}, MKT: {"MKT", "平均动力学温度"},
	}
	msgCause = map[string]Text{
		causeNoData:                {"no data", "无数据"},
		causeClockStep:             {"clock step", "时钟跳变"},
		causeUncertainEnd:          {"the batch may have ended", "批次可能已结束"},
		point.OverRange.String():   {"over range, or a broken sensor", "超量程上限或传感器断线"},
		point.UnderRange.String():  {"under range", "超量程下限"},
		point.Burnout.String():     {"sensor burnout", "传感器断线"},
		point.Invalid.String():     {"invalid reading", "读数无效"},
		point.DeviceError.String(): {"instrument error", "仪表报错"},
		point.NoResponse.String():  {"no response", "无应答"},
	}
)

// format fills in a message's verbs. An argument that is a Text is inserted in the matching language.
func (t Text) format(args ...any) Text {
	en, zh := make([]any, len(args)), make([]any, len(args))
	for i, arg := range args {
		en[i], zh[i] = arg, arg
		if text, ok := arg.(Text); ok {
			en[i], zh[i] = text.En, text.Zh
		}
	}
	return Text{fmt.Sprintf(t.En, en...), fmt.Sprintf(t.Zh, zh...)}
}

func untranslated(s string) Text { return Text{s, s} }

func joinSentences(a, b Text) Text { return Text{a.En + " " + b.En, a.Zh + b.Zh} }

func joinNames(names []Text) Text {
	all := names[0]
	for _, name := range names[1:] {
		all = Text{all.En + ", " + name.En, all.Zh + "、" + name.Zh}
	}
	return all
}

// Title returns the check's name, translated if it is one that checks get by default, such as "soak 2".
func (o Outcome) Title() Text {
	rest, ok := strings.CutPrefix(o.Name, string(o.Kind))
	if kind, known := msgKind[o.Kind]; ok && known && strings.Trim(rest, " 0123456789") == "" {
		return Text{kind.En + rest, kind.Zh + rest}
	}
	return untranslated(o.Name)
}

// WhyText translates the reason of an entry that looplog made itself.
func WhyText(why string) Text { return Text{why, cmp.Or(whyInChinese[why], why)} }

func withUnit(number, unit string) string { return strings.TrimSpace(number + " " + unit) }

// formatNumber writes x with at most the given decimals. It uses more if rounding would put x on a limit or on the
// other side of one.
func formatNumber(x float64, decimals int, limits ...point.Value) string {
	text := strconv.FormatFloat(x, 'f', decimals, 64)
	rounded, _ := strconv.ParseFloat(text, 64)
	for _, limit := range limits {
		if l := limit.Float(); decimals < 9 && !nearlyEqual(x, l) && (rounded-l)*(x-l) <= 0 {
			return formatNumber(x, decimals+1, limits...)
		}
	}
	if rounded == 0 {
		return "0"
	}
	return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
}

// DurationText writes a length of time as hours, minutes and seconds, to the millisecond.
func DurationText(d time.Duration) Text { return millisText(d.Milliseconds()) }

func millisText(ms int64) Text {
	var en, zh []string
	part := func(number, english, chinese string) {
		en, zh = append(en, number+" "+english), append(zh, number+" "+chinese)
	}
	hours := ms / (60 * msPerMinute)
	minutes := ms / msPerMinute % 60
	rest := ms % msPerMinute
	if hours > 0 {
		part(strconv.FormatInt(hours, 10), "h", "小时")
	}
	if minutes > 0 {
		part(strconv.FormatInt(minutes, 10), "min", "分钟")
	}
	if rest > 0 || ms == 0 {
		part(formatNumber(seconds(rest), 3), "s", "秒")
	}
	return Text{strings.Join(en, " "), strings.Join(zh, " ")}
}

func bandText(c Check, unit string) Text {
	switch {
	case !present(c.High):
		return msgAtLeast.format(withUnit(c.Low.String(), unit))
	case !present(c.Low):
		return msgAtMost.format(withUnit(c.High.String(), unit))
	}
	return msgBetween.format(c.Low, withUnit(c.High.String(), unit))
}

func durationRangeText(minLength, maxLength int64) Text {
	switch {
	case maxLength == 0:
		return msgAtLeastDuration.format(millisText(minLength))
	case minLength == 0:
		return msgAtMostDuration.format(millisText(maxLength))
	}
	return msgBetween.format(millisText(minLength), millisText(maxLength))
}

func excursionsText(n int) Text {
	if n == 1 {
		return Text{"1 excursion", "1 次超限"}
	}
	return Text{"%v excursions", "%v 次超限"}.format(n)
}
