package batch

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestWithNoMaxGapAPointsOwnIntervalDecides(t *testing.T) {
	rule := Rule{Name: "oven", When: "oven.running", Points: []string{"oven.pv"}, Checks: []Check{{Kind: Limit, High: num("900")}}}
	rule.SetDefaults()
	for name, c := range map[string]struct {
		step   time.Duration
		pv     string
		want   Verdict
		maxGap float64
	}{
		"a file of five-minute rows":     {5 * time.Minute, "850*32", Pass, 750},
		"one row is missing":             {5 * time.Minute, "850*9 - 850*22", Pass, 750},
		"two rows are missing":           {5 * time.Minute, "850*9 -*2 850*21", Undetermined, 750},
		"a second apart, with a restart": {time.Second, "850*9 -*9 850*14", Pass, 10},
		"a second apart, with an outage": {time.Second, "850*9 -*10 850*13", Undetermined, 10},
		"outages do not widen max_gap":   {time.Minute, "- 850*2 -*9 850 -*9 850 -*7 850", Undetermined, 150},
	} {
		f := newFixture(t, rule)
		f.importScans(merge(curve("oven.running", c.step, "false true*30 false"), curve("oven.pv", c.step, c.pv)))
		r := f.record(f.rebuildAll()[0].ID)
		equal(t, name, fmt.Sprint(r.Verdict, r.MaxGap, r.StartUncertain, r.EndUncertain), fmt.Sprint(c.want, c.maxGap, false, false))
	}
}

func TestAMaxGapBelowTheIntervalIsNamedAsTheCause(t *testing.T) {
	scans := curve("oven.pv", time.Minute, "850*5")
	r := scenario{checks: []Check{soakCheck("2m")}, maxGap: 10 * time.Second, batch: endingAt(sec(300)), scans: scans}.record()
	equal(t, r.Checks[0].Reason.En, strings.Contains(r.Checks[0].Reason.En, "within max_gap (10 s)"), true)
}
