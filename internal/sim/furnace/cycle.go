// This file holds Cycle, which repeats runs of a furnace faster than real time.

package furnace

import "time"

// Cycle runs a furnace again and again, faster than real time.
type Cycle struct {
	*Furnace
	Speed int             // how many times faster
	Wait  time.Duration   // real time until the next run starts
	Rest  time.Duration   // real time between two runs
	Next  func(n int) Run // gives run n, counted from 0

	runsStarted int
}

// Advance lets real time pass.
func (c *Cycle) Advance(d time.Duration) {
	const step = 100 * time.Millisecond
	for ; d > 0; d -= step {
		if !c.Running() {
			c.Wait -= min(d, step)
			if c.Wait <= 0 {
				c.Start(c.Next(c.runsStarted))
				c.runsStarted++
				c.Wait = c.Rest
			}
		}
		c.Furnace.Advance(min(d, step) * time.Duration(c.Speed))
	}
}
