// This file reads the wall clock and the monotonic clock together, so that a bus can tell when the wall clock is set.

package collector

import "time"

// minClockJump is the smallest jump of the wall clock that makes a bus work out its due times again.
const minClockJump = 100 * time.Millisecond

// moment is a reading of both clocks. A bus waits by the monotonic one, so setting the wall clock cannot stall it.
type moment struct {
	wall    time.Time
	elapsed time.Duration // since the bus was made
}

// clock reads moments.
type clock struct {
	start time.Time
	shift func() time.Duration // if set, is added to the wall clock: a test cannot set the machine's
}

func (c clock) now() moment { return c.at(time.Now()) }

// at converts a reading of time.Now.
func (c clock) at(t time.Time) moment {
	m := moment{wall: t.Round(0), elapsed: t.Sub(c.start)}
	if c.shift != nil {
		m.wall = m.wall.Add(c.shift())
	}
	return m
}

// atWall returns the moment at which the wall clock will show t, unless it is set meanwhile.
func (m moment) atWall(t time.Time) moment {
	return moment{wall: t, elapsed: m.elapsed + t.Sub(m.wall)}
}

// add returns the moment d later.
func (m moment) add(d time.Duration) moment {
	return moment{wall: m.wall.Add(d), elapsed: m.elapsed + d}
}

// jumpedSince reports whether the wall clock has been set since an earlier moment.
func (m moment) jumpedSince(earlier moment) bool {
	return m.wall.Sub(earlier.add(m.elapsed-earlier.elapsed).wall).Abs() >= minClockJump
}

// timestamp returns the time that a scan or an event is given.
func (m moment) timestamp() time.Time { return m.wall.Truncate(time.Millisecond).UTC() }
