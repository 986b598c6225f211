package batch

import (
	"cmp"
	"strings"
	"testing"
	"time"

	"looplog/storage/point"
)

func TestEveryMistakeIsReportedAtItsKey(t *testing.T) {
	one := num("1")
	for want, table := range map[string]interface {
		Validate(func(key, message string))
	}{
		"":                          &Check{Kind: Soak, Low: one, Min: point.Text("2h")},
		"kind":                      &Check{Kind: "sock"},
		"low min":                   &Check{Kind: Soak, Low: num("860"), High: num("840.5"), Min: num("120")},
		"(table) (table)":           &Check{Kind: Soak},
		"high min":                  &Check{Kind: Soak, High: point.Text("860"), Min: point.Text("2h"), Max: time.Hour},
		"min window points":         &Check{Kind: Limit, Low: one, Min: one, Window: time.Hour, Points: []string{"pv"}},
		"max_per_minute direction":  &Check{Kind: Ramp, Direction: "sideways"},
		"unit min z":                &Check{Kind: F0, Unit: "kW", Z: num("0")},
		"pattern_point fields":      &Check{Kind: MKT, High: one, PatternPoint: "a.b", Fields: map[string]string{"part": ""}},
		"name when max_gap (table)": &Rule{Name: "a.b", When: "running", Checks: []Check{{Name: "x"}, {Name: "x"}}},
		"point offset due":          &Calibration{Point: "rec.*", Offset: point.Bool(true), Since: "2026-02-01", Due: "2026-01-01"},
	} {
		var keys []string
		table.Validate(func(key, _ string) { keys = append(keys, cmp.Or(key, "(table)")) })
		equal(t, "keys", strings.Join(keys, " "), want)
	}
}

func TestConditions(t *testing.T) {
	for text, value := range map[string]point.Value{
		"一号炉.running":          point.Bool(true),
		" not  rec.ch1.alarm1": point.Bool(false),
		"oven.step":            num("2"),
		"oven.pv<-0.5":         num("-0.51"),
		"oven.pv <= 300":       num("300.00"),
		"oven.run_state = 2":   num("2"),
		"oven.hold == false":   point.Bool(false),
		"not oven.pv > 3":      num("3"),
		"oven.mode != 'a > b'": point.Text("idle"),
	} {
		c, err := parseCondition(text)
		holds, known := c.holds(point.Sample{Value: value})
		equal(t, text, err == nil && holds && known, true)
	}
	for _, text := range []string{
		"", "running", "oven.*", "oven.pv >", "oven.pv > hot", "oven.pv > 'a'",
		"a.b and c.d", "a.pv > 1 or b.pv > 1", "!oven.running",
	} {
		if _, err := parseCondition(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
