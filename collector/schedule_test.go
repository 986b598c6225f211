package collector

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"pgregory.net/rapid"
)

func zoneNamed(t *testing.T, name string) *time.Location {
	t.Helper()
	zone, err := time.LoadLocation(name)
	if err != nil {
		t.Fatal(err)
	}
	return zone
}

func TestDueTimes(t *testing.T) {
	for _, c := range []struct{ name, zone, schedule, from, want string }{
		{"below a second", "UTC", "@every 200ms", "2026-03-01T08:00:00.25Z", "03-01 08:00:00.4Z, 03-01 08:00:00.6Z"},
		{"not whole seconds", "UTC", "@every 1500ms", "2026-03-01T08:00:00Z", "03-01 08:00:01.5Z, 03-01 08:00:03Z"},
		{"on the local hour", "Asia/Kolkata", "@every 1h", "2026-03-01T08:10:00+05:30", "03-01 09:00:00+05:30"},
		{"at local midnight", "Asia/Shanghai", "@every 1d", "2026-03-01T08:10:00+08:00", "03-02 00:00:00+08:00"},
		{"in a far year", "UTC", "@every 1500ms", "2500-01-01T00:00:00Z", "01-01 00:00:01.5Z"},
		{"before 1970", "UTC", "@every 10s", "1960-01-01T00:00:01Z", "01-01 00:00:10Z"},
		{"five fields", "Asia/Shanghai", "5 0 * * *", "2026-03-01T08:00:00+08:00", "03-02 00:05:00+08:00, 03-03 00:05:00+08:00"},
		{"six fields", "UTC", "*/20 * * * * *", "2026-03-01T08:00:39.9Z", "03-01 08:00:40Z, 03-01 08:01:00Z"},
		{"a word", "Asia/Shanghai", "@daily", "2026-03-01T08:00:00+08:00", "03-02 00:00:00+08:00"},
		{"its own zone", "UTC", "CRON_TZ=Asia/Shanghai 0 8 * * *", "2026-03-01T01:00:00Z", "03-02 00:00:00Z"},
		{"eight years to a leap day", "UTC", "0 0 29 2 *", "2096-03-01T00:00:00Z", "02-29 00:00:00Z"},
		{"daylight saving skips it", "Europe/Berlin", "30 2 * * *", "2026-03-28T00:00:00+01:00", "03-28 02:30:00+01:00, 03-29 03:00:00+02:00, 03-30 02:30:00+02:00"},
		{"daylight saving repeats it", "Europe/Berlin", "30 2 * * *", "2026-10-25T00:00:00+02:00", "10-25 02:30:00+02:00, 10-26 02:30:00+01:00"},
		{"daylight saving skips midnight", "America/Santiago", "@daily", "2026-09-05T12:00:00-04:00", "09-06 01:00:00-03:00, 09-07 00:00:00-03:00"},
		{"polling in the repeated hour", "Europe/Berlin", "*/30 * * * *", "2026-10-25T02:10:00+02:00", "10-25 02:30:00+02:00, 10-25 02:00:00+01:00, 10-25 02:30:00+01:00"},
		{"polling over the skipped hour", "Europe/Berlin", "15 * * * *", "2026-03-29T01:10:00+01:00", "03-29 01:15:00+01:00, 03-29 03:15:00+02:00"},
	} {
		t.Run(c.name, func(t *testing.T) {
			zone := zoneNamed(t, c.zone)
			s, err := ParseSchedule(c.schedule, zone)
			if err != nil {
				t.Fatal(err)
			}
			at, _ := time.Parse(time.RFC3339, c.from)
			var got []string
			for range strings.Count(c.want, ",") + 1 {
				at = s.Next(at)
				got = append(got, at.In(zone).Format("01-02 15:04:05.999Z07:00"))
			}
			if strings.Join(got, ", ") != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestADailyScheduleIsDueExactlyOnceADay(t *testing.T) {
	for _, name := range []string{"Europe/Berlin", "America/New_York", "America/Santiago", "Australia/Lord_Howe", "Asia/Shanghai"} {
		for _, text := range []string{"0 0 * * *", "45 1 * * *", "0 2 * * *", "30 2 * * *", "0 3 * * *", "30 23 * * *"} {
			for _, year := range []int{2026, 2040} { // the later one lies beyond the zone files' tables
				zone := zoneNamed(t, name)
				s, _ := ParseSchedule(text, zone)
				at := time.Date(year, 1, 1, 0, 0, 0, -1, zone)
				for day := range 400 {
					at = s.Next(at)
					if want := time.Date(year, 1, 1+day, 12, 0, 0, 0, zone); at.In(zone).YearDay() != want.YearDay() {
						t.Fatalf("%q in %s: got %v on the day of %v", text, name, at, want)
					}
				}
			}
		}
	}
}

func TestMissedTimesAreCountedAsNextWouldGiveThem(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.SampledFrom([]string{"@every 70ms", "@every 1500ms", "*/3 * * * * *"}).Draw(t, "schedule")
		s, _ := ParseSchedule(text, time.UTC)
		from := time.UnixMilli(rapid.Int64Range(0, 4e12).Draw(t, "from"))
		to := from.Add(time.Duration(rapid.Int64Range(-1000, 20000).Draw(t, "later")) * time.Millisecond)
		want, wantLast := int64(0), from
		for at := s.Next(from); !at.After(to); at = s.Next(at) {
			want, wantLast = want+1, at
		}
		if got, last := s.catchUp(from, to); got != want || !last.Equal(wantLast) {
			t.Fatalf("got %d to %v, want %d to %v", got, last, want, wantLast)
		}
	})
}

func TestSchedulesThatAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"":                    "not a schedule",
		"1s":                  `did you mean "@every 1s"`,
		"@every -5s":          "not a length of time",
		"@every 5":            "not a length of time",
		"@every 0s":           "out of range",
		"@every 10us":         "out of range",
		"0 0 30 2 *":          "never comes",
		"TZ=UTC":              "not a schedule",
		"TZ=Mars 0 0 * * *":   "not a time zone",
		"TZ=UTC @every 200ms": "takes no time zone",
		"* * * *":             "5 or 6 fields",
		"61 * * * *":          "not a schedule",
		", * * * *":           "never comes",
	} {
		if _, err := ParseSchedule(text, time.UTC); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
