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
