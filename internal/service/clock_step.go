package service

import (
	"fmt"
	"time"

	"looplog/storage/point"
)

// leastStep is well above what a time daemon slews between two looks.
const leastStep = 500 * time.Millisecond

// clockWatch notices when the wall clock moves by other than the time that has passed.
type clockWatch struct {
	wall    time.Time
	elapsed time.Duration
}

// observe takes the wall clock and a monotonic one, and returns the event for a step since the last call.
func (c *clockWatch) observe(wall time.Time, elapsed time.Duration) (point.Event, bool) {
	expected := c.wall.Add(elapsed - c.elapsed)
	c.wall, c.elapsed = wall, elapsed
	step := wall.Sub(expected)
	if step.Abs() < leastStep {
		return point.Event{}, false
	}
	direction := "forward"
	if step < 0 {
		direction = "back"
	}
	message := fmt.Sprintf("the clock stepped %s by %v", direction, step.Abs().Round(100*time.Millisecond))
	return point.Event{Time: wall, Kind: point.EventClockStep, Message: message, From: expected, To: wall}, true
}
