// This file holds Line, a bus of simulated devices, and its record of requests and violations.

package sim

import (
	"io"
	"net"
	"slices"
	"sync"
	"time"
)

// Line is one bus with its devices. Set its fields before serving it; its methods are safe at any time.
type Line struct {
	// Baud makes every byte take its real time, and every device its ReplyDelay. With 0 replies are immediate.
	Baud int
	// Bits is the length of a character with its start, parity and stop bits. NewLine makes it 10; 8E1 is 11.
	Bits int
	// DeviceBaud makes the devices ignore requests while the pseudo-terminal is set to another speed. With 0 any speed
	// will do.
	DeviceBaud int
	// ManyConnections lets several TCP clients in at once. Otherwise the second is reset, and is a violation.
	ManyConnections bool
	// ReplyDeadline, if set, drops a reply that cannot begin this long after its request, so that a busy machine
	// does not make a late reply later than a test means it to be.
	ReplyDeadline time.Duration
	// Record keeps every request for Requests.
	Record bool

	protocol   Protocol
	goroutines sync.WaitGroup

	mu           sync.Mutex
	devices      []*Device
	sessions     map[*session]bool
	requests     []Request
	violations   []Violation
	queuedFaults []Fault
	chooseFault  func(Request) Fault // set by SetFaults
	loopback     bool
	listener     net.Listener
	address      string // of the listener, kept while the line is unplugged
	link         string // the symbolic link to the pseudo-terminal
	resetNew     bool
	accepted     int // TCP connections so far
	closed       bool
}

// Request is one request as the devices understood it.
type Request struct {
	Time    time.Time // when it began to arrive
	Frame   []byte
	Reply   []byte // before any fault; nil if no device answers
	Address int    // in PRIVATE, that of the selected unit
	// Command is the Modbus function in hex ("03"), Shimaden's "R", CPL's "RS", "RD" or "RU",
	// or PRIVATE's "ENQ", "EOT" or text.
	Command      string
	Table        Table
	Start, Count int
	List         []int // the addresses of an RU
	// Cost is the minimum time that the exchange takes on a line with a Baud: both frames, the delay and the pause.
	Cost time.Duration
}

// Covers reports whether the request reads an address.
func (r Request) Covers(table Table, address int) bool {
	if r.List != nil {
		return r.Table == table && slices.Contains(r.List, address)
	}
	return r.Table == table && r.Start <= address && address < r.Start+r.Count
}

// ViolationKind is a way in which a host can break the rules of a line.
type ViolationKind string

// The kinds of violation.
const (
	Write            ViolationKind = "write"
	Overlap          ViolationKind = "overlapping request"
	SecondConnection ViolationKind = "second connection"
	ShortPause       ViolationKind = "short pause"
	ForbiddenAddress ViolationKind = "forbidden address"
)

// Violation is one breach of the rules. A write is recorded and never carried out.
type Violation struct {
	Kind   ViolationKind
	Detail string
}

func (v Violation) String() string { return string(v.Kind) + ": " + v.Detail }

// NewLine returns a line on which the devices speak the protocol. Serve it with Listen, OpenTerminal or Pipe.
func NewLine(protocol Protocol, devices ...*Device) *Line {
	return &Line{Bits: 10, protocol: protocol, devices: devices, sessions: map[*session]bool{}}
}

// Protocol returns what the line speaks.
func (l *Line) Protocol() Protocol { return l.protocol }

// SetDevices replaces the devices on the line.
func (l *Line) SetDevices(devices ...*Device) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.devices = devices
	l.updateDeviceSettings()
}

// updateDeviceSettings tells the devices the line's protocol and speed. The caller holds l.mu.
func (l *Line) updateDeviceSettings() {
	for _, d := range l.devices {
		d.setLineSettings(l.protocol, max(l.DeviceBaud, l.Baud))
	}
}

func (l *Line) currentDevices() []*Device {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.devices
}

// findDevice returns the device that answers at an address, or nil.
func (l *Line) findDevice(address int) *Device {
	for _, d := range l.currentDevices() {
		if d.Address == address && d.respondsIn(l.protocol) {
			return d
		}
	}
	return nil
}

// Requests returns the requests so far, if Record is set.
func (l *Line) Requests() []Request {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.requests)
}

// TakeRequests returns the requests since the last call and forgets them.
func (l *Line) TakeRequests() []Request {
	l.mu.Lock()
	defer l.mu.Unlock()
	taken := l.requests
	l.requests = nil
	return taken
}

// Violations returns the first violations of each kind.
func (l *Line) Violations() []Violation {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.violations)
}

// addViolation keeps only the first few of each kind, so that a line can be served for ever. The caller holds l.mu.
func (l *Line) addViolation(v Violation) {
	kept := 0
	for _, old := range l.violations {
		kept += boolToInt(old.Kind == v.Kind)
	}
	if kept < 10 {
		l.violations = append(l.violations, v)
	}
}

// Pipe returns one end of a connection in memory. It works under testing/synctest.
func (l *Line) Pipe() net.Conn {
	host, deviceEnd := net.Pipe()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.updateDeviceSettings()
	l.serve(deviceEnd, time.Sleep)
	return host
}

// serve starts a session on conn. The caller holds l.mu.
func (l *Line) serve(conn io.ReadWriteCloser, sleepExactly func(time.Duration)) {
	if l.closed {
		conn.Close()
		return
	}
	s := newSession(l, conn, sleepExactly)
	l.sessions[s] = true
	l.goroutines.Go(s.run)
	if slices.ContainsFunc(l.devices, func(d *Device) bool { return d.model == kp1000 }) {
		l.goroutines.Go(s.sendTransFrames)
	}
}

// Close unplugs the line for good and waits for its goroutines to end.
func (l *Line) Close() {
	l.mu.Lock()
	l.closed = true
	l.mu.Unlock()
	l.Unplug()
	l.goroutines.Wait()
}
