package furnace

import "time"

// Cycle runs a furnace again and again, faster than real time.
type Cycle struct {
	*Furnace
	Speed int             // how many times faster
	Wait  time.Duration   // real time until the next run starts
	Rest  time.Duration   // real time between two runs
	Next  func(n int) Run // gives run n, counted from 0

	started int
}

// Advance lets real time pass.
func (c *Cycle) Advance(d time.Duration) {
	const slice = 100 * time.Millisecond
	for ; d > 0; d -= slice {
		if !c.Running() {
			if c.Wait -= min(d, slice); c.Wait <= 0 {
				c.Start(c.Next(c.started))
				c.started, c.Wait = c.started+1, c.Rest
			}
		}
		c.Furnace.Advance(min(d, slice) * time.Duration(c.Speed))
	}
}
