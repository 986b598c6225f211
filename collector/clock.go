package collector

import "time"

// leastStep is the smallest move of the wall clock that makes a bus work out its due times again.
const leastStep = 100 * time.Millisecond

// moment is a reading of both clocks. A bus waits by the one that only runs forward, and so no setting of the wall
// clock can hold it up.
type moment struct {
	wall    time.Time
	elapsed time.Duration // since the bus was made
}

// clock reads moments.
type clock struct {
	began time.Time
	shift func() time.Duration // if set, is added to the wall clock: a test cannot set the machine's
}

func (c clock) now() moment { return c.at(time.Now()) }

// at converts a reading of time.Now.
func (c clock) at(t time.Time) moment {
	m := moment{wall: t.Round(0), elapsed: t.Sub(c.began)}
	if c.shift != nil {
		m.wall = m.wall.Add(c.shift())
	}
	return m
}

// when returns the moment at which the wall clock will show t, unless it is set meanwhile.
func (m moment) when(t time.Time) moment {
	return moment{wall: t, elapsed: m.elapsed + t.Sub(m.wall)}
}

// after returns the moment d later.
func (m moment) after(d time.Duration) moment {
	return moment{wall: m.wall.Add(d), elapsed: m.elapsed + d}
}

// steppedSince reports whether the wall clock has been set since an earlier moment.
func (m moment) steppedSince(earlier moment) bool {
	return m.wall.Sub(earlier.after(m.elapsed-earlier.elapsed).wall).Abs() >= leastStep
}

// stamp is the time that a scan or an event is given.
func (m moment) stamp() time.Time { return m.wall.Truncate(time.Millisecond).UTC() }
