// This file keeps a destination's status.

package influx

import (
	"context"
	"time"

	"looplog/storage"
)

// Status is the state of one destination. It never holds a token.
type Status struct {
	Name        string    `json:"name"`
	URL         string    `json:"url"`
	Backlog     int64     `json:"backlog"`                // samples stored and not yet acknowledged
	Oldest      time.Time `json:"oldest,omitzero"`        // of the backlog
	Refused     int64     `json:"refused"`                // samples that it will never accept, since the store began
	LastRefusal string    `json:"last_refusal,omitempty"` // the destination's message
	LastSuccess time.Time `json:"last_success,omitzero"`  // since the service started
	Error       string    `json:"error,omitempty"`        // why sending fails now
}

// setError puts err in the status. It logs only a change between working and failing.
func (f *Forwarder) setError(err error) {
	text := ""
	if err != nil {
		text = err.Error()
	}
	f.mu.Lock()
	before := f.status.Error
	f.status.Error = text
	f.mu.Unlock()
	switch {
	case text != "" && before == "":
		f.log.Warn().Err(err).Msg("cannot forward; the samples are kept and will be sent")
	case text == "" && before != "":
		f.log.Info().Msg("forwarding again")
	}
}

// noteRound records whether a round left nothing to send. With recount, Status reads the count of refusals again.
func (f *Forwarder) noteRound(caughtUp, recount bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.caughtUpAt = time.Time{}
	f.refusedIsCurrent = f.refusedIsCurrent && !recount
	if caughtUp {
		f.caughtUpAt = time.Now()
	}
}

// Status returns the destination's state. It is safe to call while Run runs. While the destination keeps up, the
// backlog is reported as 0 even if samples wait for the next round, which saves a query of the store each second.
func (f *Forwarder) Status() Status {
	f.mu.Lock()
	cursor := f.cursor
	caughtUpAt := f.caughtUpAt
	if f.refusedIsCurrent && time.Since(caughtUpAt) < f.interval+f.interval/10 {
		defer f.mu.Unlock()
		f.status.Backlog, f.status.Oldest = 0, time.Time{}
		return f.status
	}
	f.mu.Unlock()
	var backlog storage.Backlog
	known := false
	if cursor != nil {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		var err error
		backlog, err = cursor.Backlog(ctx)
		known = err == nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if known {
		f.status.Backlog = backlog.Samples
		f.status.Oldest = backlog.Oldest
		f.status.Refused = backlog.Refused
		f.refusedIsCurrent = !caughtUpAt.IsZero() && f.caughtUpAt.Equal(caughtUpAt)
	}
	return f.status
}
