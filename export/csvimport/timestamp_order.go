// This file resolves what one timestamp leaves open: the order of day and month, and which pass of a repeated hour.

package csvimport

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"looplog/export/internal/csvcell"
	"looplog/storage/point"
)

// Pass selects the first or the second occurrence of the hour that repeats when summer time ends.
type Pass string

// The passes.
const (
	FirstPass  Pass = "first"
	SecondPass Pass = "second"
)

// dateResolver works out from all of a file's dates in which order they are written.
type dateResolver struct {
	orders      []DateOrder // those in which every date so far is valid
	orderGiven  bool
	ambiguous   []ambiguousDate // for each set of orders that read a date differently, the first such date
	first, last timestamp

	cachedDate     date // the last date given to wallTime
	cachedMidnight int64
}

// ambiguousDate is a date that is a different day in each of orders.
type ambiguousDate struct {
	date
	text   string
	orders []DateOrder
}

func newDateResolver(order DateOrder) *dateResolver {
	if order != "" {
		return &dateResolver{orders: []DateOrder{order}, orderGiven: true}
	}
	return &dateResolver{orders: slices.Clone(dateOrders[:])}
}

// observe drops the orders in which a date is invalid, and fails if none is left.
func (r *dateResolver) observe(ts timestamp, text []byte) error {
	sameDate := ts.date == r.last.date
	r.last = ts
	if !r.first.hasDate {
		r.first = ts
	} else if sameDate {
		return nil
	}
	before := len(r.orders)
	r.orders = slices.DeleteFunc(r.orders, func(order DateOrder) bool {
		_, ok := ts.date.midnight(order)
		return !ok
	})
	switch {
	case len(r.orders) > 0:
	case ts.date.order != "" || before == len(dateOrders):
		return fmt.Errorf("%q is not a date between 1970 and 2199", text)
	case r.orderGiven:
		return fmt.Errorf("%q is not a date in the order that --date-order gives", text)
	default:
		return fmt.Errorf("%q is not a date in the order of day and month that the lines before it have; make them alike", text)
	}
	orders := r.distinctOrders(ts.date)
	if len(orders) > 1 &&
		!slices.ContainsFunc(r.ambiguous, func(d ambiguousDate) bool { return slices.Equal(d.orders, orders) }) {
		r.ambiguous = append(r.ambiguous, ambiguousDate{ts.date, string(text), orders})
	}
	return nil
}

// distinctOrders returns one order for each different day that a date may be.
func (r *dateResolver) distinctOrders(d date) (orders []DateOrder) {
	var seen []int64
	for _, order := range r.orders {
		if ms, _ := d.midnight(order); !slices.Contains(seen, ms) {
			seen = append(seen, ms)
			orders = append(orders, order)
		}
	}
	return orders
}

// checkUnambiguous fails if the file leaves more than one order, and that matters to one of its dates.
func (r *dateResolver) checkUnambiguous() error {
	for _, d := range r.ambiguous {
		var choices []string
		for _, order := range r.distinctOrders(d.date) {
			ms, _ := d.midnight(order)
			choices = append(choices,
				fmt.Sprintf("--date-order %s for %s", order, time.UnixMilli(ms).UTC().Format("2 January 2006")))
		}
		if len(choices) > 1 {
			return fmt.Errorf("the order of day, month and year is ambiguous in dates such as %q; give %s",
				d.text, strings.Join(choices, ", or "))
		}
	}
	return nil
}

// wallTime returns the wall-clock time in Unix milliseconds, taking it as UTC.
func (r *dateResolver) wallTime(ts timestamp) int64 {
	if ts.date != r.cachedDate {
		r.cachedMidnight, _ = ts.date.midnight(r.orders[0]) // observe has seen it
		r.cachedDate = ts.date
	}
	return r.cachedMidnight + ts.timeOfDay
}

// localTimeResolver turns a file's local times into instants. In the hour that summer time repeats it follows
// the order of the rows: the pass changes where the clock turns back.
type localTimeResolver struct {
	zone          *time.Location
	givenPass     Pass
	descending    bool // the file has its newest row first
	oneRowPerTime bool // two rows never share an instant

	from, to, offset int64     // cache: the wall times in [from, to) occur once, and are offset ahead of UTC
	previous, step   int64     // the last wall time, and its distance from the one before in the direction of the file
	repeatStart      time.Time // the first wall time read in the current repeated hour, or zero
	backwardSteps    int       // within that hour
}

// instant converts the next row's wall time to Unix milliseconds.
func (r *localTimeResolver) instant(wall int64) (int64, error) {
	step := (wall - r.previous) * int64(1-2*boolToInt(r.descending))
	previousStep := r.step
	r.previous = wall
	r.step = step
	if wall >= r.from && wall < r.to {
		return wall - r.offset, nil
	}
	wallTime := time.UnixMilli(wall).UTC()
	times := point.Instants(wallTime, r.zone)
	switch len(times) {
	case 0:
		return 0, fmt.Errorf("%s does not exist in %s, where the clocks went forward; if the logger kept no summer time, "+
			"give its offset with --timezone, as in --timezone +01:00", wallTime.Format(time.DateTime), r.zone)
	case 1:
		r.cacheOffset(wall, times[0])
		return times[0].UnixMilli(), r.leaveRepeatedHour()
	}
	r.from, r.to = 0, 0
	if r.repeatStart.IsZero() {
		r.repeatStart = wallTime
		r.backwardSteps = 0
	} else if step < 0 || step == 0 && r.oneRowPerTime && previousStep >= time.Hour.Milliseconds() {
		r.backwardSteps++
	}
	second := (r.backwardSteps > 0) != r.descending
	if r.givenPass != "" {
		second = r.givenPass == SecondPass
	}
	return times[boolToInt(second)].UnixMilli(), nil
}

// cacheOffset caches the zone's offset at t, for the wall times around t that are well clear of any change of it.
func (r *localTimeResolver) cacheOffset(wall int64, t time.Time) {
	const margin = 3 * 3600_000
	start, end := t.ZoneBounds()
	r.offset = wall - t.UnixMilli()
	r.from = wall - 366*csvcell.DayMilliseconds
	r.to = wall + 366*csvcell.DayMilliseconds
	if !start.IsZero() {
		r.from = start.UnixMilli() + r.offset + margin
	}
	if !end.IsZero() {
		r.to = end.UnixMilli() + r.offset - margin
	}
}

// leaveRepeatedHour ends a repeated hour. It fails unless the rows stepped back exactly once, or the pass is given.
func (r *localTimeResolver) leaveRepeatedHour() error {
	start := r.repeatStart
	r.repeatStart = time.Time{}
	if start.IsZero() || r.backwardSteps == 1 || r.givenPass != "" {
		return nil
	}
	return fmt.Errorf("%s is ambiguous: it comes twice in %s, where the clocks went back, "+
		"and the order of the rows does not show which is meant; "+
		"give --repeated-hour first or second, or, if the logger kept no summer time, its offset with --timezone",
		start.Format(time.DateTime), r.zone)
}
