// This file parses the times and durations that users type, allowing for summer time.

package point

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

var (
	longUnits    = map[string]time.Duration{"d": day, "w": 7 * day, "y": 365*day + day/4}
	longDuration = regexp.MustCompile(`^(\d+(?:\.\d+)?)([dwy])(.*)$`)
	localLayouts = []string{"2006-1-2 15:04:05", "2006-1-2 15:04", "2006-1-2"}
	zonedLayouts = []string{"2006-1-2 15:04:05Z07:00", "2006-1-2 15:04Z07:00", "2006-1-2 15:04:05 Z07:00"}
)

// ParseDuration reads a length of time that is not negative: Go's units, and d, w and y (365.25 days).
func ParseDuration(s string) (time.Duration, error) {
	errInvalid := fmt.Errorf(
		`%q is not a length of time; write a number and a unit, such as "500ms", "10s", "5m", "2h", "30d" or "10y"`, s)
	rest := strings.ReplaceAll(s, " ", "")
	long := 0.0
	for m := longDuration.FindStringSubmatch(rest); m != nil; m = longDuration.FindStringSubmatch(rest) {
		n, _ := strconv.ParseFloat(m[1], 64) // the pattern admits only numbers
		long += n * float64(longUnits[m[2]])
		rest = m[3]
		if rest == "" {
			rest = "0s"
		}
	}
	short, err := time.ParseDuration(rest)
	if err != nil || short < 0 || long+float64(short) >= math.MaxInt64 {
		return 0, errInvalid
	}
	return time.Duration(long) + short, nil
}

// ParseTime reads a time as a user types it: RFC 3339, a date with or without a time of day in zone,
// "now", or a time before now such as "-2h". A local time that summer time skips or repeats is refused.
func ParseTime(s string, zone *time.Location, now time.Time) (time.Time, error) {
	s = strings.TrimSpace(s)
	if s == "now" {
		return now, nil
	}
	if ago, ok := strings.CutPrefix(s, "-"); ok {
		d, err := ParseDuration(ago)
		return now.Add(-d), err
	}
	plain := strings.NewReplacer("T", " ", "/", "-").Replace(s)
	for _, layout := range zonedLayouts {
		if t, err := time.Parse(layout, plain); err == nil {
			return t, nil
		}
	}
	for _, layout := range localLayouts {
		wall, err := time.Parse(layout, plain)
		if err != nil {
			continue
		}
		if !strings.Contains(plain, ":") {
			return StartOfDay(wall.Year(), wall.Month(), wall.Day(), zone), nil
		}
		switch times := Instants(wall, zone); len(times) {
		case 1:
			return times[0], nil
		case 0:
			return time.Time{}, fmt.Errorf(
				"%q does not exist in %s, where the clocks went forward; give a time before or after the change", s, zone)
		default:
			return time.Time{}, fmt.Errorf("%q comes twice in %s, where the clocks went back; write %s or %s",
				s, zone, times[0].Format(time.RFC3339), times[1].Format(time.RFC3339))
		}
	}
	return time.Time{}, fmt.Errorf(
		`%q is not a time; write it as "2026-03-01 08:00", 2026-03-01, 2026-03-01T08:00:00+08:00 or -2h`, s)
}

// Instants returns the moments, earliest first, at which clocks in zone showed what wall shows in UTC:
// usually one, none in the hour that summer time skips, and two in the hour that it repeats.
func Instants(wall time.Time, zone *time.Location) []time.Time {
	var found []time.Time
	for _, probe := range [...]time.Duration{-day, day} {
		_, offset := wall.Add(probe).In(zone).Zone()
		t := wall.Add(-time.Duration(offset) * time.Second).In(zone)
		if _, actual := t.Zone(); actual == offset && (len(found) == 0 || !found[0].Equal(t)) {
			found = append(found, t)
		}
	}
	return found
}

// StartOfDay returns the first moment of a date in zone, even where summer time skips or repeats midnight.
func StartOfDay(year int, month time.Month, date int, zone *time.Location) time.Time {
	wall := time.Date(year, month, date, 0, 0, 0, 0, time.UTC)
	if times := Instants(wall, zone); len(times) > 0 {
		return times[0]
	}
	_, change := wall.Add(-day).In(zone).ZoneBounds()
	return change
}
