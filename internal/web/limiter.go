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
	maxQueries, runningQueries = 16, 2
	maxEntries, runningEntries = 16, 4
	maxDownloads               = 2

	queryTimeout = time.Minute
)

// gate bounds one kind of work: a few run, a few more wait, and the rest are refused at once.
type gate struct {
	what              string
	admitted, running chan struct{}
}

func newGate(what string, admitted, running int) *gate {
	return &gate{what: what, admitted: make(chan struct{}, admitted), running: make(chan struct{}, running)}
}

// pass runs work when its turn comes.
func (g *gate) pass(ctx context.Context, work func() error) error {
	select {
	case g.admitted <- struct{}{}:
		defer func() { <-g.admitted }()
	default:
		busy := refuse(http.StatusTooManyRequests, "busy", "%d %s are in progress, which is the limit; try again in a moment", cap(g.admitted), g.what)
		busy.retryAfter = time.Second
		return busy
	}
	select {
	case g.running <- struct{}{}:
		defer func() { <-g.running }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (g *gate) around(h handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		return g.pass(r.Context(), func() error { return h(w, r) })
	}
}

// compute runs work as one of the limited queries. Its answer is sent afterwards, so a slow client holds no place.
func compute[T any](s *Server, r *http.Request, work func(*http.Request) (T, error)) (result T, err error) {
	ctx, cancel := context.WithTimeout(r.Context(), queryTimeout)
	defer cancel()
	err = s.queries.pass(ctx, func() (err error) {
		result, err = work(r.WithContext(ctx))
		return err
	})
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		err = refuse(http.StatusServiceUnavailable, "too_slow", "the query took more than a minute; ask for a shorter period")
	}
	return result, err
}

// query answers with what work computes, as JSON.
func query[T any](s *Server, work func(*http.Request) (T, error)) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		result, err := compute(s, r, work)
		if err != nil {
			return err
		}
		return writeJSON(w, http.StatusOK, result)
	}
}
