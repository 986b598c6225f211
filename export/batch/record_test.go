package batch

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"looplog/storage/point"
)

func TestARecordTellsWhatHappened(t *testing.T) {
	rule := ovenRule(soakCheck("2s"))
	rule.Points = []string{"oven.pv", "oven.sp", "rec.ch1.pv"}
	f := newFixture(t, rule)
	perSecond := func(name, spec string) []point.Scan { return curve(name, time.Second, spec) }
	alarm := func(name, spec string) []point.Scan {
		scans := perSecond(name, spec)
		for _, s := range scans {
			s.Samples[0].Alarm = true
		}
		return scans
	}
	f.appendScans(pv("845.0*5 -*5 850.0*4 burnout*2 855.5*4"), perSecond("oven.sp", "850*5 -*5 850*10"),
		perSecond("rec.ch1.pv", "20*10 [°F] 68*10"),
		running("true*18 false*2"), perSecond("oven.hold", "false*12 true*3 invalid false*4"),
		perSecond("oven.pattern", "[] 3*18 invalid*2"), perSecond("oven.step", "[] 1*4 invalid 1*7 2*6 invalid*2"),
		alarm("oven.alarm1", "false*2 true*3 false*13 true*2"), alarm("rec.ch2.alarm1", "true*20"), perSecond("rec.ch2.pv", "1*20"))
	f.must(f.store.Append(t.Context(), nil, []point.Event{
		{Time: sec(3), Kind: point.EventSettingChanged, Device: "oven", Point: "pid1_p", Old: "3.0", New: "4.0", Message: "-"},
		{Time: sec(4), Kind: point.EventSettingChanged, Device: "rec", Point: "ch2.tag", Message: "another furnace's"},
		{Time: sec(5), Kind: point.EventDeviceLost, Device: "oven", Message: "lost"},
		{Time: sec(6), Kind: point.EventDeviceLost, Device: "kiln", Message: "another furnace's"},
	}))
	r := f.record(f.addBatch(0, 20).ID)

	var got strings.Builder
	at := func(t Time) int { return t.Second() }
	for _, c := range r.Channels {
		fmt.Fprintln(&got, c.Point, c.Model, c.Role, c.Unit, c.Resolution, c.Good, c.Bad, c.Interval, c.LongestGap, c.Raw)
	}
	for _, g := range r.Gaps {
		fmt.Fprintln(&got, "gap", at(g.From), at(g.To), g.Points, g.Cause, g.Bad)
	}
	for _, s := range r.Steps {
		fmt.Fprintln(&got, "step", s.Pattern, s.Step, at(s.From), at(s.To))
	}
	for _, a := range r.Alarms {
		fmt.Fprintln(&got, a.Point, at(a.From), a.Seconds, a.Ongoing)
	}
	for _, c := range r.Changes {
		fmt.Fprintln(&got, at(c.Time), c.Point, c.Old, c.New, c.Setting)
	}
	for _, e := range r.Events {
		fmt.Fprintln(&got, e.Message)
	}
	equal(t, "record", got.String(), `oven.pv test measured °C 0.1 13 2 1 6 {845.0 849.77 855.5}
oven.sp test setpoint °C 1 15 0 1 6 {850 850.0 850}
rec.ch1.pv test measured °C 1 10 0 1 1 {20 20.0 20}
rec.ch1.pv test measured °F 1 10 0 1 1 {68 68.0 68}
gap 4 10 [oven.pv oven.sp] no_data 0
gap 13 16 [oven.pv] burnout 2
step 3 1 0 12
step 3 2 12 18
oven.alarm1 2 3 false
oven.alarm1 18 2 true
3 oven.pid1_p 3.0 4.0 true
12 oven.hold false true false
16 oven.hold true false false
18 oven.running true false false
lost
`)
}

func TestMissingIsNeverShownAsAValue(t *testing.T) {
	r := scenario{batch: endingAt(sec(9)), scans: pv("850 851 off 852 853 no_response 854 855 device_error")}.record()
	equal(t, "range", r.Channels[0].Raw, Range{num("850"), num("852.5"), num("855")})
	var breaks []bool
	for _, b := range r.Channels[0].Trace {
		breaks = append(breaks, b.Break)
	}
	equal(t, "breaks in the trace", fmt.Sprint(breaks), "[false false false false true false]")
}

func TestAPatternMissesASilentDeviceButNotAChannelNoLongerRead(t *testing.T) {
	f := newFixture(t, ovenRule(Check{Kind: Limit, High: num("900"), Points: []string{"oven.pv", "rec*.pv"}}))
	perSecond := func(name, spec string) []point.Scan { return curve(name, time.Second, spec) }
	f.appendScans(pv("850*40"), perSecond("rec1.ch1.pv", "850*40"), perSecond("rec1.ch2.pv", "850*5 -*25 850*10"),
		perSecond("rec2.ch1.pv", "850*20 off*10 850*10"))
	equal(t, "a channel that stops midway", f.addBatch(0, 10).Verdict, Undetermined)
	equal(t, "a channel that was not being read", f.addBatch(10, 20).Verdict, Pass)
	equal(t, "a silent device", f.addBatch(20, 30).Verdict, Undetermined)
}
