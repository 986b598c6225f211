// This file reads a column's heading: its role, its unit, and the names of its device and point.

package csvimport

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"looplog/export/internal/csvcell"
)

// role is what a column holds, going by its heading.
type role int

const (
	roleNone role = iota // a point's samples
	roleTime
	roleOffset
	roleDevice
	rolePoint
	roleValue
	roleUnit
	roleQuality
	roleIgnored // says nothing about the plant
	numRoles
)

// headingKey reduces a heading to its letters and digits in lower case, and drops what follows in brackets.
func headingKey(heading string) string {
	heading = width.Fold.String(heading)
	if i := strings.IndexAny(heading, "(["); i > 0 {
		heading = heading[:i]
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

func roleOf(heading string) role {
	switch headingKey(heading) {
	case "time", "date", "datetime", "dateandtime", "timedate",
		"timestamp", "localtime", "timeutc", "utc", "ts", "epoch", "unixtime",
		"时间", "日期", "日期时间", "时间日期", "时刻", "时间戳", "记录时间", "采集时间", "采样时间",
		"時間", "時刻", "日時", "日付", "年月日", "zeit", "datum", "uhrzeit", "datumzeit", "zeitstempel", "heure", "fecha", "hora":
		return roleTime
	case "utcoffset":
		return roleOffset
	case "device", "设备":
		return roleDevice
	case "point", "tag", "tagname", "channel", "测点", "通道":
		return rolePoint
	case "value", "值", "数值", "値":
		return roleValue
	case "unit", "units", "单位", "単位", "einheit":
		return roleUnit
	case "quality", "质量":
		return roleQuality
	case csvcell.ImportedHeading, "no", "index", "row", "序号":
		return roleIgnored
	}
	if heading == "#" {
		return roleIgnored
	}
	return roleNone
}

// isSummary reports whether a word labels a row that sums up the others.
func isSummary(label string) bool {
	switch strings.TrimPrefix(headingKey(label), "grand") {
	case "total", "totals", "subtotal", "sum", "min", "minimum", "max", "maximum", "avg", "ave", "average", "mean", "count",
		"end", "endofdata", "endoffile", "eof", "summe", "合计", "总计", "合計", "平均", "平均值", "平均値", "最大", "最大值", "最大値", "最小", "最小值", "最小値":
		return true
	}
	return false
}

// splitUnit splits a heading such as "pv [°C]", "炉温（℃）" or "pv/°C" into name and unit.
func splitUnit(heading string) (name, unit string) {
	if rest, ok := strings.CutSuffix(heading, "]"); ok {
		depth := 0
		for i := len(rest) - 1; i >= 0; i-- {
			depth += boolToInt(rest[i] == ']') - boolToInt(rest[i] == '[')
			if depth >= 0 {
				continue
			}
			unit = rest[i+1:]
			if i > 0 && rest[i-1] != ' ' && strings.Trim(unit, "0123456789") == "" { // TC[1]
				return heading, ""
			}
			return strings.TrimSpace(rest[:i]), unit
		}
	}
	for _, marks := range [][2]string{{"(", ")"}, {"（", "）"}, {"(", "）"}, {"（", ")"}, {"【", "】"}, {"/", ""}, {" ", ""}} {
		rest, closed := strings.CutSuffix(heading, marks[1])
		i := strings.LastIndex(rest, marks[0])
		if marks[0] == "/" {
			i = strings.Index(rest, "/")
		}
		if !closed || i < 0 {
			continue
		}
		// Without brackets a lone letter is more often a zone, as in "Zone A".
		unit = strings.TrimSpace(rest[i+len(marks[0]):])
		if marks[1] == "" && strings.ContainsAny(unit, "°℃℉%") && csvcell.IsUnit(unit) ||
			marks[1] != "" && csvcell.IsUnit(unit) || marks[0] == "/" && len(unit) > 1 && csvcell.IsUnit(unit) {
			return strings.TrimSpace(rest[:i]), unit
		}
	}
	return heading, ""
}

// unitOfCell returns the unit in a cell of a row of units.
func unitOfCell(text string) string {
	if name, unit := splitUnit(text); name == "" {
		text = unit
	}
	if text == "-" {
		return ""
	}
	return text
}

// pointName turns a heading into a valid point name.
func pointName(heading string) string {
	words := strings.FieldsFunc(csvcell.Normalize(heading), func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
	name := strings.NewReplacer("*", "_", `\`, "_").Replace(strings.Join(words, " "))
	parts := slices.DeleteFunc(strings.Split(name, "."), func(part string) bool { return part == "" })
	return strings.TrimSpace(strings.Join(parts, "."))
}

// splitDevice returns what may be a device's name ahead of a point's: "oven1" of "oven1.pv",
// but nothing of "ch3.pv", "No.1" or "Temp. top".
func splitDevice(name string) (device, rest string) {
	device, rest, _ = strings.Cut(name, ".")
	number, channel := strings.CutPrefix(strings.ToLower(device), "ch")
	if rest == "" || rest[0] == ' ' || rest[0]-'0' < 10 || channel && number != "" && strings.Trim(number, "0123456789") == "" {
		return "", name
	}
	return device, rest
}
