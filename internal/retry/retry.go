// Package retry holds what the long-running loops share: exponential backoff, a wait that a context can end, and the
// current failure, so that it is logged once. Each caller chooses its own limits.
package retry

import (
	"context"
	"sync"
	"time"
)

// Delay returns first, doubled once for each earlier failure, and no more than limit.
func Delay(first, limit time.Duration, earlierFailures int) time.Duration {
	if first > limit>>earlierFailures {
		return limit
	}
	return first << earlierFailures
}

// Sleep waits for d, and reports false if ctx ended first.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// Failure holds the message of a loop's current failure. The zero value holds none. It is safe for concurrent use.
type Failure struct {
	mu      sync.Mutex
	message string
}

// Set stores a message and returns the previous one, by which the caller can tell a new failure from a repeated one.
func (f *Failure) Set(message string) (previous string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	previous = f.message
	f.message = message
	return previous
}

// Clear forgets the failure, and reports whether there was one.
func (f *Failure) Clear() bool { return f.Set("") != "" }

// Message returns the current failure's message, or "" if there is none.
func (f *Failure) Message() string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.message
}
