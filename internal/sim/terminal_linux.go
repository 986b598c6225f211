// This file opens the pseudo-terminal that stands in for a serial port on Linux.

package sim

import (
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// terminal is the instruments' end of a pseudo-terminal.
type terminal struct {
	*os.File
	host *os.File // held open, since reads fail while nobody has the other end
	path string
}

// openTerminal opens /dev/ptmx directly, in non-blocking mode, so that Close interrupts a Read.
func openTerminal() (*terminal, error) {
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	t := &terminal{File: os.NewFile(uintptr(fd), "/dev/ptmx")}
	number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	if err == nil {
		err = unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0)
	}
	if err == nil {
		t.path = fmt.Sprintf("/dev/pts/%d", number)
		t.host, err = os.OpenFile(t.path, os.O_RDWR|unix.O_NOCTTY, 0)
	}
	if err == nil {
		_, err = term.MakeRaw(int(t.host.Fd()))
	}
	if err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

func (t *terminal) Close() error { return errors.Join(t.File.Close(), t.host.Close()) }

var speedCodes = map[int]uint32{
	1200: unix.B1200, 2400: unix.B2400, 4800: unix.B4800, 9600: unix.B9600, 19200: unix.B19200, 38400: unix.B38400,
	57600: unix.B57600, 115200: unix.B115200,
}

// hasBaud reports whether the host has set its end to the given speed.
func (t *terminal) hasBaud(baud int) (same bool) {
	raw, err := t.host.SyscallConn()
	if err != nil {
		return false
	}
	err = raw.Control(func(fd uintptr) {
		settings, err := unix.IoctlGetTermios(int(fd), unix.TCGETS)
		same = err == nil && settings.Cflag&unix.CBAUD == speedCodes[baud]
	})
	return err == nil && same
}

// sleepExactly is for short waits that must not overrun: the runtime's timers can be a millisecond late.
func sleepExactly(d time.Duration) {
	left := unix.NsecToTimespec(d.Nanoseconds())
	for errors.Is(unix.Nanosleep(&left, &left), unix.EINTR) {
		continue
	}
}
