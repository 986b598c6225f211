package line

import (
	"context"
	"errors"
	"time"
)

// otherMasterMemory is how long frames sent unasked remain the likeliest reason for a silence.
const otherMasterMemory = 10 * time.Second

// exchange is the state of one call of Exchange.
type exchange struct {
	*Conn
	*Request
	id    uint64
	sent  time.Time // when the last attempt had left the wire
	cause Cause     // the most telling so far
	retry bool      // the attempt in hand follows one that failed
	// contested is a refusal that may have been meant for an earlier request. It is asked again once that is ruled out.
	contested []byte
}

func (x *exchange) run(ctx context.Context) ([]byte, error) {
	l := x.Line
	retries := x.Retries
	if x.probing() {
		retries = 0
	} else if x.Insist && !x.FirstReply.IsZero() {
		retries = max(retries, 1)
	}
	// A peer may close a connection that lies idle, which shows only now and is not the device's fault.
	stale := l.port != nil
	if l.mute(x.Station, x.Timeout) {
		l.trace(nil, "nothing comes on this port: opening it again")
		l.drop()
	}
	for attempt := 0; ; attempt++ {
		reply, verdict, err := x.attempt(ctx, attempt)
		switch {
		case err != nil && !isLost(err):
			return nil, err
		case verdict > Again:
			return reply, nil
		case err != nil && stale:
			stale = false
		case err == nil && x.contested != nil:
		case retries > 0:
			retries--
			x.Counts.Retries++
			x.retry = verdict < Damaged
		case verdict == Again:
			return reply, nil
		case err != nil:
			return nil, err
		case !l.unasked.IsZero() && time.Since(l.unasked) < otherMasterMemory:
			return nil, x.Fail(OtherMaster, nil)
		default:
			return nil, x.Fail(max(x.cause, Silence), nil)
		}
	}
}

// attempt returns a verdict below Again if no reply came.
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
		x.noteDelay(l.in.at.Sub(x.sent))
		l.debts.renew(l.in.at, func(d *debt) bool { return d.exchange == x.id })
	case verdict == Damaged:
		// That was nearly surely the reply. Should it have been noise, the true one is not far behind.
		x.Counts.Damaged++
		x.owe(x.Timeout)
	default:
		x.owe(lateWindow(x.Timeout))
	}
	return reply, verdict, err
}

func (x *exchange) send(ctx context.Context) error {
	l := x.Line
	l.traceRequest(x.Request)
	l.pause = x.Pause
	x.sent = time.Now().Add(l.wireTime(len(x.Frame)))
	if err := l.arm(ctx, x.firstByteDeadline()); err != nil {
		return err
	}
	n, err := l.port.Write(x.Frame)
	if n == 0 && isTimeout(err) && ctx.Err() == nil {
		// Either the port is stuck, or this process was held up past the deadline before it could try.
		l.port.forgetDeadline()
		x.sent = time.Now().Add(l.wireTime(len(x.Frame)))
		if err := l.arm(ctx, x.firstByteDeadline()); err != nil {
			return err
		}
		_, err = l.port.Write(x.Frame)
	}
	switch {
	case err == nil && !x.Numbered:
		x.sent = time.Now().Add(l.wireTime(len(x.Frame))) // the write itself may have been held up
	case err == nil:
	case ctx.Err() != nil:
		l.drop()
		return ctx.Err()
	case isTimeout(err):
		return l.lose(errors.New("it takes no more bytes"))
	default:
		return l.lose(err)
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
