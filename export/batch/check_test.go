package batch

import (
	"strings"
	"testing"
	"time"

	"looplog/storage/point"
)

// Each curve has a sample a second and fills its batch; max_gap is 3 s.
func TestChecksOfOnePoint(t *testing.T) {
	soak := soakCheck("10s")
	capped := modified(soak, func(c *Check) { c.Max = 20 * time.Second })
	stated := modified(soak, func(c *Check) { c.Unit = "C" })
	limit := Check{Kind: Limit, Low: num("0"), High: num("100")}
	ramp := Check{Kind: Ramp, MaxPerMinute: num("6"), Window: 2 * time.Second}
	f0 := Check{Kind: F0, Min: num("1")}
	mkt := Check{Kind: MKT, Low: num("2"), High: num("8")}
	for name, c := range map[string]struct {
		check   Check
		curve   string
		verdict Verdict
		value   float64
	}{
		"soak of exactly min":                {soak, "800 850*11 800", Pass, 10},
		"soak one sample short":              {soak, "800 850*10 800", Fail, 9},
		"soak on both edges":                 {soak, "840.0*5 860.000*6", Pass, 10},
		"soak a count past the edge":         {soak, "850*6 860.001 850*6", Fail, 5},
		"soak takes the longest, no sum":     {soak, "850*7 800 850*9", Fail, 8},
		"soak across exactly max_gap":        {soak, "850*5 -*2 850*4", Pass, 10},
		"soak across a failed read":          {soak, "850*5 off 850*5", Pass, 10},
		"soak broken by a gap":               {soak, "850*5 off*3 850*5", Undetermined, 4},
		"soak broken by a bad sample":        {soak, "850*6 burnout 850*6", Undetermined, 5},
		"soak met before a gap":              {soak, "850*11 -*50 800", Pass, 10},
		"soak that no filling saves":         {soak, "800 850*2 -*4 850*2 800", Fail, 1},
		"soak that may hide in a gap":        {soak, "800 -*12 800", Undetermined, 0},
		"soak too long for a gap":            {soak, "800 -*9 800", Fail, 0},
		"soak with a gap at the start":       {soak, "-*5 850*6 800", Undetermined, 5},
		"soak with a gap at the end":         {soak, "800 850*6 -*5", Undetermined, 5},
		"soak cut by the batch's edges":      {soak, "- 850*10 -", Fail, 9},
		"soak with no samples":               {soak, "-*20", Undetermined, 0},
		"soak of exactly max":                {capped, "800 850*21 800", Pass, 20},
		"soak past max":                      {capped, "850*22 -*9", Fail, 21},
		"soak that a gap may take past max":  {capped, "850*12 -*12 800", Undetermined, 11},
		"soak with a gap too short for max":  {capped, "850*12 -*4 800", Pass, 11},
		"soak in the point's own unit":       {soak, "[°F] 850*11", Pass, 10},
		"soak in °F on the edges in °C":      {stated, "[°F] 1544*5 1580.0*6", Pass, 10},
		"soak in °F a count past the edge":   {stated, "[°F] 1544*5 1580.1*6", Fail, 4},
		"soak in K on the edges in °C":       {stated, "[K] 1113.15*5 1133.15*6", Pass, 10},
		"soak whose unit changes":            {soak, "850*6 [°F] 850*6", Undetermined, noValue},
		"soak with a stated unit, changing":  {stated, "850*6 [°F] 1562*6", Pass, 11},
		"soak whose unit is spelled anew":    {soak, "850*6 [℃] 850*6", Pass, 11},
		"soak in a unit of another kind":     {stated, "[kW] 850*12", Undetermined, noValue},
		"limit held":                         {limit, "0 50 100", Pass, 0},
		"limit counts runs":                  {limit, "50 101*3 50 -1 50 100.1", Fail, 3},
		"limit with a gap":                   {limit, "50 -*3 50", Undetermined, 0},
		"limit with an over-range sample":    {limit, "50 over_range 50", Undetermined, 0},
		"limit with a bad last sample":       {limit, "50 50 invalid", Undetermined, 0},
		"limit with a late first sample":     {limit, "-*3 50 50", Undetermined, 0},
		"limit with a punctual first sample": {limit, "-*2 50 50 -*2", Pass, 0},
		"limit fails despite a gap":          {limit, "101 -*9 50", Fail, 1},
		"limit with no samples":              {limit, "-*2", Undetermined, 0},
		"limit beyond a float's digits":      {limit, "100.000000000000001", Fail, 1},
		"ramp at exactly the limit":          {ramp, "900.1 900.2 900.3 900.4 900.5 900.6 900.7", Pass, 6},
		"ramp a count too steep":             {ramp, "900.10 900.20 900.31", Fail, 6.3},
		"ramp downwards":                     {ramp, "20 19 18", Fail, 60},
		"ramp down, limited up":              {modified(ramp, func(c *Check) { c.Direction = "up" }), "20 19 18", Pass, 0},
		"ramp evens out noise":               {ramp, "20 21 20 21 20", Pass, 0},
		"ramp with a gap":                    {ramp, "20*3 -*9 20*3", Undetermined, 0},
		"ramp that no filling saves":         {ramp, "20*3 -*9 30", Fail, 60},
		"ramp shorter than its window":       {ramp, "20 20", Undetermined, noValue},
		"f0 of exactly min":                  {f0, "121.1*61", Pass, 1},
		"f0 of exactly min in °F":            {f0, "[°F] 249.98*61", Pass, 1},
		"f0 of exactly min in K":             {f0, "[K] 394.25*61", Pass, 1},
		"f0 counts the lower temperature":    {f0, "111.1 131.1 121.1", Fail, 1.1 / 60},
		"f0 gives no credit for over-range":  {f0, "121.1*31 over_range*30 121.1", Undetermined, 0.5},
		"f0 met despite a gap":               {f0, "121.1*61 -*99", Pass, 1},
		"f0 of a point that is no heat":      {f0, "[%] 130*61", Undetermined, noValue},
		"f0 with no unit":                    {f0, "[] 121.1*61", Pass, 1},
		"f0 with no unit, likely °F":         {f0, "[] 240*61", Undetermined, noValue},
		"mkt on the edge":                    {mkt, "8.0*9", Pass, 8},
		"mkt on the edge in °F":              {mkt, "[°F] 35.6*9", Pass, 2},
		"mkt too warm":                       {mkt, "8.1*9", Fail, 8.1},
		"mkt too cold":                       {mkt, "[K] 275*9", Fail, 1.85},
		"mkt with a gap":                     {mkt, "5*9 -*4 5", Undetermined, 5},
		"mkt a little warm, with a gap":      {mkt, "9*9 -*9 9", Undetermined, 9},
		"mkt that no filling saves":          {mkt, "30*9 -*4 30", Fail, 30},
		"mkt with no samples":                {mkt, "burnout*3", Undetermined, noValue},
	} {
		t.Run(name, func(t *testing.T) {
			scans := curve("oven.pv", time.Second, c.curve+" 0")
			end := scans[len(scans)-1].Time
			s := scenario{checks: []Check{c.check}, maxGap: 3 * time.Second, batch: endingAt(end), scans: scans[:len(scans)-1]}
			expectFirstCheck(t, s.record(), c.verdict, c.value)
		})
	}
}

func TestPublishedF0Values(t *testing.T) {
	for _, c := range []struct {
		curve, unit, reference, z string
		want                      float64
	}{
		{"111*16", "", "121.0", "10", 1.5},
		{"121.1*16", "", "121.0", "10", 15.3494},
		{"124*16", "", "121.0", "10", 29.9289},
		{"111*16", "", "121.1", "10", 1.4659},
		{"121.1*16", "", "121.1", "10", 15},
		{"124*16", "", "121.1", "10", 29.2477},
		{"111*16", "°F", "250", "18", 1.4621},
		{"121.1*16", "°F", "250", "18", 14.9617},
		{"124*16", "°F", "250", "18", 29.1729},
	} {
		check := Check{Kind: F0, Min: point.Text("1m"), Unit: c.unit, Reference: num(c.reference), Z: num(c.z)}
		s := scenario{checks: []Check{check}, batch: endingAt(sec(16 * 60)), scans: curve("oven.pv", time.Minute, c.curve)}
		expectFirstCheck(t, s.record(), Pass, c.want)
	}
	inFahrenheit := Check{Kind: F0, Min: num("1"), Unit: "°F"}
	s := scenario{checks: []Check{inFahrenheit}, batch: endingAt(sec(16 * 60)), scans: curve("oven.pv", time.Minute, "124*16")}
	expectFirstCheck(t, s.record(), Pass, 29.2477)
}

func TestPublishedMeanKineticTemperatures(t *testing.T) {
	for _, c := range []struct {
		curve       string
		hours, want float64
	}{
		{"2 2 5 8 8 8 8", 7, 6.2503},
		{"20 30", 2, 26.2599},
		{"20 - - 30", 4, 23.6445},
		{"[°F] 68 68 68 86", 4, 23.6445},
	} {
		checks := []Check{{Kind: MKT, High: num("30")}}
		scans := curve("oven.pv", time.Hour, c.curve)
		s := scenario{checks: checks, maxGap: 3 * time.Hour, batch: endingAt(sec(c.hours * 3600)), scans: scans}
		expectFirstCheck(t, s.record(), Pass, c.want)
	}
}

func TestChecksOfSeveralPoints(t *testing.T) {
	of := func(c Check, points ...string) []Check {
		return []Check{modified(c, func(c *Check) { c.Points = points })}
	}
	perSecond := func(name, spec string) []point.Scan { return curve(name, time.Second, spec) }
	judge := func(checks []Check, curves ...[]point.Scan) *Record {
		return scenario{checks: checks, maxGap: 10 * time.Second, batch: endingAt(sec(20)), scans: merge(curves...)}.record()
	}
	f0 := Check{Kind: F0, Min: num("0.3")}
	t.Run("a soak needs all of them at once", func(t *testing.T) {
		r := judge(of(soakCheck("10s"), "rec.ch*.pv"),
			perSecond("rec.ch1.pv", "850*14 800*6"), perSecond("rec.ch2.pv", "800*6 850*14"))
		expectFirstCheck(t, r, Fail, 7)
	})
	t.Run("devices scanned at different times", func(t *testing.T) {
		slow := shift(curve("b.pv", 6*time.Second, "850*4"), 500*time.Millisecond)
		expectFirstCheck(t, judge(of(soakCheck("10s"), "a.pv", "b.pv"), perSecond("a.pv", "800 850*11 800*8"), slow), Pass, 10)
	})
	t.Run("a point that never appears", func(t *testing.T) {
		r := judge(of(soakCheck("10s"), "a.pv", "typo.pv"), perSecond("a.pv", "850*20"))
		expectFirstCheck(t, r, Undetermined, 0)
		if !strings.Contains(r.Checks[0].Reason.En, "typo.pv has no good sample") {
			t.Error(r.Checks[0].Reason.En)
		}
	})
	t.Run("a pattern that nothing fits", func(t *testing.T) {
		r := judge(of(Check{Kind: Limit, High: num("900")}, "a.pv", "rec.*"), perSecond("a.pv", "850*20"))
		expectFirstCheck(t, r, Undetermined, 0)
	})
	t.Run("one point fails a soak whatever the missing one did", func(t *testing.T) {
		expectFirstCheck(t, judge(of(soakCheck("10s"), "a.pv", "b.pv"), perSecond("a.pv", "800*20")), Fail, 0)
	})
	t.Run("limits with no unit and points with two", func(t *testing.T) {
		r := judge(of(soakCheck("10s"), "a.pv", "b.pv"), perSecond("a.pv", "850*20"), perSecond("b.pv", "[°F] 850*20"))
		expectFirstCheck(t, r, Undetermined, noValue)
	})
	t.Run("f0 is the coldest point's", func(t *testing.T) {
		expectFirstCheck(t, judge(of(f0, "a.pv", "b.pv"), perSecond("a.pv", "131.1*20"), perSecond("b.pv", "121.1*20")), Pass, 19.0/60)
	})
	t.Run("f0 fails on a whole point though another is missing", func(t *testing.T) {
		expectFirstCheck(t, judge(of(f0, "a.pv", "b.pv"), perSecond("a.pv", "111.1*20")), Fail, 0)
	})
	t.Run("mkt shows the point that fails", func(t *testing.T) {
		mkt := Check{Kind: MKT, Low: num("2"), High: num("8")}
		r := judge(of(mkt, "*.pv"), perSecond("a.pv", "7*20"), perSecond("b.pv", "1*20"), perSecond("c.pv", "5*20"))
		expectFirstCheck(t, r, Fail, 1)
	})
}

func TestACalibrationMovesReadingsExactly(t *testing.T) {
	s := scenario{
		checks: []Check{{Kind: Limit, High: num("0.3")}}, batch: endingAt(sec(3)), scans: curve("oven.pv", time.Second, "0.1 0.0 0.1"),
		calibrations: []Calibration{
			{Point: "oven.pv", Offset: num("0.20"), Certificate: "C-2", Since: "2026-03-01", Due: "2026-03-01"},
			{Point: "oven.pv", Offset: num("9"), Certificate: "C-1"},
			{Point: "oven.pv", Offset: num("9"), Certificate: "C-3", Since: "2026-03-02"},
		},
	}
	r := s.record()
	expectFirstCheck(t, r, Pass, 0) // in floats, 0.1 + 0.2 is above 0.3
	equal(t, "raw", r.Channels[0].Raw, Range{num("0.0"), num("0.07"), num("0.1")})
	equal(t, "corrected", r.Channels[0].Corrected, Range{num("0.20"), num("0.27"), num("0.30")})
	equal(t, "overdue on its last day", r.Channels[0].Overdue, false)

	s.calibrations = []Calibration{{Point: "oven.pv", Offset: num("0.21"), Due: "2026-02-28"}}
	r = s.record()
	expectFirstCheck(t, r, Fail, 2)
	equal(t, "overdue, with a warning", r.Channels[0].Overdue && len(r.Warnings) == 1, true)
}

func TestUncertainAndOpenBoundaries(t *testing.T) {
	soak := soakCheck("10s")
	limit := Check{Kind: Limit, High: num("900")}
	began := func(earliest time.Time) Batch {
		return Batch{End: Time{sec(12)}, StartUncertain: true, EarliestStart: Time{earliest}}
	}
	ended := Batch{End: Time{sec(12)}, EndUncertain: true, EarliestEnd: Time{sec(6)}}
	for name, c := range map[string]struct {
		check   Check
		batch   Batch
		curve   string
		verdict Verdict
		value   float64
	}{
		"a soak may have begun before the start": {soak, began(sec(-60)), "850*6 800*6", Undetermined, 5},
		"but not early enough":                   {soak, began(sec(-4)), "850*6 800*6", Fail, 5},
		"a start with nothing before it":         {soak, began(time.Time{}), "800*12", Undetermined, 0},
		"a soak is met whatever came before":     {soak, began(time.Time{}), "850*12", Pass, 11},
		"a limit is not":                         {limit, began(sec(-60)), "850*12", Undetermined, 0},
		"no credit after a possible end":         {soak, ended, "850*12", Undetermined, 6},
		"no blame after a possible end":          {limit, ended, "850*8 999*4", Undetermined, 0},
		"an open batch may yet soak":             {soak, Batch{}, "800*12", Undetermined, 0},
		"an open batch may yet leave its limits": {limit, Batch{}, "800*12", Undetermined, 0},
		"an open batch has already failed":       {limit, Batch{}, "999*12", Fail, 1},
	} {
		t.Run(name, func(t *testing.T) {
			s := scenario{checks: []Check{c.check}, batch: c.batch, scans: curve("oven.pv", time.Second, c.curve)}
			expectFirstCheck(t, s.record(), c.verdict, c.value)
		})
	}
	r := scenario{checks: []Check{soak}, scans: curve("oven.pv", time.Second, "850*12")}.record()
	equal(t, "an open batch whose checks pass so far", r.Verdict, Undetermined)
	equal(t, "its gaps", len(r.Gaps), 0)
}

func TestASettingHoldsWhileItsDeviceAnswers(t *testing.T) {
	judge := func(online string) *Record {
		settings := curve("oven.limit", time.Second, "850 -*14 800")
		for _, s := range settings {
			s.Samples[0].Slow = true
		}
		checks := []Check{modified(soakCheck("10s"), func(c *Check) { c.Points = []string{"oven.limit"} })}
		scans := merge(settings, curve("oven.online", time.Second, online))
		return scenario{checks: checks, maxGap: 3 * time.Second, batch: endingAt(sec(20)), scans: scans}.record()
	}
	expectFirstCheck(t, judge("true*20"), Pass, 14)
	expectFirstCheck(t, judge("true*5 off*6 true*9"), Undetermined, 4)
}

func TestWhichChecksApply(t *testing.T) {
	three := 3
	forPattern := modified(soakCheck("1h"), func(c *Check) {
		c.Pattern = &three
		c.Min, c.Max = point.Value{}, time.Second
	})
	forPart := modified(forPattern, func(c *Check) {
		c.Pattern = nil
		c.Fields = map[string]string{"part": "A, B"}
	})
	for name, c := range map[string]struct {
		check            Check
		fields           Fields
		pattern, running string
		want             Verdict // of the batch, whose other check passes
	}{
		"its pattern":                        {forPattern, nil, "3*12", "", Fail},
		"its pattern, chained after another": {forPattern, nil, "2*6 3*6", "", Fail},
		"another pattern":                    {forPattern, nil, "2*12", "", Pass},
		"another, with a gap inside":         {forPattern, nil, "2*3 -*6 2*3", "", Pass},
		"a gap between two others":           {forPattern, nil, "1*3 -*6 2*3", "", Undetermined},
		"a gap at the end":                   {forPattern, nil, "2*6", "", Undetermined},
		"no pattern was read":                {forPattern, nil, "invalid*12", "", Undetermined},
		"its pattern, shown while idle":      {forPattern, nil, "invalid 2*9 3*2", "false true*9 false*2", Pass},
		"its part, in any case":              {forPart, Fields{"Part": "b"}, "", "", Fail},
		"its part among others":              {forPart, Fields{"part": "C，A"}, "", "", Fail},
		"another part":                       {forPart, Fields{"part": "AB"}, "", "", Pass},
		"no part was given":                  {forPart, nil, "", "", Undetermined},
	} {
		scans := merge(curve("oven.pv", time.Second, "850*12"), curve("oven.pattern", time.Second, c.pattern),
			curve("oven.running", time.Second, c.running))
		r := scenario{
			checks: []Check{soakCheck("10s"), c.check}, maxGap: 3 * time.Second,
			batch: Batch{End: Time{sec(12)}, Fields: c.fields}, scans: scans,
		}.record()
		equal(t, name, r.Verdict, c.want)
		equal(t, name+": skipped", len(r.Skipped) == 1, c.want == Pass)
	}
}

func TestABatchWithNoChecksDoesNotPass(t *testing.T) {
	r := scenario{batch: endingAt(sec(2)), scans: curve("oven.pv", time.Second, "1 2")}.record()
	equal(t, "verdict", r.Verdict, Undetermined)
}

func TestAValueJustShortIsNotRoundedUpToItsLimit(t *testing.T) {
	equal(t, "short", formatNumber(14.9996, 2, num("15")), "14.9996")
	equal(t, "over", formatNumber(8.0004, 2, num("2"), num("8")), "8.0004")
	equal(t, "far from it", formatNumber(100.004, 2, num("15")), "100")
	equal(t, "duration", millisText(7_199_999), Text{"1 h 59 min 59.999 s", "1 小时 59 分钟 59.999 秒"})
}

func TestAResultGivesTheBoundsOfItsValueInItsUnit(t *testing.T) {
	bound := func(x *float64) string {
		if x == nil {
			return "-"
		}
		return formatNumber(*x, 9)
	}
	for want, c := range map[string]Check{
		"60 3600": modified(soakCheck("1m"), func(c *Check) { c.Max = time.Hour }),
		"- 0":     {Kind: Limit, High: num("900")},
		"- 5.5":   {Kind: Ramp, MaxPerMinute: num("5.5")},
		"1.5 -":   {Kind: F0, Min: point.Text("90s")},
		"2 8":     {Kind: MKT, Unit: "°F", Low: num("35.6"), High: num("46.4")},
	} {
		r := scenario{checks: []Check{c}, batch: endingAt(sec(2)), scans: pv("5 5")}.record().Checks[0]
		equal(t, string(c.Kind), bound(r.Least)+" "+bound(r.Most), want)
	}
}
