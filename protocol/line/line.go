// Package line runs exchanges on one half-duplex line, serial or TCP. It opens and reopens the port, keeps the pauses,
// drops echoes and noise, and never gives one request the reply to another. It knows no protocol: see Framing.
package line

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync"
	"time"
)

const (
	// reopenHold is how long a failure to open stands, so that the devices of one scan do not each try again.
	reopenHold = 200 * time.Millisecond
	// muteAfter is the least silence after which a TCP connection is taken for dead.
	muteAfter = time.Second
)

// Settings say how to reach a line.
type Settings struct {
	Port string // "/dev/ttyUSB0", "COM12" or "tcp://host:port"
	// Baud and Format, such as "8N1", set up a serial port. On TCP they describe the serial line behind a device
	// server, for timing alone, and a Baud of 0 means that there is none.
	Baud   int
	Format string
	// Dial, if set, is called in place of opening Port.
	Dial func(context.Context) (net.Conn, error)
	// Trace, if set, is told of everything that is sent and received.
	Trace func(Event)
}

// Line is one port. One goroutine uses it and its Conns at a time.
type Line struct {
	settings Settings
	char     time.Duration // one character on the wire

	mu   sync.Mutex // held to change port, which a cancelled context reads from another goroutine
	port *port

	watched <-chan struct{} // of the context that can interrupt the port
	unwatch func() bool

	openings uint64
	openErr  error
	openAt   time.Time

	in       input
	pause    time.Duration // that the station last addressed needs after its reply
	free     time.Time     // when a frame that has no reply is over
	debts    debts
	number   uint16
	selected int
	unasked  time.Time // when another master was last heard

	// The stations that were asked in vain since the port last gave a byte, and when the first of them was.
	unheard      []int
	unheardSince time.Time
}

// New returns a line that opens its port when it is first used, and again whenever the port was lost.
func New(settings Settings) *Line {
	return &Line{settings: settings, char: CharTime(settings.Baud, settings.Format)}
}

// Open opens the port unless it is open. Exchanges do so themselves. A failure is an *Error or the context's.
func (l *Line) Open(ctx context.Context) error {
	if l.port != nil {
		return nil
	}
	if l.openErr != nil && time.Since(l.openAt) < reopenHold {
		return l.openErr
	}
	p, err := openPort(ctx, l.settings)
	if err != nil {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		l.openErr, l.openAt = err, time.Now()
		return err
	}
	l.openErr = nil
	l.openings++
	l.inherit()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.port = p
	return nil
}

// Openings returns how often the port has been opened. After a change, other instruments may be behind it.
func (l *Line) Openings() uint64 { return l.openings }

// Configure changes the speed and format, of an open port too.
func (l *Line) Configure(baud int, format string) error {
	if baud == l.settings.Baud && format == l.settings.Format {
		return nil
	}
	l.settings.Baud, l.settings.Format = baud, format
	l.char, l.openErr, l.selected, l.unasked = CharTime(baud, format), nil, 0, time.Time{}
	if l.port == nil || l.port.configure == nil {
		return nil
	}
	l.debts = nil // what was asked at other settings cannot be understood at these
	if err := l.port.configure(l.settings); err != nil {
		l.drop()
		return err
	}
	return nil
}

// Close releases the port. The line may be used again. Whichever opens the port next knows which replies may still come.
func (l *Line) Close() {
	if l.unwatch != nil {
		l.unwatch()
	}
	l.watched, l.unwatch, l.openErr = nil, nil, nil
	l.bequeath()
	l.drop()
}

// Number returns a transaction number that none of the last 65,535 calls returned.
func (l *Line) Number() uint16 {
	l.number++
	return l.number
}

// Selected returns the station that answered the last Request with Selects, or 0 if anything has since put that in doubt.
func (l *Line) Selected() int { return l.selected }

func (l *Line) drop() {
	l.mu.Lock()
	p := l.port
	l.port = nil
	l.mu.Unlock()
	if p != nil {
		p.Close() // nothing is buffered, and a port that fails to close is gone anyway
	}
	l.selected, l.unheard = 0, nil
	l.discard()
}

// lose gives up a port that failed.
func (l *Line) lose(err error) error {
	l.drop()
	return &Error{Cause: Lost, Port: l.settings.Port, Err: bare(err)}
}

func isLost(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Cause == Lost
}

// watch makes the end of ctx interrupt the port. It costs nothing while callers keep to one context.
func (l *Line) watch(ctx context.Context) {
	if ctx.Done() == l.watched {
		return
	}
	if l.unwatch != nil {
		l.unwatch()
	}
	l.watched = ctx.Done()
	l.unwatch = context.AfterFunc(ctx, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.port != nil {
			_ = l.port.SetDeadline(time.Unix(1, 0)) // fails only on a port that blocks nobody
		}
	})
}

// noteSilence records a request, sent at the given time, after which the port gave no byte.
func (l *Line) noteSilence(station int, sent time.Time) {
	if len(l.unheard) == 0 {
		l.unheardSince = sent
	}
	if !slices.Contains(l.unheard, station) {
		l.unheard = append(l.unheard, station)
	}
}

// mute reports whether the connection may be half open, or the port's name leads elsewhere by now. That is asked only
// when a station is tried again and none has been heard since it failed, so a dead one among live ones causes no redial.
func (l *Line) mute(station int, timeout time.Duration) bool {
	if !slices.Contains(l.unheard, station) {
		return false
	}
	if l.port.network {
		return time.Since(l.unheardSince) >= max(2*timeout, muteAfter)
	}
	return l.port.moved != nil && l.port.moved()
}

func (l *Line) wireTime(bytes int) time.Duration { return time.Duration(bytes) * l.char }
