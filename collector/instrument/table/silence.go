package table

import "time"

// Silence keeps a request that a live device never answers from costing a time-out at every scan.
type Silence struct {
	until time.Time
	count int
}

// Note takes the outcome of the request: nil if any answer came.
func (s *Silence) Note(err error) {
	// The first rests are short, since a few silences in a row may be mere bad luck on a poor line.
	const tolerated, shortestRest, longestRest, doublings = 3, 2 * time.Second, 30 * time.Second, 4
	if err == nil {
		s.count = 0
	} else if s.count++; s.count >= tolerated {
		s.until = time.Now().Add(min(shortestRest<<min(s.count-tolerated, doublings), longestRest))
	}
}

// Resting reports whether the request is to be left out for now.
func (s *Silence) Resting() bool { return s.count > 0 && time.Now().Before(s.until) }
