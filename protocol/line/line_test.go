package line

import (
	"context"
	"errors"
	"io/fs"
	"net"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

// textFraming is a protocol whose frames are "<text\n". Any frame that begins "<ok" is an answer.
type textFraming struct{}

func (textFraming) Cut(data, _ []byte, _ Flow) (start, end int) { return CutText(data, "<", '\n') }
func (textFraming) Alike(_, _ []byte) bool                      { return true }
func (textFraming) Describe([]byte, bool) string                { return "a line" }

func (textFraming) Judge(_, frame []byte) Verdict {
	if strings.HasPrefix(string(frame), "<ok") {
		return Answer
	}
	return Foreign
}

func exchangeOnce(ctx context.Context, l *Line, timeout time.Duration) (string, error) {
	conn := &Conn{Line: l, Timeout: timeout}
	reply, err := conn.Exchange(ctx, &Request{Framing: textFraming{}, Frame: []byte("<ask\n"), ReplyLen: 8})
	return string(reply), err
}

func wantCause(t *testing.T, err error, want Cause) {
	t.Helper()
	if e, ok := errors.AsType[*Error](err); !ok || e.Cause != want {
		t.Errorf("got %v, want %v", err, want)
	}
}

func TestWindowsName(t *testing.T) {
	for port, want := range map[string]string{
		"COM3": "COM3", "com12": "COM12", `\\.\COM12`: "COM12", `\\.\com12`: "COM12",
		"COM4:": "COM4", `\\.\CNCA0`: "CNCA0", "/dev/cu.com1": "/dev/cu.com1",
	} {
		if got := windowsName(port); got != want {
			t.Errorf("%s: got %s, want %s", port, got, want)
		}
	}
}

func TestBadSettings(t *testing.T) {
	for _, port := range []string{
		"tcp://", "tcp://127.0.0.1", "TCP://:502", "tcp://127.0.0.1:0", "tcp://127.0.0.1:65536", "tcp://127.0.0.1:http",
	} {
		wantCause(t, New(Settings{Port: port}).Open(t.Context()), Unusable)
	}
	for _, format := range []string{"", "8N", "9N1", "8X1", "8N3", "8N11"} {
		if _, err := serialMode(9600, format); err == nil {
			t.Errorf("%q is accepted", format)
		}
	}
}

func TestCharTime(t *testing.T) {
	for format, bits := range map[string]time.Duration{"8N1": 10, "7E1": 10, "8e1": 11, "8N2": 11, "8O2": 12, "7N1": 9} {
		if got := CharTime(1000, format); got != bits*time.Millisecond {
			t.Errorf("%s: got %v", format, got)
		}
	}
	none := FrameGap(CharTime(0, "8N1"))
	slow := FrameGap(time.Millisecond)
	fast := FrameGap(CharTime(115200, "8N1"))
	if none != 0 || slow != 3500*time.Microsecond || fast != 1750*time.Microsecond {
		t.Errorf("gaps %v, %v, %v", none, slow, fast)
	}
}

func TestCausesOfAFailureToOpen(t *testing.T) {
	for err, want := range map[error]Cause{
		syscall.EACCES: NoPermission, syscall.EBUSY: Busy, fs.ErrNotExist: Missing, syscall.ENXIO: Missing, syscall.EIO: Unusable,
	} {
		wantCause(t, serialError("COM3", err), want)
	}
	for cause := Silence; cause <= Lost; cause++ {
		if causes[cause].name == "" || causes[cause].advice == "" {
			t.Errorf("cause %d has no words", cause)
		}
	}
	if got, want := serialError("COM3", syscall.EBUSY).Error(), "port busy on COM3: another program"; !strings.HasPrefix(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestFailureToOpenIsCachedBriefly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dials := 0
		l := New(Settings{Dial: func(context.Context) (net.Conn, error) {
			dials++
			return nil, syscall.EHOSTUNREACH
		}})
		defer l.Close()
		for range 2 {
			for range 5 {
				_, err := exchangeOnce(t.Context(), l, time.Second)
				wantCause(t, err, Unreachable)
			}
			time.Sleep(time.Second)
		}
		if dials != 2 {
			t.Errorf("%d dials for two scans", dials)
		}
	})
}

// floodConn is a connection that always has bytes.
type floodConn struct{ net.Conn }

func (floodConn) Read(buffer []byte) (int, error) { return len(buffer), nil }
func (floodConn) Write(frame []byte) (int, error) { return len(frame), nil }
func (floodConn) SetDeadline(time.Time) error     { return nil }
func (floodConn) Close() error                    { return nil }

func TestFloodEndsByTheDeadline(t *testing.T) {
	l := New(Settings{Dial: func(context.Context) (net.Conn, error) { return floodConn{}, nil }})
	defer l.Close()
	for _, numbered := range []bool{false, true} {
		conn := &Conn{Line: l, Timeout: 20 * time.Millisecond}
		_, err := conn.Exchange(t.Context(), &Request{Framing: textFraming{}, Frame: []byte("<ask\n"), ReplyLen: 8, Numbered: numbered})
		wantCause(t, err, Noise)
	}
}

func TestSilenceOverTCPIsNotBlamedOnSwappedWires(t *testing.T) {
	for port, want := range map[string]string{
		"COM3": "swapping A and B", "tcp://192.0.2.10:502": "the port number", "TCP://192.0.2.10:502": "the port number",
	} {
		if got := (&Error{Cause: Silence, Port: port}).Error(); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	}
}
