// This file holds two ways to wake other goroutines without blocking.

package storage

import "sync"

// signal wakes any number of waiters, and costs nothing while there are none.
type signal struct {
	mu sync.Mutex
	ch chan struct{}
}

// wait returns a channel that the next broadcast closes.
func (s *signal) wait() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ch == nil {
		s.ch = make(chan struct{})
	}
	return s.ch
}

func (s *signal) broadcast() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ch != nil {
		close(s.ch)
		s.ch = nil
	}
}

// trySend sends on ch unless that would block.
func trySend(ch chan struct{}) {
	select {
	case ch <- struct{}{}:
	default:
	}
}
