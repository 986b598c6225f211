// This file opens and locks serial ports on Linux, and gives ports non-blocking reads and exact sleeps.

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

// ttyPort is a serial port that the library sets up and the runtime's poller serves. The library's own reads panic on a
// descriptor above 1023, which a plant with many TCP buses reaches, and its writes have no timeout.
type ttyPort struct {
	*os.File
	fd    int
	isPTY bool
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
	t := &ttyPort{File: os.NewFile(uintptr(fd), s.Port), fd: fd, isPTY: isPTY(fd)}
	if err := t.configure(s); err != nil {
		t.Close()
		return nil, err
	}
	p := &port{stream: t, configure: t.configure, replaced: t.replaced}
	p.enableSyscalls()
	return p, nil
}

func isPTY(fd int) bool {
	const firstMajor, lastMajor = 136, 143
	var stat unix.Stat_t
	if unix.Fstat(fd, &stat) != nil {
		return false
	}
	major := unix.Major(uint64(stat.Rdev)) //nolint:unconvert // narrower on some architectures
	return firstMajor <= major && major <= lastMajor
}

// configure has the library open the port a second time. The settings outlast that, since our descriptor stays open.
func (t *ttyPort) configure(s Settings) error {
	mode, err := serialMode(s.Baud, s.Format)
	if err != nil {
		return serialError(s.Port, err)
	}
	t.tryIoctl(unix.TIOCNXCL, 0)
	second, err := serial.Open(s.Port, mode)
	if err != nil && t.isPTY {
		// A pseudo-terminal has no parity or character size, and some kernels refuse them.
		mode.DataBits, mode.Parity = 8, serial.NoParity
		second, err = serial.Open(s.Port, mode)
	}
	if err != nil {
		return serialError(s.Port, err)
	}
	second.Close()
	if !t.isPTY { // on a PTY the flag would outlive a killed process and lock the next one out
		t.tryIoctl(unix.TIOCEXCL, 0)
	}
	return nil
}

// replaced reports whether the port's name no longer leads to the open device.
func (t *ttyPort) replaced() bool {
	held, err := t.Stat()
	if err != nil {
		return true
	}
	named, err := os.Stat(t.Name())
	return err != nil || !os.SameFile(held, named)
}

// tryIoctl makes an ioctl that is optional, and ignores its failure.
func (t *ttyPort) tryIoctl(request uint, value int) { _ = unix.IoctlSetInt(t.fd, request, value) }

// Close drops unsent bytes, for which the system would otherwise wait half a minute on a stuck adapter.
func (t *ttyPort) Close() error {
	if !t.isPTY {
		t.tryIoctl(unix.TCFLSH, unix.TCOFLUSH)
		t.tryIoctl(unix.TIOCNXCL, 0)
	}
	return t.File.Close()
}

// enableSyscalls sets readNow and sleep, if the port has a file descriptor.
func (p *port) enableSyscalls() {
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
