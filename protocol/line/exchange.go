// This file runs one exchange: it sends the request, retries it, and decides what a failure is reported as.

package line

import (
	"context"
	"errors"
	"time"
)

// otherMasterWindow is how long after a frame from another master a failure is blamed on that master.
const otherMasterWindow = 10 * time.Second

// exchange is the state of one call of Exchange.
type exchange struct {
	*Conn
	*Request
	id      uint64
	sentAt  time.Time // when the last attempt had left the wire
	cause   Cause     // the most specific so far
	isRetry bool      // the current attempt follows one that got no reply
	// ambiguous is a refusal that may answer an earlier request. The request is sent again once that is ruled out.
	ambiguous []byte
}

// run makes attempts until one is answered or the retries are spent.
func (x *exchange) run(ctx context.Context) ([]byte, error) {
	l := x.Line
	retries := x.Retries
	if x.probing() {
		retries = 0
	} else if x.Insist && !x.FirstReply.IsZero() {
		retries = max(retries, 1)
	}
	// A peer may close an idle connection. That shows only on the next use, and does not count as a retry.
	mayBeStale := l.port != nil
	if l.shouldReopen(x.Station, x.Timeout) {
		l.trace(nil, "nothing comes on this port: opening it again")
		l.closePort()
	}
	for attempt := 0; ; attempt++ {
		reply, verdict, err := x.attempt(ctx, attempt)
		switch {
		case err != nil && !isPortLost(err):
			return nil, err
		case verdict > Again:
			return reply, nil
		case err != nil && mayBeStale:
			mayBeStale = false
		case err == nil && x.ambiguous != nil:
		case retries > 0:
			retries--
			x.Counts.Retries++
			x.isRetry = verdict < Damaged
		case verdict == Again:
			return reply, nil
		case err != nil:
			return nil, err
		case !l.otherMasterAt.IsZero() && time.Since(l.otherMasterAt) < otherMasterWindow:
			return nil, x.Fail(OtherMaster, nil)
		default:
			return nil, x.Fail(max(x.cause, Silence), nil)
		}
	}
}

// attempt sends the request once and waits for the reply. It returns a verdict below Again if none came.
func (x *exchange) attempt(ctx context.Context, attempt int) ([]byte, Verdict, error) {
	l := x.Line
	if err := l.Open(ctx); err != nil {
		return nil, 0, err
	}
	if x.Selects {
		l.selected = 0
	}
	if x.Prepare != nil {
		if err := x.Prepare(ctx, attempt); err != nil {
			return nil, 0, err
		}
		if l.port == nil {
			return nil, 0, x.Fail(Lost, nil)
		}
	}
	if err := x.awaitTurn(ctx); err != nil {
		return nil, 0, err
	}
	if err := x.send(ctx); err != nil {
		return nil, 0, err
	}
	x.Counts.Requests++
	reply, verdict, err := x.awaitReply(ctx)
	switch {
	case verdict >= Again:
		x.noteDelay(l.in.lastByteAt.Sub(x.sentAt))
		l.pending.extend(l.in.lastByteAt, func(p *pendingReply) bool { return p.exchangeID == x.id })
	case verdict == Damaged:
		// That was almost certainly the reply. If it was noise, the real reply comes soon.
		x.Counts.Damaged++
		x.expectLateReply(x.Timeout)
	default:
		x.expectLateReply(lateWindow(x.Timeout))
	}
	return reply, verdict, err
}

func (x *exchange) send(ctx context.Context) error {
	l := x.Line
	l.traceRequest(x.Request)
	l.pause = x.Pause
	x.sentAt = time.Now().Add(l.wireTime(len(x.Frame)))
	if err := l.setDeadline(ctx, x.firstByteDeadline()); err != nil {
		return err
	}
	n, err := l.port.Write(x.Frame)
	if n == 0 && isTimeout(err) && ctx.Err() == nil {
		// Either the port is stuck, or this process was held up past the deadline before it could try.
		l.port.invalidateDeadline()
		x.sentAt = time.Now().Add(l.wireTime(len(x.Frame)))
		if err := l.setDeadline(ctx, x.firstByteDeadline()); err != nil {
			return err
		}
		_, err = l.port.Write(x.Frame)
	}
	switch {
	case err == nil && !x.Numbered:
		x.sentAt = time.Now().Add(l.wireTime(len(x.Frame))) // the write itself may have been held up
	case err == nil:
	case ctx.Err() != nil:
		l.closePort()
		return ctx.Err()
	case isTimeout(err):
		return l.failPort(errors.New("it takes no more bytes"))
	default:
		return l.failPort(err)
	}
	return nil
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}
