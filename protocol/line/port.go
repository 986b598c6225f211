// This file holds port, which hides whether a line is serial or TCP, and opens TCP connections.

package line

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"syscall"
	"time"
)

const dialTimeout = 3 * time.Second

// stream is a connection or a serial port. SetDeadline may be called from any goroutine and interrupts a Read.
type stream interface {
	io.ReadWriteCloser
	SetDeadline(time.Time) error
}

// port is an open stream, with the extra operations that its kind supports.
type port struct {
	stream
	isNetwork bool
	configure func(Settings) error      // nil if it has no settings
	readNow   func([]byte) (int, error) // reads without waiting; nil if the system cannot
	replaced  func() bool               // reports that the name now leads to another device; nil if that cannot be told
	sleep     func(time.Duration)       // more exact than a timer; nil if the system has none

	deadline time.Time // as last set
}

func (p *port) setDeadline(deadline time.Time) error {
	if deadline.Equal(p.deadline) {
		return nil
	}
	p.deadline = deadline
	return p.SetDeadline(deadline)
}

// invalidateDeadline makes the next setDeadline take effect. It is needed once a context may have moved the deadline.
func (p *port) invalidateDeadline() { p.deadline = time.Unix(1, 0) }

// poll returns bytes that have already come.
func (p *port) poll(buffer []byte) (int, error) {
	if p.readNow != nil {
		return p.readNow(buffer)
	}
	// A read past its deadline does not look for bytes at all, so a deadline that is half gone is set again, longer.
	const minWait = 250 * time.Microsecond
	for wait := minWait; ; wait *= 2 {
		deadline := time.Now().Add(wait)
		if err := p.setDeadline(deadline); err != nil {
			return 0, err
		}
		if time.Until(deadline) > wait/2 {
			return p.Read(buffer)
		}
	}
}

func isTimeout(err error) bool { return errors.Is(err, os.ErrDeadlineExceeded) }

func openPort(ctx context.Context, s Settings) (*port, error) {
	if s.Dial == nil && !IsNetwork(s.Port) {
		return openSerial(s)
	}
	conn, err := dial(ctx, s)
	if err != nil {
		return nil, err
	}
	p := &port{stream: conn, isNetwork: true}
	p.enableSyscalls()
	return p, nil
}

func dial(ctx context.Context, s Settings) (conn net.Conn, err error) {
	if s.Dial != nil {
		conn, err = s.Dial(ctx)
	} else {
		address, addressErr := networkAddress(s.Port)
		if addressErr != nil {
			return nil, &Error{Cause: Unusable, Port: s.Port, Err: addressErr}
		}
		conn, err = (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", address)
	}
	const windowsRefused = syscall.Errno(10061)
	switch {
	case err == nil:
		return conn, nil
	case errors.Is(err, syscall.ECONNREFUSED), errors.Is(err, windowsRefused):
		return nil, &Error{Cause: Refused, Port: s.Port}
	case errors.Is(err, syscall.ECONNRESET):
		return nil, &Error{Cause: Lost, Port: s.Port, Err: stripAddresses(err)}
	}
	return nil, &Error{Cause: Unreachable, Port: s.Port, Err: stripAddresses(err)}
}

// stripAddresses strips the addresses and paths from a system error. They repeat the port's name, and a changing local
// port number would make one lasting error look like a new one each time.
func stripAddresses(err error) error {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	if errors.Is(err, io.EOF) {
		return errors.New("closed at the far end")
	}
	return err
}
