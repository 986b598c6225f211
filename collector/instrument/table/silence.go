// This file holds the backoff for a single request that keeps getting no reply.

package table

import "time"

// Silence is the backoff of one request. It keeps a request that a live device never answers from costing a timeout at
// every scan.
type Silence struct {
	skipUntil time.Time
	failures  int // in a row
}

// Note records the outcome of the request: nil if any reply came.
func (s *Silence) Note(err error) {
	// The backoff starts short, since a poor line can lose a few replies in a row by chance.
	const (
		threshold    = 3
		minBackoff   = 2 * time.Second
		maxBackoff   = 30 * time.Second
		maxDoublings = 4
	)
	if err == nil {
		s.failures = 0
		return
	}
	s.failures++
	if s.failures >= threshold {
		s.skipUntil = time.Now().Add(min(minBackoff<<min(s.failures-threshold, maxDoublings), maxBackoff))
	}
}

// Resting reports whether the request is in backoff, and so is to be skipped.
func (s *Silence) Resting() bool { return s.failures > 0 && time.Now().Before(s.skipUntil) }
