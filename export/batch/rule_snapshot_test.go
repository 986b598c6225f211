package batch

import (
	"testing"
	"time"

	"looplog/storage/point"
)

// Stored batches hold this JSON and its digest. A new key must leave it unchanged for a rule that does not use the key.
func TestARuleWithEveryKeyIsStoredAsReleased(t *testing.T) {
	rule := Rule{
		Name: "oven", When: "oven.running", Debounce: time.Second, MinLength: time.Minute,
		Points: []string{"oven.*"}, MaxGap: 3 * time.Second,
		Checks: []Check{
			{
				Kind: Soak, Name: "hold", Points: []string{"oven.pv"}, Unit: "°C",
				Low: num("840"), High: num("860.0"), Min: point.Text("10m"), Max: time.Hour,
				Pattern: new(3), Fields: map[string]string{"part": "A-100"},
			},
			{Kind: Ramp, MaxPerMinute: num("5"), Direction: "up"},
			{Kind: F0, Min: num("8"), Reference: num("121.1"), Z: num("10")},
		},
	}
	calibration := Calibration{Point: "oven.pv", Offset: num("-0.4"), Certificate: "C1", Since: "2026-01-01", Due: "2027-01-01"}
	got, err := newRuleSnapshot(rule, []Calibration{calibration}, "2026-03-01").encode()
	if err != nil {
		t.Fatal(err)
	}
	const want = `{"rule":{"name":"oven","when":"oven.running","debounce_ns":1000000000,"min_length_ns":60000000000,` +
		`"points":["oven.*"],"max_gap_ns":3000000000,"checks":[` +
		`{"kind":"soak","name":"hold","points":["oven.pv"],"unit":"°C","low":840,"high":860.0,` +
		`"min":"10m","max_ns":3600000000000,"pattern":3,"pattern_point":"oven.pattern","fields":{"part":"A-100"}},` +
		`{"kind":"ramp","name":"ramp","max_per_minute":5,"window_ns":60000000000,"direction":"up"},` +
		`{"kind":"f0","name":"f0","min":8,"reference":121.1,"z":10}]},` +
		`"calibrations":[{"point":"oven.pv","offset":-0.4,"certificate":"C1","since":"2026-01-01","due":"2027-01-01"}]}`
	equal(t, "snapshot", string(got), want)
}
