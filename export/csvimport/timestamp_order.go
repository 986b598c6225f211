package csvimport

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"looplog/export/internal/csvcell"
	"looplog/storage/point"
)

// Pass is which of the two hours that the end of summer time gives the same name.
type Pass string

// The passes.
const (
	FirstPass  Pass = "first"
	SecondPass Pass = "second"
)

// calendar works out from all of a file's dates in which order they are written.
type calendar struct {
	orders      []DateOrder // that every date so far exists in
	orderForced bool
	doubts      []doubt // for each set of orders that read a date differently, the first such date
	first, end  stamp

	day      date // the last one that wall was asked for
	dayStart int64
}

type doubt struct {
	date
	text   string
	orders []DateOrder
}

func newCalendar(order DateOrder) *calendar {
	if order != "" {
		return &calendar{orders: []DateOrder{order}, orderForced: true}
	}
	return &calendar{orders: slices.Clone(dateOrders[:])}
}

func (c *calendar) observe(s stamp, text []byte) error {
	same := s.date == c.end.date
	if c.end = s; !c.first.hasDate {
		c.first = s
	} else if same {
		return nil
	}
	before := len(c.orders)
	c.orders = slices.DeleteFunc(c.orders, func(order DateOrder) bool {
		_, ok := s.date.midnight(order)
		return !ok
	})
	switch {
	case len(c.orders) > 0:
	case s.date.order != "" || before == len(dateOrders):
		return fmt.Errorf("%q is not a date between 1970 and 2199", text)
	case c.orderForced:
		return fmt.Errorf("%q is not a date in the order that --date-order gives", text)
	default:
		return fmt.Errorf("%q is not a date in the order of day and month that the lines before it have; make them alike", text)
	}
	if orders := c.readings(s.date); len(orders) > 1 && !slices.ContainsFunc(c.doubts, func(d doubt) bool { return slices.Equal(d.orders, orders) }) {
		c.doubts = append(c.doubts, doubt{s.date, string(text), orders})
	}
	return nil
}

// readings returns one order for each different day that a date may be.
func (c *calendar) readings(d date) (orders []DateOrder) {
	var seen []int64
	for _, order := range c.orders {
		if ms, _ := d.midnight(order); !slices.Contains(seen, ms) {
			seen, orders = append(seen, ms), append(orders, order)
		}
	}
	return orders
}

// settle fails if the file leaves more than one order, and that matters to one of its dates.
func (c *calendar) settle() error {
	for _, d := range c.doubts {
		var choices []string
		for _, order := range c.readings(d.date) {
			ms, _ := d.midnight(order)
			choices = append(choices, fmt.Sprintf("--date-order %s for %s", order, time.UnixMilli(ms).UTC().Format("2 January 2006")))
		}
		if len(choices) > 1 {
			return fmt.Errorf("the order of day, month and year is ambiguous in dates such as %q; give %s", d.text, strings.Join(choices, ", or "))
		}
	}
	return nil
}

// wall returns what the clock showed, as milliseconds on one that shows UTC.
func (c *calendar) wall(s stamp) int64 {
	if s.date != c.day {
		c.dayStart, _ = s.date.midnight(c.orders[0]) // observe has seen it
		c.day = s.date
	}
	return c.dayStart + s.clock
}

// localClock turns a file's local times into instants. In the hour that summer time repeats it follows
// the order of the rows: the pass changes where the clock turns back.
type localClock struct {
	zone       *time.Location
	given      Pass
	descending bool // the file has its newest row first
	rowATime   bool // two rows never share an instant

	from, to, offset int64 // the wall times from..to are offset ahead of UTC, and come once
	previous, step   int64
	repeated         time.Time // the first wall time of a visit to a repeated hour, or zero
	turns            int
}

func (c *localClock) instant(wall int64) (int64, error) {
	step := (wall - c.previous) * int64(1-2*rank(c.descending))
	before := c.step
	c.previous, c.step = wall, step
	if wall >= c.from && wall < c.to {
		return wall - c.offset, nil
	}
	shown := time.UnixMilli(wall).UTC()
	times := point.Instants(shown, c.zone)
	switch len(times) {
	case 0:
		return 0, fmt.Errorf("%s does not exist in %s, where the clocks went forward; if the logger kept no summer time, "+
			"give its offset with --timezone, as in --timezone +01:00", shown.Format(time.DateTime), c.zone)
	case 1:
		c.remember(wall, times[0])
		return times[0].UnixMilli(), c.leave()
	}
	c.from, c.to = 0, 0
	if c.repeated.IsZero() {
		c.repeated, c.turns = shown, 0
	} else if step < 0 || step == 0 && c.rowATime && before >= time.Hour.Milliseconds() {
		c.turns++
	}
	second := c.turns > 0 != c.descending
	if c.given != "" {
		second = c.given == SecondPass
	}
	return times[rank(second)].UnixMilli(), nil
}

// remember notes the wall times around an instant that are well clear of any change of the zone's offset.
func (c *localClock) remember(wall int64, t time.Time) {
	const margin = 3 * 3600_000
	start, end := t.ZoneBounds()
	c.offset, c.from, c.to = wall-t.UnixMilli(), wall-366*csvcell.DayMilliseconds, wall+366*csvcell.DayMilliseconds
	if !start.IsZero() {
		c.from = start.UnixMilli() + c.offset + margin
	}
	if !end.IsZero() {
		c.to = end.UnixMilli() + c.offset - margin
	}
}

// leave ends a visit to a repeated hour, which the rows must have passed through exactly twice.
func (c *localClock) leave() error {
	shown := c.repeated
	if c.repeated = (time.Time{}); shown.IsZero() || c.turns == 1 || c.given != "" {
		return nil
	}
	return fmt.Errorf("%s is ambiguous: it comes twice in %s, where the clocks went back, and the order of the rows does not show which is meant; "+
		"give --repeated-hour first or second, or, if the logger kept no summer time, its offset with --timezone", shown.Format(time.DateTime), c.zone)
}
