// This file parses "@every" and cron schedules, and works out their due times, across changes of summer time too.

package collector

import (
	"errors"
	"fmt"
	"math/bits"
	"strings"
	"time"

	"github.com/robfig/cron/v3"

	"looplog/storage/point"
)

const (
	minInterval    = time.Millisecond // the resolution of a scan's time
	maxInterval    = 366 * 24 * time.Hour
	scheduleAdvice = `write "@every 1s", "@every 200ms", or cron with 5 or 6 fields, such as "*/5 * * * *"`
)

// Schedule says when something is due. It is made by ParseSchedule.
type Schedule struct {
	every time.Duration
	phase time.Duration // the zone's offset outside summer time, so that "@every 1h" falls on the local hour

	spec *cron.SpecSchedule // runs in UTC, on the wall-clock times of zone
	zone *time.Location
	// timeOfDay marks a schedule such as "30 2 * * *", which summer time must neither skip nor repeat.
	timeOfDay bool
}

// ParseSchedule reads "@every" and a length of time, a cron expression of 5 fields or of 6 with seconds first,
// or a word such as "@daily". Times of day are those of zone.
func ParseSchedule(text string, zone *time.Location) (Schedule, error) {
	text = strings.TrimSpace(text)
	if length, ok := strings.CutPrefix(text, "@every"); ok {
		return parseEvery(strings.TrimSpace(length), zone)
	}
	if _, err := point.ParseDuration(text); err == nil {
		return Schedule{}, fmt.Errorf(`%q is not a schedule; did you mean "@every %s"?`, text, text)
	}
	return parseCron(text, zone)
}

func parseEvery(length string, zone *time.Location) (Schedule, error) {
	every, err := point.ParseDuration(length)
	switch {
	case err != nil:
		return Schedule{}, fmt.Errorf("after @every, %w", err)
	case every < minInterval || every > maxInterval:
		return Schedule{}, fmt.Errorf("@every %s is out of range; write a length from 1ms to 366d", length)
	}
	year := time.Now().Year()
	_, january := time.Date(year, time.January, 1, 0, 0, 0, 0, zone).Zone()
	_, july := time.Date(year, time.July, 1, 0, 0, 0, 0, zone).Zone()
	return Schedule{every: every, phase: time.Duration(min(january, july)) * time.Second}, nil
}

func parseCron(text string, zone *time.Location) (Schedule, error) {
	fields := text
	if strings.HasPrefix(text, "TZ=") || strings.HasPrefix(text, "CRON_TZ=") {
		_, name, _ := strings.Cut(strings.Fields(text)[0], "=")
		var err error
		if zone, err = time.LoadLocation(name); err != nil {
			return Schedule{}, fmt.Errorf("%q is not a time zone; leave it out, and the file's timezone applies", name)
		}
		fields = strings.Join(strings.Fields(text)[1:], " ")
	}
	parser := cron.NewParser(cron.SecondOptional | cron.Minute | cron.Hour | cron.Dom | cron.Month | cron.Dow | cron.Descriptor)
	parsed, err := parser.Parse("TZ=UTC " + fields)
	spec, ok := parsed.(*cron.SpecSchedule)
	if err == nil && !ok {
		err = errors.New("@every takes no time zone")
	}
	if err != nil {
		return Schedule{}, fmt.Errorf("%q is not a schedule (%w); %s", text, err, scheduleAdvice)
	}
	if spec.Next(time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)).IsZero() {
		return Schedule{}, fmt.Errorf("%q never comes: no such date exists; check the day and the month", text)
	}
	const allHours, allSixty = 1<<24 - 1, 1<<60 - 1
	onceAnHour := bits.OnesCount64(spec.Minute&allSixty) == 1 && bits.OnesCount64(spec.Second&allSixty) == 1
	return Schedule{spec: spec, zone: zone, timeOfDay: onceAnHour && spec.Hour&allHours != allHours}, nil
}

// Next returns the first due time that is later than after. A time of day that summer time skips is due at the moment
// of the change, and one that it repeats is due the first time only.
func (s Schedule) Next(after time.Time) time.Time {
	after = after.Round(0)
	if s.spec == nil {
		return after.Add(s.every - s.sinceTick(after))
	}
	for period := after.In(s.zone); ; {
		offset := offsetAt(period)
		wall := s.nextWall(after.UTC().Add(offset))
		next := wall.Add(-offset).In(s.zone)
		_, change := period.ZoneBounds()
		switch {
		case change.IsZero() || next.Before(change) || !change.After(period):
			if !s.timeOfDay || !isRepeat(wall, next, s.zone) {
				return next
			}
			after = next
		case s.timeOfDay && wall.Before(change.Add(offsetAt(change))):
			return change
		default:
			period, after = change, change.Add(-time.Nanosecond)
		}
	}
}

// sinceTick returns how long before t an "@every" schedule was last due. It is exact in any year.
func (s Schedule) sinceTick(t time.Time) time.Duration {
	t = t.Add(s.phase)
	every := int64(s.every)
	high, low := bits.Mul64(uint64((t.Unix()%every+every)%every), uint64(time.Second))
	return time.Duration((int64(bits.Rem64(high, low, uint64(every))) + int64(t.Nanosecond())) % every)
}

// nextWall returns the next wall-clock time that the cron expression matches. The library gives up after five years,
// and the next 29 February can be further off.
func (s Schedule) nextWall(after time.Time) time.Time {
	for {
		if next := s.spec.Next(after); !next.IsZero() {
			return next
		}
		after = after.AddDate(4, 0, 0)
	}
}

func offsetAt(t time.Time) time.Duration {
	_, seconds := t.Zone()
	return time.Duration(seconds) * time.Second
}

// isRepeat reports whether t is the second time that the clocks of zone show wall.
func isRepeat(wall, t time.Time, zone *time.Location) bool {
	times := point.Instants(wall, zone)
	return len(times) > 1 && t.After(times[0])
}

// catchUp counts the due times after from, up to and including to, and returns the last of them, or else from.
func (s Schedule) catchUp(from, to time.Time) (count int64, last time.Time) {
	if s.spec == nil {
		count = int64((max(0, to.Sub(from)) + s.sinceTick(from)) / s.every)
		if count == 0 {
			return 0, from
		}
		return count, to.Add(-s.sinceTick(to))
	}
	last = from
	for t := s.Next(from); !t.After(to); t = s.Next(t) {
		count++
		last = t
	}
	return count, last
}

// shortestInterval returns the shortest time between two of the due times that follow from.
func (s Schedule) shortestInterval(from time.Time) time.Duration {
	if s.spec == nil {
		return s.every
	}
	const maxChecked = 64
	shortest := maxInterval
	t := s.Next(from)
	for range maxChecked {
		next := s.Next(t)
		shortest = min(shortest, next.Sub(t))
		t = next
	}
	return shortest
}
