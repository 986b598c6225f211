// This file detects steps of the wall clock.

package service

import (
	"fmt"
	"time"

	"looplog/storage/point"
)

// minClockStep is well above what a time daemon slews between two ticks.
const minClockStep = 500 * time.Millisecond

// clockStepDetector notices when the wall clock moves by other than the time that has passed.
type clockStepDetector struct {
	wall    time.Time
	elapsed time.Duration
}

// observe takes the wall clock and a monotonic one, and returns the event for a step since the last call.
func (c *clockStepDetector) observe(wall time.Time, elapsed time.Duration) (point.Event, bool) {
	expected := c.wall.Add(elapsed - c.elapsed)
	c.wall = wall
	c.elapsed = elapsed
	step := wall.Sub(expected)
	if step.Abs() < minClockStep {
		return point.Event{}, false
	}
	direction := "forward"
	if step < 0 {
		direction = "back"
	}
	message := fmt.Sprintf("the clock stepped %s by %v", direction, step.Abs().Round(100*time.Millisecond))
	return point.Event{Time: wall, Kind: point.EventClockStep, Message: message, From: expected, To: wall}, true
}
