package csvimport

import (
	"strings"
	"testing"

	"looplog/export/internal/csvtest"
)

func TestSpellingsOfATime(t *testing.T) {
	for want, spellings := range map[string][]string{
		"2026-03-14 20:05:09": {
			"2026-03-14T20:05:09", "2026/3/14 20:5:9", "2026.03.14 20:05:09", "14/03/2026 20:05:09",
			"3/14/2026 8:05:09 PM", "14.03.2026 20.05.09", "14-03-2026 20:05:09", "14 Mar 2026 20:05:09",
			"14-MAR-26 20:05:09", "March 14, 2026 8:05:09 p.m.", "Sat, 14 Mar 2026 20:05:09 GMT",
			"2026年3月14日 20:05:09", "2026年03月14日20时05分09秒", "2026/3/14 下午 8:05:09",
			"2026/3/14 星期六 20:05:09", "2026/03/14(土) 午後8:05:09", "26年3月14日 20:05:09",
			"20260314200509", "20260314T200509Z", "20260314 200509", "2026-03-14_20-05-09", "20:05:09 2026-03-14", "'2026-03-14 20:05:09",
			"2026-03-15T04:05:09+08:00", "2026-03-15 04:05:09 +0800", "2026-03-14 15:05:09-05",
			"2026-03-15 04:05:09 UTC+8", "2026-03-15T01:35:09+05:30",
			"46095.83690972", "46095.83691", "1773518709", "1773518709000",
		},
		"2026-03-14 20:05:09.04": {
			"2026-03-14 20:05:09.04", "2026-03-14 20:05:09,040", "2026-03-14 20:05:09:040",
			"2026-03-14T20:05:09.040000Z", "1773518709.04", "46095.8369101852",
		},
		"2026-03-14 00:05:00": {"2026-03-14 0:05", "3/14/2026 12:05 AM", "2026/3/14 上午 12:05", "202603140005"},
		"2026-03-14 12:05:00": {"3/14/2026 12:05 PM"},
		"2026-03-14 00:00:00": {"2026-03-14", "20260314", "2026-03-13 24:00:00", "46095"},
		"2026-02-01 00:00:00": {"01.02.2026"},
		"2026-02-02 00:00:00": {"02/02/2026"},
	} {
		for _, spelling := range spellings {
			wantScans(t, "time\tpv\n"+spelling+"\t1\n", ImportOptions{}, want+" a.pv=1")
		}
	}
	for _, wrong := range []string{
		"2026-02-30 08:00", "2026-03-14 25:00", "2026-03-14 08:61", "2026-03-14 08:00 CST", "2026-03-14 13:00 AM",
		"31/31/2026", "12.5", "0001-01-01", "#####", "",
	} {
		wantError(t, "time\tpv\n"+wrong+"\t1\n", ImportOptions{}, "line 2")
		wantError(t, "time\tpv\n"+wrong+"\t1\n2026-03-14\t1\n", ImportOptions{}, "line 2")
		wantError(t, "when\tpv\n2026-03-13\t1\n"+wrong+"\t1\n2026-03-14\t1\n2026-03-15\t1\n", ImportOptions{}, "line 3")
	}
	wantScans(t, "Time (UTC),pv\n2026-03-14 08:00,1\n", ImportOptions{Zone: csvtest.Shanghai}, "2026-03-14 08:00:00 a.pv=1")
	wantError(t, "time,pv\n08:00:00,1\n", ImportOptions{}, "--date")
	wantScans(t, "time,pv\n08:00:00,1\n", ImportOptions{Date: t0}, "2026-03-01 08:00:00 a.pv=1")
	wantError(t, "time,pv\n23:59:59,1\n00:00:00,1\n", ImportOptions{Date: t0}, "line 3", "midnight")
}

func TestDayAndMonthAreNeverGuessed(t *testing.T) {
	const file = "time,pv\n01/02/2026 08:00,1\n"
	wantError(t, file, ImportOptions{}, "01/02/2026", "--date-order dmy for 1 February 2026", "--date-order mdy for 2 January 2026")
	wantScans(t, file, ImportOptions{DateOrder: MonthFirst}, "2026-01-02 08:00:00 a.pv=1")
	wantScans(t, file+"13/02/2026 08:00,2\n", ImportOptions{}, "2026-02-01 08:00:00 a.pv=1", "2026-02-13 08:00:00 a.pv=2")
	wantError(t, file+"13/02/2026 08:00,2\n02/14/2026 08:00,2\n", ImportOptions{}, "line 4")
	wantError(t, "time,pv\n13/02/2026,2\n", ImportOptions{DateOrder: MonthFirst}, "line 2", "--date-order")
	wantError(t, "time,pv\n26/03/14,2\n", ImportOptions{}, "ymd for 14 March 2026", "dmy for 26 March 2014")
	wantScans(t, "time,pv\n26/03/14,2\n", ImportOptions{DateOrder: YearFirst}, "2026-03-14 00:00:00 a.pv=2")
	// The first doubt is settled by a later date, and the second is not.
	wantError(t, "time,pv\n01/02/01,1\n13/02/14,1\n13/02/13,1\n", ImportOptions{}, "--date-order")
}

func TestTheHourThatSummerTimeRepeatsOrSkips(t *testing.T) {
	file := func(clocks ...string) string {
		return "time,pv\n2026-10-25 " + strings.Join(clocks, ",1\n2026-10-25 ") + ",1\n"
	}
	want := func(clocks ...string) (scans []string) {
		for _, clock := range clocks {
			scans = append(scans, "2026-10-25 "+clock+":00 a.pv=1")
		}
		return scans
	}
	o := ImportOptions{Zone: csvtest.Berlin}
	wantScans(t, file("02:00", "02:30", "02:00", "02:30", "03:00"), o, want("00:00", "00:30", "01:00", "01:30", "02:00")...)
	wantScans(t, file("04:00", "02:30", "02:00", "02:30", "02:00"), o, want("03:00", "01:30", "01:00", "00:30", "00:00")...)
	wantScans(t, file("02:00", "02:00", "03:00"), o, want("00:00", "01:00", "02:00")...)
	wantError(t, file("02:00", "02:30", "03:00"), o, "--repeated-hour", "--timezone")
	wantError(t, file("02:30"), o, "--repeated-hour")
	wantScans(t, file("02:30"), ImportOptions{Zone: csvtest.Berlin, RepeatedHour: SecondPass}, want("01:30")...)
	wantError(t, "time,pv\n2026-03-29 01:30,1\n2026-03-29 02:30,1\n", o, "line 3", "--timezone")
	fixed, err := ParseZone("+01:00")
	if err != nil {
		t.Fatal(err)
	}
	wantScans(t, file("02:30"), ImportOptions{Zone: fixed}, want("01:30")...)
}
