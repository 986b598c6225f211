package line

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

const longTimeout = 20 * time.Second

// newPTY returns the far end of a pseudo-terminal and the settings for the near one.
func newPTY(t *testing.T) (*os.File, Settings) {
	far, near, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		near.Close()
		far.Close()
	})
	return far, Settings{Port: near.Name(), Baud: 115200, Format: "8N1"}
}

func answerOnce(far *os.File) {
	if _, err := bufio.NewReader(far).ReadString('\n'); err == nil {
		_, _ = far.WriteString("<ok\n")
	}
}

func openLine(t *testing.T, s Settings) *Line {
	l := New(s)
	t.Cleanup(l.Close)
	if err := l.Open(t.Context()); err != nil {
		t.Fatal(err)
	}
	return l
}

func TestSerialPortIsOpenedExclusively(t *testing.T) {
	far, s := newPTY(t)
	owner := openLine(t, s)
	link := filepath.Join(t.TempDir(), "link")
	if err := os.Symlink(s.Port, link); err != nil {
		t.Fatal(err)
	}
	second := Settings{Port: link, Baud: 1200, Format: "8N1"}
	wantCause(t, New(second).Open(t.Context()), Busy)
	if got, err := unix.IoctlGetTermios(int(far.Fd()), unix.TCGETS); err != nil || got.Cflag&unix.CBAUD != unix.B115200 {
		t.Errorf("the second opener changed the speed (%v)", err)
	}
	owner.Close()
	openLine(t, second)
}

func TestPathThatIsNotASerialPort(t *testing.T) {
	file := filepath.Join(t.TempDir(), "notes.txt")
	wantCause(t, New(Settings{Port: file, Baud: 9600, Format: "8N1"}).Open(t.Context()), Missing)
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for _, port := range []string{file, filepath.Dir(file)} {
		wantCause(t, New(Settings{Port: port, Baud: 9600, Format: "8N1"}).Open(t.Context()), Unusable)
	}
}

func TestDescriptorAbove1023(t *testing.T) {
	far, s := newPTY(t)
	for fd := 0; fd < 1100; {
		copied, err := unix.Dup(int(far.Fd()))
		if err != nil {
			t.Skip("too few descriptors are allowed:", err)
		}
		t.Cleanup(func() { unix.Close(copied) })
		fd = copied
	}
	l := openLine(t, s)
	go answerOnce(far)
	if got, err := exchangeOnce(t.Context(), l, longTimeout); got != "<ok\n" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestStuckWriteClosesThePort(t *testing.T) {
	_, s := newPTY(t)
	s.Baud = 4000000
	conn := &Conn{Line: openLine(t, s), Timeout: 10 * time.Millisecond}
	request := &Request{Framing: textFraming{}, Frame: bytes.Repeat([]byte{'x'}, 8192), Numbered: true}
	for range 100 {
		if _, err := conn.Exchange(t.Context(), request); isPortLost(err) {
			return
		}
	}
	t.Error("the port was never given up")
}

// The code for Windows runs here as far as the library hides the difference.
func TestPortableSerialPort(t *testing.T) {
	far, s := newPTY(t)
	l := New(s)
	var err error
	if l.port, err = openPortable(s); err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	if err := l.Configure(19200, "8N2"); err != nil {
		t.Fatal(err)
	}
	go answerOnce(far)
	if got, err := exchangeOnce(t.Context(), l, longTimeout); got != "<ok\n" {
		t.Errorf("got %q, %v", got, err)
	}
	_, err = exchangeOnce(t.Context(), l, 10*time.Millisecond)
	wantCause(t, err, Silence)

	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	start := time.Now()
	if _, err := exchangeOnce(ctx, l, longTimeout); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) > longTimeout/2 {
		t.Errorf("got %v after %v", err, time.Since(start))
	}
	_, err = openPortable(Settings{Port: filepath.Join(t.TempDir(), "none"), Baud: 9600, Format: "8N1"})
	wantCause(t, err, Missing)
}
