// This file holds the portable serial port, which uses only the serial library, and classifies failures to open a port.

package line

import (
	"errors"
	"io/fs"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	"go.bug.st/serial"
)

// serialError names the cause of a failure to open or set up a serial port.
func serialError(name string, err error) error {
	code := serial.PortErrorCode(-1)
	if e, ok := errors.AsType[*serial.PortError](err); ok {
		code = e.Code()
	}
	switch {
	case code == serial.PortBusy, errors.Is(err, syscall.EBUSY), errors.Is(err, syscall.EWOULDBLOCK):
		return &Error{Cause: Busy, Port: name}
	case code == serial.PermissionDenied, errors.Is(err, fs.ErrPermission):
		return &Error{Cause: NoPermission, Port: name}
	case code == serial.PortNotFound, errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENODEV), errors.Is(err, syscall.ENXIO):
		return &Error{Cause: Missing, Port: name}
	}
	return &Error{Cause: Unusable, Port: name, Err: stripAddresses(err)}
}

// openPortable opens a serial port through the library alone, as on Windows, where opening is exclusive by itself.
func openPortable(s Settings) (*port, error) {
	mode, err := serialMode(s.Baud, s.Format)
	if err != nil {
		return nil, serialError(s.Port, err)
	}
	opened, err := serial.Open(windowsName(s.Port), mode)
	if err != nil {
		return nil, serialError(s.Port, err)
	}
	p := &portablePort{Port: opened}
	return &port{stream: p, configure: p.configure, readNow: p.readNow}, nil
}

// portablePort gives the library's port the deadlines that it lacks.
type portablePort struct {
	serial.Port
	deadline atomic.Pointer[time.Time]
	timeout  time.Duration // as last set, plus one so that the zero value is none; setting it is slow on some adapters
}

func (p *portablePort) configure(s Settings) error {
	mode, err := serialMode(s.Baud, s.Format)
	if err == nil {
		err = p.SetMode(mode)
	}
	if err != nil {
		return serialError(s.Port, err)
	}
	return nil
}

func (p *portablePort) SetDeadline(deadline time.Time) error {
	p.deadline.Store(&deadline)
	return nil
}

// timeLeft returns the time to the deadline, which must have been set.
func (p *portablePort) timeLeft() time.Duration { return time.Until(*p.deadline.Load()) }

// Read makes a series of short reads, since only closing the port interrupts the library.
func (p *portablePort) Read(buffer []byte) (int, error) {
	const maxWait = 50 * time.Millisecond
	for p.timeLeft() > 0 {
		wait := max(min(p.timeLeft(), maxWait).Truncate(time.Millisecond), time.Millisecond)
		if n, err := p.readWithin(buffer, wait); n > 0 || err != nil {
			return n, err
		}
	}
	return 0, os.ErrDeadlineExceeded
}

func (p *portablePort) readNow(buffer []byte) (int, error) { return p.readWithin(buffer, 0) }

func (p *portablePort) readWithin(buffer []byte, wait time.Duration) (int, error) {
	if p.timeout != wait+1 {
		if err := p.SetReadTimeout(wait); err != nil {
			return 0, err
		}
		p.timeout = wait + 1
	}
	return p.Port.Read(buffer)
}

// Write abandons a write that is stuck. The caller must then close the port, which ends that write.
func (p *portablePort) Write(frame []byte) (int, error) {
	copied := append([]byte(nil), frame...)
	done := make(chan error, 1)
	go func() {
		_, err := p.Port.Write(copied)
		done <- err
	}()
	select {
	case err := <-done:
		return len(frame), err
	case <-time.After(max(p.timeLeft(), time.Second)):
		_ = p.ResetOutputBuffer() // the port is closed whether or not this works
		return 0, errors.New("it takes no more bytes")
	}
}
