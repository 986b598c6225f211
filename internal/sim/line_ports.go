// This file serves a line on TCP or a pseudo-terminal, and simulates unplugging and broken connections.

package sim

import (
	"fmt"
	"io"
	"net"
	"os"
	"time"
)

// closeTimeout is how long a new connection waits for the old one to end. The close of the old socket can arrive after
// the new connection, even if the host closed it first.
const closeTimeout = 2 * time.Second

// Listen serves the line at a TCP address such as "127.0.0.1:0" and returns the port as a configuration names it.
func (l *Line) Listen(address string) (port string, err error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return "", fmt.Errorf("serve simulated instruments: %w", err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.listener = listener
	l.address = listener.Addr().String()
	l.updateDeviceSettings()
	l.goroutines.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			l.acceptConn(listener, conn)
		}
	})
	return "tcp://" + l.address, nil
}

func (l *Line) acceptConn(listener net.Listener, conn net.Conn) {
	if old := l.blockingSession(); old != nil {
		select {
		case <-old.done:
		case <-time.After(closeTimeout):
		}
	}
	occupied := l.blockingSession() != nil
	l.mu.Lock()
	defer l.mu.Unlock()
	l.accepted++
	if occupied {
		l.addViolation(Violation{SecondConnection, "from " + conn.RemoteAddr().String()})
	}
	if occupied || l.resetNew || l.listener != listener {
		closeWithReset(conn)
		return
	}
	l.serve(conn, sleepExactly)
}

// blockingSession returns the open session that keeps a new connection out, or nil.
func (l *Line) blockingSession() *session {
	l.mu.Lock()
	defer l.mu.Unlock()
	for s := range l.sessions {
		if !l.ManyConnections && !s.muted.Load() && !s.stopped() {
			return s
		}
	}
	return nil
}

// OpenTerminal serves the line on a pseudo-terminal and makes link, which is the port to configure, point to it.
// It works on Linux only.
func (l *Line) OpenTerminal(link string) error {
	t, err := openTerminal()
	if err != nil {
		return fmt.Errorf("open a pseudo-terminal: %w", err)
	}
	if err := os.Symlink(t.path, link); err != nil {
		t.Close()
		return fmt.Errorf("link to the pseudo-terminal: %w", err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.link = link
	l.updateDeviceSettings()
	l.serve(t, sleepExactly)
	return nil
}

// Unplug destroys the pseudo-terminal and its link, or resets the TCP connections and refuses new ones.
func (l *Line) Unplug() {
	l.mu.Lock()
	if l.listener != nil {
		l.listener.Close()
		l.listener = nil
	}
	if l.link != "" {
		os.Remove(l.link) // already gone if the line was unplugged before
	}
	l.mu.Unlock()
	l.Reset()
}

// Replug undoes Unplug: a new pseudo-terminal appears under the same link, or the same TCP address listens again.
func (l *Line) Replug() error {
	l.mu.Lock()
	link, address := l.link, l.address
	l.mu.Unlock()
	if link != "" {
		return l.OpenTerminal(link)
	}
	_, err := l.Listen(address)
	return err
}

// Reset breaks the open connections, as a gateway does when it restarts.
func (l *Line) Reset() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for s := range l.sessions {
		s.stop()
	}
}

// ResetNewConnections makes the line accept TCP connections and reset them at once, or stop doing so.
func (l *Line) ResetNewConnections(on bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.resetNew = on
}

// Mute leaves the current connections open but never answers on them again. New ones are served.
func (l *Line) Mute() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for s := range l.sessions {
		s.muted.Store(true)
	}
}

// Connections returns how many TCP connections have been accepted so far, and how many connections are open.
func (l *Line) Connections() (accepted, open int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.accepted, len(l.sessions)
}

// closeWithReset closes a connection, with RST if it is TCP.
func closeWithReset(conn io.Closer) {
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0) // fails only on a connection that is gone already
	}
	conn.Close()
}
