package point

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"pgregory.net/rapid"
)

func TestNumbersKeepTheirDecimals(t *testing.T) {
	for want, v := range map[string]Value{
		"-12.30": Decimal(-1230, -2), "-0.1": Decimal(-1, -1), "0.00": Decimal(0, -2), "0.00123": Decimal(123, -5),
		"12300": Decimal(123, 2), "0": Decimal(0, 3), "-922337203685477580.8": Decimal(math.MinInt64, -1),
		"true": Bool(true), "false": Bool(false), `"炉"`: Text("炉"), "null": {},
	} {
		if got, err := json.Marshal(v); err != nil || string(got) != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
}

func TestEveryDecimalSurvivesTextAndGivesTheNearestFloat(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := Decimal(rapid.Int64().Draw(t, "counts"), rapid.Int8Range(-128, 0).Draw(t, "exp"))
		var back Value
		if err := json.Unmarshal([]byte(v.String()), &back); err != nil || back != v {
			t.Fatalf("%s came back as %s, %v", v, back, err)
		}
		if want, _ := strconv.ParseFloat(v.String(), 64); v.Float() != want {
			t.Fatalf("%s gives %v, want %v", v, v.Float(), want)
		}
	})
}

func TestMalformedNumbersAreRefused(t *testing.T) {
	for _, s := range []string{"", ".", "-", ".-5", "1.2.3", "1e", "1e999", "0x10", "1_0", "NaN", "99999999999999999999"} {
		if v, err := ParseDecimal(s); err == nil {
			t.Errorf("%q read as %s", s, v)
		}
	}
}

func TestStarMatchesDotsAndNothingElseIsSpecial(t *testing.T) {
	for _, c := range []struct {
		pattern, name string
		want          bool
	}{
		{"*", "a.b", true}, {"*.pv", "rec1.ch3.pv", true}, {"*.pv", "a.pv_status", false}, {"r*ch*.pv", "rec1.ch3.pv", true},
		{"a*a", "a", false}, {"a.p?", "a.pv", false}, {"[a].pv", "[a].pv", true}, {"a.pv", "a.pv2", false},
	} {
		if got := Match(c.pattern, c.name); got != c.want {
			t.Errorf("Match(%q, %q) = %v", c.pattern, c.name, got)
		}
	}
}

func TestDeviceNames(t *testing.T) {
	for name, ok := range map[string]bool{
		"一号炉": true, "oven 1,a=b": true,
		"": false, "a.b": false, "a*": false, `a\`: false, "a\n": false, " a": false,
	} {
		if err := CheckDeviceName(name); (err == nil) != ok {
			t.Errorf("%q: %v", name, err)
		}
	}
}

func TestDurations(t *testing.T) {
	for s, want := range map[string]time.Duration{
		"200ms": 200 * time.Millisecond,
		"1d12h": 36 * time.Hour,
		"4y":    1461 * day,
		"2 h":   2 * time.Hour,
	} {
		if got, err := ParseDuration(s); err != nil || got != want {
			t.Errorf("%q: got %v, %v; want %v", s, got, err, want)
		}
	}
	for _, s := range []string{"", "5", "-5s", "1000y", "soon"} {
		if got, err := ParseDuration(s); err == nil {
			t.Errorf("%q read as %v", s, got)
		}
	}
}

func TestTimesAcrossSummerTime(t *testing.T) {
	now := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	for _, c := range []struct{ zone, in, want string }{
		{"Europe/Berlin", "2026-03-01 08:00", "2026-03-01T07:00:00.000Z"},
		{"Europe/Berlin", "2026/7/1", "2026-06-30T22:00:00.000Z"},
		{"Europe/Berlin", "2026-03-01T08:00:00.042+08:00", "2026-03-01T00:00:00.042Z"},
		{"Europe/Berlin", "-2h", "2026-03-01T10:00:00.000Z"},
		{"Europe/Berlin", "2026-03-29 02:30", "does not exist"},
		{"Europe/Berlin", "2026-10-25 02:30", "2026-10-25T02:30:00+02:00 or 2026-10-25T02:30:00+01:00"},
		{"America/Santiago", "2026-09-06", "2026-09-06T04:00:00.000Z"},
		{"UTC", "01/02/2026", "is not a time"},
	} {
		zone, err := time.LoadLocation(c.zone)
		if err != nil {
			t.Fatal(err)
		}
		at, err := ParseTime(c.in, zone, now)
		got := at.UTC().Format(TimeLayout)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%q in %s: got %s, want %s", c.in, c.zone, got, c.want)
		}
	}
}

func TestClosestWord(t *testing.T) {
	known := []string{"address", "baud", "name", "shimaden-fp93", "timeout"}
	for word, want := range map[string]string{
		"adress": "address", "NAME": "name", "nmae": "name", "baudrate": "baud", "FP93": "shimaden-fp93", "colour": "", "x": "",
	} {
		if got := Closest(word, known); got != want {
			t.Errorf("%q: got %q, want %q", word, got, want)
		}
	}
}
