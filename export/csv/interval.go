// This file summarises samples as the minimum, mean and maximum of each interval.

package csv

import (
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"looplog/storage/point"
)

// meanDecimals is how many more decimals than its samples a mean may have.
const meanDecimals = 4

// summary is one column's samples in one interval. A bool counts as 0 or 1.
type summary struct {
	minValue, maxValue point.Value
	minFloat, maxFloat float64
	sum                float64
	count, bad         int64
	decimals           int
	badQuality         point.Quality // of the last bad sample
	imported           bool
}

func (s *summary) add(sample *point.Sample) {
	if sample.Quality != point.Good {
		s.bad++
		s.badQuality = sample.Quality
		return
	}
	value := point.Decimal(sample.Value.Counts(), sample.Value.Exp())
	f := value.Float()
	if s.count == 0 || f < s.minFloat {
		s.minFloat, s.minValue = f, value
	}
	if s.count == 0 || f > s.maxFloat {
		s.maxFloat, s.maxValue = f, value
	}
	s.count++
	s.sum += f
	s.decimals = max(s.decimals, -int(value.Exp()))
}

// mean returns the mean with the samples' decimals, and a few more where it needs them.
func (s *summary) mean() point.Value {
	if s.count == 0 || s.minFloat == s.maxFloat {
		return s.minValue
	}
	mean := s.sum / float64(s.count)
	const floatDigits = 15
	extra := min(meanDecimals, floatDigits-s.decimals-int(math.Log10(max(math.Abs(mean), 1e-200))))
	text := strconv.FormatFloat(mean, 'f', s.decimals+max(extra, 0), 64)
	for ; extra > 0 && strings.HasSuffix(text, "0"); extra-- {
		text = text[:len(text)-1]
	}
	value, err := point.ParseDecimal(text)
	if err != nil { // more digits than a value holds
		value, _ = point.ParseDecimal(strconv.FormatFloat(mean, 'e', floatDigits-1, 64))
	}
	return value
}

// intervalRows emits the summaries of each interval that has a sample.
func (t *table) intervalRows(ctx context.Context, emit rowFunc) error {
	summaries := make([]summary, len(t.columns))
	var start, end time.Time
	var cells []cell
	flush := func() (err error) {
		defer clear(summaries)
		switch {
		case !slices.ContainsFunc(summaries, func(s summary) bool { return s.count+s.bad > 0 }):
		case t.Layout == Long:
			for i := 0; i < len(summaries) && err == nil; i++ {
				if s := &summaries[i]; s.count+s.bad > 0 {
					cells = t.longSummary(cells[:0], &t.columns[i], s)
					err = emit(start, cells)
				}
			}
		default:
			cells = t.wideSummary(cells[:0], summaries)
			err = emit(start, cells)
		}
		return err
	}
	err := t.eachScan(ctx, func(scan *point.Scan, columns []int) error {
		if !scan.Time.Before(end) {
			if err := flush(); err != nil {
				return err
			}
			start, end = intervalAt(scan.Time, t.Every, t.Zone)
		}
		for i, c := range columns {
			if s := &scan.Samples[i]; c >= 0 && s.Value.Kind() != point.KindText {
				summaries[c].add(s)
				summaries[c].imported = summaries[c].imported || scan.Imported
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}

func (t *table) longSummary(cells []cell, c *column, s *summary) []cell {
	quality := point.Good
	if s.count == 0 {
		quality = s.badQuality
	}
	cells = append(cells, c.device, c.point, valueCell(s.minValue), valueCell(s.mean()), valueCell(s.maxValue),
		c.unit, qualityCell(quality), valueCell(point.Int(s.count)), valueCell(point.Int(s.bad)))
	if t.hasImported {
		cells = append(cells, valueCell(point.Bool(s.imported)))
	}
	return cells
}

func (t *table) wideSummary(cells []cell, summaries []summary) []cell {
	var imported deviceList
	for i := range summaries {
		s := &summaries[i]
		if s.count == 0 && s.bad > 0 {
			cells = append(cells, qualityCell(s.badQuality), qualityCell(s.badQuality), qualityCell(s.badQuality))
		} else {
			cells = append(cells, valueCell(s.minValue), valueCell(s.mean()), valueCell(s.maxValue))
		}
		if s.imported {
			imported.add(t.columns[i].Device)
		}
	}
	return t.appendImported(cells, &imported)
}

// intervalAt returns the interval that holds t. Intervals follow the zone's clock: days begin at midnight and
// weeks on Monday, and those longer than an hour stretch or shrink when summer time changes.
func intervalAt(t time.Time, every time.Duration, zone *time.Location) (start, end time.Time) {
	_, seconds := t.In(zone).Zone()
	offset := time.Duration(seconds) * time.Second
	wall := t.UTC().Add(offset).Truncate(every)
	if every <= time.Hour {
		return wall.Add(-offset), wall.Add(every - offset)
	}
	for {
		start, end = firstInstant(wall, zone), firstInstant(wall.Add(every), zone)
		if t.Before(end) {
			return start, end
		}
		wall = wall.Add(every) // t is in a repeated hour, whose first pass began the next interval
	}
}

// firstInstant returns the first moment at which the zone's clocks showed wall or anything later.
func firstInstant(wall time.Time, zone *time.Location) time.Time {
	if times := point.Instants(wall, zone); len(times) > 0 {
		return times[0]
	}
	_, change := wall.Add(-24 * time.Hour).In(zone).ZoneBounds()
	return change
}
