package line

import (
	"context"
	"errors"
	"slices"
	"time"
)

// otherMasterMemory is how long frames sent unasked remain the likeliest reason for a silence.
const otherMasterMemory = 10 * time.Second

// Conn is a Line with one device's timing. Its fields may be changed between exchanges.
type Conn struct {
	Line    *Line
	Timeout time.Duration // from the end of a request to the start of its reply; time on the wire is added
	Retries int
	Pause   time.Duration // the quiet that the device needs after a reply; Modbus RTU's own gap need not be counted

	// Probe, if not 0, makes an exchange a single attempt that waits only this long, for as long as FirstReply is
	// zero. Late replies are still reckoned by Timeout.
	Probe time.Duration
	// Hurry, if not 0, is how long a retry waits, for as long as FirstReply is zero and the device has given no sign.
	Hurry time.Duration
	// Insist allows one retry even if Retries is 0, once FirstReply is set.
	Insist bool
	// FirstReply is set to the time of a reply whenever it is zero. Clear it before a scan.
	FirstReply time.Time
	// Slowest is the longest that a recent reply took to come whole, even one that came too late. It is for sizing Probe.
	Slowest time.Duration
	Counts  Counts

	station int // last asked
}

// Counts are a Conn's totals.
type Counts struct {
	Requests uint64 // retries included
	Retries  uint64
	Timeouts uint64
	Damaged  uint64
}

// ReadyAt returns the time until which the device may still answer an earlier request, or the zero time. An exchange
// begun before then may have to wait that long, and holds the line meanwhile; other devices can be served at once.
func (c *Conn) ReadyAt() time.Time {
	return c.Line.debts.last(func(d *debt) bool { return d.station == c.station })
}

// Exchange sends a request until it is answered or the retries are spent, and returns the frame that the Framing
// judged an Answer, Declined or Again. The frame is valid until the line is next used.
// A failure is an *Error, the context's error or Prepare's.
func (c *Conn) Exchange(ctx context.Context, r *Request) ([]byte, error) {
	l := c.Line
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	l.watch(ctx)
	c.station = r.Station
	x := exchange{Conn: c, Request: r, id: exchanges.Add(1)}
	reply, err := x.run(ctx)
	if l.port != nil {
		_ = l.port.setDeadline(time.Time{}) // spares an idle line a wake-up; a failure shows at the next use
	}
	if err != nil {
		l.selected = 0
		return nil, err
	}
	if r.Selects {
		l.selected = r.Station
	} else if c.FirstReply.IsZero() {
		c.FirstReply = l.in.at
	}
	return reply, nil
}

// Send sends a frame that has no reply and ends any selection. The line then stays quiet for the given time.
func (c *Conn) Send(ctx context.Context, r *Request, quiet time.Duration) error {
	l := c.Line
	l.watch(ctx)
	l.selected = 0
	if err := l.Open(ctx); err != nil {
		return err
	}
	x := exchange{Conn: c, Request: r}
	if err := x.awaitTurn(ctx); err != nil {
		return err
	}
	if err := x.send(ctx); err != nil {
		return err
	}
	l.free = x.sent.Add(quiet)
	return nil
}

// Fail returns the error for a failure that a client found out itself.
func (c *Conn) Fail(cause Cause, detail error) error {
	return &Error{Cause: cause, Port: c.Line.settings.Port, Err: detail}
}

func (c *Conn) probing() bool { return c.Probe > 0 && c.FirstReply.IsZero() }

func (c *Conn) noteDelay(delay time.Duration) { c.Slowest = max(delay, c.Slowest-c.Slowest/64) }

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

// owe records that the reply to the last attempt may yet come.
func (x *exchange) owe(window time.Duration) {
	if x.Numbered {
		return
	}
	l := x.Line
	window += l.wireTime(x.ReplyLen)
	until := x.sent.Add(window)
	l.debts = append(l.debts, debt{
		conn: x.Conn, framing: x.Framing, request: slices.Clone(x.Frame), station: x.Station, exchange: x.id,
		sent: x.sent, window: window, until: until,
	})
	// It cannot be told which attempt a reply answers, so they all stay open as long as the last.
	for i := range l.debts {
		if d := &l.debts[i]; d.exchange == x.id {
			d.window, d.until = max(d.window, window), later(d.until, until)
		}
	}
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
