package line

import (
	"errors"
	"io"
	"os"
	"syscall"
	"time"

	"go.bug.st/serial"
	"golang.org/x/sys/unix"
)

// terminal is a serial port that the library sets up and the runtime's poller serves. The library's own reads panic
// on a descriptor above 1023, which a plant with many TCP buses reaches, and its writes have no time-out.
type terminal struct {
	*os.File
	fd     int
	pseudo bool
}

func openSerial(s Settings) (*port, error) {
	fd, err := unix.Open(s.Port, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, serialError(s.Port, err)
	}
	if _, err = unix.IoctlGetTermios(fd, unix.TCGETS); err != nil {
		err = errors.New("it is no serial port")
	} else {
		// The lock comes before the settings, which would disturb the holder. Unlike TIOCEXCL it binds root too.
		err = unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB)
	}
	if err != nil {
		unix.Close(fd)
		return nil, serialError(s.Port, err)
	}
	t := &terminal{File: os.NewFile(uintptr(fd), s.Port), fd: fd, pseudo: isPseudo(fd)}
	if err := t.configure(s); err != nil {
		t.Close()
		return nil, err
	}
	p := &port{stream: t, configure: t.configure, moved: t.moved}
	p.useSystem()
	return p, nil
}

func isPseudo(fd int) bool {
	const firstMajor, lastMajor = 136, 143
	var stat unix.Stat_t
	if unix.Fstat(fd, &stat) != nil {
		return false
	}
	major := unix.Major(uint64(stat.Rdev)) //nolint:unconvert // narrower on some architectures
	return firstMajor <= major && major <= lastMajor
}

// configure has the library open the port a second time. The settings outlast that, since our descriptor stays open.
func (t *terminal) configure(s Settings) error {
	mode, err := serialMode(s.Baud, s.Format)
	if err != nil {
		return serialError(s.Port, err)
	}
	t.control(unix.TIOCNXCL, 0)
	second, err := serial.Open(s.Port, mode)
	if err != nil && t.pseudo {
		// A pseudo-terminal has no parity or character size, and some kernels refuse them.
		mode.DataBits, mode.Parity = 8, serial.NoParity
		second, err = serial.Open(s.Port, mode)
	}
	if err != nil {
		return serialError(s.Port, err)
	}
	second.Close()
	if !t.pseudo { // there the mark would outlive a killed process and shut its successor out
		t.control(unix.TIOCEXCL, 0)
	}
	return nil
}

func (t *terminal) moved() bool {
	held, err := t.Stat()
	if err != nil {
		return true
	}
	named, err := os.Stat(t.Name())
	return err != nil || !os.SameFile(held, named)
}

// control makes a request that the port works without.
func (t *terminal) control(request uint, value int) { _ = unix.IoctlSetInt(t.fd, request, value) }

// Close drops unsent bytes, for which the system would otherwise wait half a minute on a stuck adapter.
func (t *terminal) Close() error {
	if !t.pseudo {
		t.control(unix.TCFLSH, unix.TCOFLUSH)
		t.control(unix.TIOCNXCL, 0)
	}
	return t.File.Close()
}

// useSystem gives a port that has a descriptor reads that do not wait and exact pauses.
func (p *port) useSystem() {
	conn, ok := p.stream.(syscall.Conn)
	if !ok {
		return
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return
	}
	var (
		into    []byte
		n       int
		readErr error
	)
	read := func(fd uintptr) { n, readErr = unix.Read(int(fd), into) }
	p.readNow = func(buffer []byte) (int, error) {
		into = buffer
		switch err := raw.Control(read); {
		case err != nil:
			return 0, err
		case errors.Is(readErr, unix.EAGAIN):
			return 0, nil
		case readErr != nil:
			return 0, readErr
		case n == 0:
			return 0, io.EOF
		}
		return n, nil
	}
	p.sleep = func(d time.Duration) {
		span := unix.NsecToTimespec(max(d, 0).Nanoseconds())
		_ = unix.Nanosleep(&span, nil) // the caller looks at the clock again
	}
}
