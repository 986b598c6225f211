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
	return &Error{Cause: Unusable, Port: name, Err: bare(err)}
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
	p := &portable{Port: opened}
	return &port{stream: p, configure: p.configure, readNow: p.readNow}, nil
}

// portable gives the library's port the deadlines that it lacks.
type portable struct {
	serial.Port
	deadline atomic.Pointer[time.Time]
	timeout  time.Duration // as last set, plus one so that the zero value is none; setting it is slow on some adapters
}

func (p *portable) configure(s Settings) error {
	mode, err := serialMode(s.Baud, s.Format)
	if err == nil {
		err = p.SetMode(mode)
	}
	if err != nil {
		return serialError(s.Port, err)
	}
	return nil
}

func (p *portable) SetDeadline(deadline time.Time) error {
	p.deadline.Store(&deadline)
	return nil
}

// left returns the time to the deadline, of which there must be one.
func (p *portable) left() time.Duration { return time.Until(*p.deadline.Load()) }

// Read waits in short turns, since nothing but closing the port interrupts the library.
func (p *portable) Read(buffer []byte) (int, error) {
	const turn = 50 * time.Millisecond
	for p.left() > 0 {
		wait := max(min(p.left(), turn).Truncate(time.Millisecond), time.Millisecond)
		if n, err := p.readFor(buffer, wait); n > 0 || err != nil {
			return n, err
		}
	}
	return 0, os.ErrDeadlineExceeded
}

func (p *portable) readNow(buffer []byte) (int, error) { return p.readFor(buffer, 0) }

func (p *portable) readFor(buffer []byte, wait time.Duration) (int, error) {
	if p.timeout != wait+1 {
		if err := p.SetReadTimeout(wait); err != nil {
			return 0, err
		}
		p.timeout = wait + 1
	}
	return p.Port.Read(buffer)
}

// Write leaves a write that is stuck behind; closing the port, which must follow, ends it.
func (p *portable) Write(frame []byte) (int, error) {
	own := append([]byte(nil), frame...)
	done := make(chan error, 1)
	go func() {
		_, err := p.Port.Write(own)
		done <- err
	}()
	select {
	case err := <-done:
		return len(frame), err
	case <-time.After(max(p.left(), time.Second)):
		_ = p.ResetOutputBuffer() // the port is given up whether or not this works
		return 0, errors.New("it takes no more bytes")
	}
}
