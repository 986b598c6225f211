package report

import (
	"strconv"
	"strings"
	"time"

	"looplog/export/batch"
)

const absent = "–"

// time writes a time in the report's zone, with its offset if that is not the one in force at the batch's start.
func (c *composer) time(t time.Time) string {
	if t.IsZero() {
		return absent
	}
	if t = t.In(c.options.Zone); offset(t) != offset(c.record.Start.In(c.options.Zone)) {
		return t.Format(time.DateTime) + " " + offset(t)
	}
	return t.Format(time.DateTime)
}

func offset(t time.Time) string { return t.Format("UTC-07:00") }

// duration drops the milliseconds of a minute or more. It never rounds up, so a short soak cannot look long enough.
func (c *composer) duration(from, to batch.Time) string {
	d := to.Sub(from.Time)
	if d >= time.Minute {
		d = d.Truncate(time.Second)
	}
	return c.text(batch.DurationText(d))
}

func (c *composer) seconds(s float64) string {
	return c.text(batch.DurationText(time.Duration(s*1000+0.5) * time.Millisecond))
}

// points names up to most points. More are given by their numbers in the table of channels, as in "No. 1–12, 15".
func (c *composer) points(names []string, most int) string {
	separator, numbers := c.say(", ", "、"), c.numbers(names)
	if len(names) <= most || len(numbers) < len(names) {
		return strings.Join(names, separator)
	}
	var runs []string
	for i := 0; i < len(numbers); i++ {
		first := i
		for i+1 < len(numbers) && numbers[i+1] == numbers[i]+1 {
			i++
		}
		if runs = append(runs, strconv.Itoa(numbers[first])); i > first {
			runs[len(runs)-1] += "–" + strconv.Itoa(numbers[i])
		}
	}
	return c.say("channels ", "通道序号 ") + strings.Join(runs, separator)
}

func orAbsent(text string) string {
	if text == "" {
		return absent
	}
	return text
}

// stamp rewrites a time that the book holds as text.
func (c *composer) stamp(text string) string {
	if t, err := time.Parse(time.RFC3339, text); err == nil {
		return c.time(t)
	}
	return text
}
