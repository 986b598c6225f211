// This file holds Conn, through which a protocol's client makes exchanges with one device.

package line

import (
	"context"
	"time"
)

// Conn is a Line with one device's timing. Its fields may be changed between exchanges.
type Conn struct {
	Line    *Line
	Timeout time.Duration // from the end of a request to the start of its reply; time on the wire is added
	Retries int
	Pause   time.Duration // the silence that the device needs after a reply, apart from Modbus RTU's own gap

	// Probe, if not 0, makes an exchange a single attempt with this timeout, as long as FirstReply is zero. How long a
	// late reply is expected still depends on Timeout.
	Probe time.Duration
	// Hurry, if not 0, is the timeout of a retry, as long as FirstReply is zero and nothing but an echo has come.
	Hurry time.Duration
	// Insist allows one retry even if Retries is 0, once FirstReply is set.
	Insist bool
	// FirstReply is set, if it is zero, to the time of any reply but a selection's. Clear it before a scan.
	FirstReply time.Time
	// Slowest is the longest that a recent reply took to arrive in full, late replies included. It is for sizing Probe.
	Slowest time.Duration
	Counts  Counts

	lastStation int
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
	return c.Line.pending.lastDeadline(func(p *pendingReply) bool { return p.station == c.lastStation })
}

// Exchange sends a request until it is answered or the retries are spent, and returns the frame that the Framing
// judged an Answer, Declined or Again. The frame is valid until the line is next used.
// A failure is an *Error, the context's error or Prepare's.
func (c *Conn) Exchange(ctx context.Context, r *Request) ([]byte, error) {
	l := c.Line
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	l.watchContext(ctx)
	c.lastStation = r.Station
	x := exchange{Conn: c, Request: r, id: lastExchangeID.Add(1)}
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
		c.FirstReply = l.in.lastByteAt
	}
	return reply, nil
}

// Send sends a frame that has no reply and ends any selection. The line then stays quiet for the given time.
func (c *Conn) Send(ctx context.Context, r *Request, quiet time.Duration) error {
	l := c.Line
	l.watchContext(ctx)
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
	l.quietUntil = x.sentAt.Add(quiet)
	return nil
}

// Fail returns the error for a failure that the client itself detected.
func (c *Conn) Fail(cause Cause, detail error) error {
	return &Error{Cause: cause, Port: c.Line.settings.Port, Err: detail}
}

func (c *Conn) probing() bool { return c.Probe > 0 && c.FirstReply.IsZero() }

// noteDelay updates Slowest, which decays by 1/64 with each reply.
func (c *Conn) noteDelay(delay time.Duration) { c.Slowest = max(delay, c.Slowest-c.Slowest/64) }
