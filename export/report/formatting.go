// This file formats times, durations and lists of points for a report.

package report

import (
	"strconv"
	"strings"
	"time"

	"looplog/export/batch"
)

// placeholder stands for a missing value.
const placeholder = "–"

// formatTime uses the report's zone, and adds the UTC offset if it differs from that at the batch's start.
func (c *composer) formatTime(t time.Time) string {
	if t.IsZero() {
		return placeholder
	}
	t = t.In(c.options.Zone)
	if utcOffset(t) != utcOffset(c.record.Start.In(c.options.Zone)) {
		return t.Format(time.DateTime) + " " + utcOffset(t)
	}
	return t.Format(time.DateTime)
}

func utcOffset(t time.Time) string { return t.Format("UTC-07:00") }

// formatDuration truncates a duration of a minute or more to whole seconds. It never rounds up, so a short soak cannot
// look long enough.
func (c *composer) formatDuration(from, to batch.Time) string {
	d := to.Sub(from.Time)
	if d >= time.Minute {
		d = d.Truncate(time.Second)
	}
	return c.translateText(batch.DurationText(d))
}

func (c *composer) formatSeconds(s float64) string {
	return c.translateText(batch.DurationText(time.Duration(s*1000+0.5) * time.Millisecond))
}

// formatPoints lists up to maxNames points by name. A longer list uses their numbers in the table of channels, as in
// "channels 1–12, 15", if all of them have one.
func (c *composer) formatPoints(names []string, maxNames int) string {
	separator := c.translate(", ", "、")
	numbers := c.channelNumbers(names)
	if len(names) <= maxNames || len(numbers) < len(names) {
		return strings.Join(names, separator)
	}
	var runs []string
	for i := 0; i < len(numbers); i++ {
		first := i
		for i+1 < len(numbers) && numbers[i+1] == numbers[i]+1 {
			i++
		}
		runs = append(runs, strconv.Itoa(numbers[first]))
		if i > first {
			runs[len(runs)-1] += "–" + strconv.Itoa(numbers[i])
		}
	}
	return c.translate("channels ", "通道序号 ") + strings.Join(runs, separator)
}

func orPlaceholder(text string) string {
	if text == "" {
		return placeholder
	}
	return text
}

// reformatTime formats a time that the book holds as RFC 3339 text. Other text is returned unchanged.
func (c *composer) reformatTime(text string) string {
	if t, err := time.Parse(time.RFC3339, text); err == nil {
		return c.formatTime(t)
	}
	return text
}
