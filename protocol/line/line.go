// Package line runs exchanges on one half-duplex line, serial or TCP. It opens and reopens the port, keeps the pauses,
// drops echoes and noise, and never gives one request the reply to another. It knows no protocol: see Framing.
//
// A Line owns the port. Each device has a Conn on it, whose Exchange sends one Request and waits for the reply.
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
	// reopenDelay is how long a failure to open is cached, so that the devices of one scan do not each try again.
	reopenDelay = 200 * time.Millisecond
	// minHalfOpenSilence is the shortest silence after which a TCP connection is assumed to be dead.
	minHalfOpenSilence = time.Second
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
	// Trace, if set, is called with everything that is sent and received.
	Trace func(Event)
}

// Line is one port. One goroutine uses it and its Conns at a time.
type Line struct {
	settings Settings
	charTime time.Duration // one character on the wire

	mu   sync.Mutex // held to change port, which a cancelled context reads from another goroutine
	port *port

	watchedDone  <-chan struct{} // of the context that can interrupt the port
	stopWatching func() bool

	openings     uint64
	openErr      error
	openFailedAt time.Time

	in            input
	pause         time.Duration // the silence that the station last addressed needs after its reply
	quietUntil    time.Time     // nothing is sent before this time
	pending       pendingReplies
	transaction   uint16    // the last result of Number
	selected      int       // see Selected
	otherMasterAt time.Time // when a frame from another master last came

	// The stations that have timed out since the last byte came, and when the first of those requests was sent.
	silentStations []int
	silentSince    time.Time
}

// New returns a line that opens its port when it is first used, and again whenever the port was lost.
func New(settings Settings) *Line {
	return &Line{settings: settings, charTime: CharTime(settings.Baud, settings.Format)}
}

// Open opens the port unless it is open. Exchanges do so themselves. A failure is an *Error or the context's.
func (l *Line) Open(ctx context.Context) error {
	if l.port != nil {
		return nil
	}
	if l.openErr != nil && time.Since(l.openFailedAt) < reopenDelay {
		return l.openErr
	}
	p, err := openPort(ctx, l.settings)
	if err != nil {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		l.openErr, l.openFailedAt = err, time.Now()
		return err
	}
	l.openErr = nil
	l.openings++
	l.loadPending()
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
	l.charTime = CharTime(baud, format)
	l.openErr = nil
	l.selected = 0
	l.otherMasterAt = time.Time{}
	if l.port == nil || l.port.configure == nil {
		return nil
	}
	l.pending = nil // replies at the old settings cannot be read at the new ones
	if err := l.port.configure(l.settings); err != nil {
		l.closePort()
		return err
	}
	return nil
}

// Close releases the port. The line may be used again. Its pending replies pass to the next Line that opens the port.
func (l *Line) Close() {
	if l.stopWatching != nil {
		l.stopWatching()
	}
	l.watchedDone, l.stopWatching = nil, nil
	l.openErr = nil
	l.savePending()
	l.closePort()
}

// Number returns a transaction number that none of the last 65,535 calls returned.
func (l *Line) Number() uint16 {
	l.transaction++
	return l.transaction
}

// Selected returns the station that answered the last Request with Selects, or 0 if it may no longer be selected.
func (l *Line) Selected() int { return l.selected }

func (l *Line) closePort() {
	l.mu.Lock()
	p := l.port
	l.port = nil
	l.mu.Unlock()
	if p != nil {
		p.Close() // nothing is buffered, and a port that fails to close is gone anyway
	}
	l.selected = 0
	l.silentStations = nil
	l.discardInput()
}

// failPort closes a port that failed, and returns the error to report.
func (l *Line) failPort(err error) error {
	l.closePort()
	return &Error{Cause: Lost, Port: l.settings.Port, Err: stripAddresses(err)}
}

func isPortLost(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Cause == Lost
}

// watchContext makes the end of ctx interrupt the port. It costs nothing while callers keep to one context.
func (l *Line) watchContext(ctx context.Context) {
	if ctx.Done() == l.watchedDone {
		return
	}
	if l.stopWatching != nil {
		l.stopWatching()
	}
	l.watchedDone = ctx.Done()
	l.stopWatching = context.AfterFunc(ctx, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.port != nil {
			_ = l.port.SetDeadline(time.Unix(1, 0)) // fails only on a port where no read is waiting
		}
	})
}

// noteSilence records a request after which no byte came.
func (l *Line) noteSilence(station int, sentAt time.Time) {
	if len(l.silentStations) == 0 {
		l.silentSince = sentAt
	}
	if !slices.Contains(l.silentStations, station) {
		l.silentStations = append(l.silentStations, station)
	}
}

// shouldReopen reports whether the connection may be half open, or the port's name now leads to another device. It
// checks only when a station is tried again and no byte has come since it timed out, so one dead station among live
// ones causes no reconnection.
func (l *Line) shouldReopen(station int, timeout time.Duration) bool {
	if !slices.Contains(l.silentStations, station) {
		return false
	}
	if l.port.isNetwork {
		return time.Since(l.silentSince) >= max(2*timeout, minHalfOpenSilence)
	}
	return l.port.replaced != nil && l.port.replaced()
}

func (l *Line) wireTime(bytes int) time.Duration { return time.Duration(bytes) * l.charTime }
