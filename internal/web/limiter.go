// This file limits how many requests of each kind run at once, and how long a query may take.

package web

import (
	"context"
	"errors"
	"net/http"
	"time"
)

// How many of each kind of work are admitted, and how many of those run at a time.
// Few run, so that the buses and the store's writer always find a processor.
const (
	maxQueries        = 16
	maxRunningQueries = 2
	maxEntries        = 16 // requests that add an entry to the book
	maxRunningEntries = 4
	maxDownloads      = 2

	queryTimeout = time.Minute
)

// limiter bounds one kind of work: a few run, a few more wait, and the rest are refused at once.
type limiter struct {
	kind              string        // named in the error message
	admitted, running chan struct{} // semaphores
}

func newLimiter(kind string, admitted, running int) *limiter {
	return &limiter{kind: kind, admitted: make(chan struct{}, admitted), running: make(chan struct{}, running)}
}

// run waits for a free slot and calls work, or returns a "busy" error if too many are waiting.
func (l *limiter) run(ctx context.Context, work func() error) error {
	select {
	case l.admitted <- struct{}{}:
		defer func() { <-l.admitted }()
	default:
		busy := newAPIError(http.StatusTooManyRequests, "busy",
			"%d %s are in progress, which is the limit; try again in a moment", cap(l.admitted), l.kind)
		busy.retryAfter = time.Second
		return busy
	}
	select {
	case l.running <- struct{}{}:
		defer func() { <-l.running }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (l *limiter) wrap(h handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		return l.run(r.Context(), func() error { return h(w, r) })
	}
}

// runQuery runs work under the query limiter and timeout.
// The caller sends the result afterwards, so a slow client holds no slot.
func runQuery[T any](s *Server, r *http.Request, work func(*http.Request) (T, error)) (result T, err error) {
	ctx, cancel := context.WithTimeout(r.Context(), queryTimeout)
	defer cancel()
	err = s.queries.run(ctx, func() (err error) {
		result, err = work(r.WithContext(ctx))
		return err
	})
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		err = newAPIError(http.StatusServiceUnavailable, "too_slow", "the query took more than a minute; ask for a shorter period")
	}
	return result, err
}

// queryHandler returns a handler that runs work as a query and sends its result as JSON.
func queryHandler[T any](s *Server, work func(*http.Request) (T, error)) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		result, err := runQuery(s, r, work)
		if err != nil {
			return err
		}
		return writeJSON(w, http.StatusOK, result)
	}
}
