package sim

import (
	"cmp"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	maxFrame     = 512
	releasePause = 10 * time.Millisecond // after PRIVATE's EOT
	// stalled is how far behind its time a reply may leave before the host is excused for not having waited for it.
	stalled = 20 * time.Millisecond
)

// session is one connection to a line.
type session struct {
	line         *Line
	conn         io.ReadWriteCloser
	codec        codec
	sleepExactly func(time.Duration)
	done         chan struct{}
	end          func()
	mute         atomic.Bool
	wire         chan struct{} // full while a frame is being sent; waiting for a mutex would stall synctest's clock

	// The rest belongs to run.
	buffer   []byte
	reads    int
	received time.Time // when the last request had wholly arrived
	previous turn
	busy     map[*Device]chan struct{} // closed when the device's late reply has left
}

// turn is the timing of the last reply. The zero turn binds the host to nothing.
type turn struct {
	read  int       // which read from the connection brought its request
	due   time.Time // when its last byte was to leave
	sent  time.Time // just before it did
	pause time.Duration
}

type chunk struct {
	data []byte
	time time.Time
}

func newSession(l *Line, conn io.ReadWriteCloser, sleepExactly func(time.Duration)) *session {
	s := &session{
		line: l, conn: conn, codec: newCodec(l), sleepExactly: sleepExactly,
		done: make(chan struct{}), wire: make(chan struct{}, 1), busy: map[*Device]chan struct{}{},
	}
	s.end = sync.OnceFunc(func() {
		close(s.done)
		reset(conn)
	})
	return s
}

func (s *session) ended() bool { return closed(s.done) }

func closed(c chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// run reads apart from answering, so that a request sent during a reply has its true time.
func (s *session) run() {
	chunks := make(chan chunk, 64)
	s.line.running.Go(func() {
		defer close(chunks)
		defer s.end()
		buffer := make([]byte, maxFrame)
		for {
			n, err := s.conn.Read(buffer)
			if err != nil {
				return
			}
			chunks <- chunk{slices.Clone(buffer[:n]), time.Now()}
		}
	})
	var last time.Time
	for c := range chunks {
		if len(s.buffer) > maxFrame || len(s.buffer) > 0 && c.time.Sub(last) > s.patience() {
			s.buffer = nil
		}
		last = c.time
		s.reads++
		s.receive(c)
	}
	s.line.mu.Lock()
	defer s.line.mu.Unlock()
	delete(s.line.sessions, s)
}

// patience is the gap after which the devices drop an unfinished request.
func (s *session) patience() time.Duration {
	baud := cmp.Or(s.line.Baud, s.line.PanelBaud, 9600)
	switch {
	case s.line.protocol != ModbusRTU:
		return time.Second
	case slices.ContainsFunc(s.line.present(), func(d *Device) bool { return d.model == kr }):
		return 28 * time.Second / time.Duration(baud)
	case baud > 9600:
		return 5 * time.Millisecond
	}
	return 20 * time.Millisecond
}

func (s *session) receive(c chunk) {
	if s.mute.Load() {
		return
	}
	if s.line.loopsBack() {
		s.write(c.data)
	}
	if t, ok := s.conn.(*terminal); ok && s.line.PanelBaud != 0 && !t.setTo(s.line.PanelBaud) {
		return
	}
	s.buffer = append(s.buffer, c.data...)
	for {
		var frame []byte
		if frame, s.buffer = s.codec.cut(s.buffer); frame == nil {
			return
		}
		x := &exchange{Request: Request{Time: c.time, Frame: frame}, trailed: len(s.buffer) > 0, damageMask: 1}
		if s.codec.answer(x) {
			s.judge(x)
			s.respond(x)
		}
	}
}

// judge holds a request's time against the reply before it. Every doubt is in the host's favour.
func (s *session) judge(x *exchange) {
	p := s.previous
	s.previous = turn{}
	if x.Command == "EOT" { // when it was sent is not known, only that it was after that reply
		s.previous = turn{due: p.due, sent: p.sent, pause: p.pause + releasePause}
	}
	switch gap := x.Time.Sub(p.sent); {
	case p.due.IsZero():
	case x.Time.Before(p.due) || s.reads == p.read:
		x.violate(Overlap, "sent before the previous request was answered")
	case gap >= 0 && gap < p.pause && p.sent.Sub(p.due) < stalled:
		x.violate(ShortPause, "%v after the previous reply, where %v is required", gap, p.pause)
	}
}

func (s *session) respond(x *exchange) {
	l := s.line
	begun := x.Time
	if s.received.After(begun) {
		begun = s.received
	}
	s.received = begun.Add(l.wireTime(len(x.Frame)))
	delay, pause := l.turnaround(x)
	x.Cost = l.wireTime(len(x.Frame)+len(x.Reply)) + delay + pause
	fault := l.note(x)

	s.echo(x.Frame, fault, x.Reply == nil || fault.Drop)
	if x.Reply == nil || fault.Drop {
		return
	}
	start := s.received.Add(delay)
	if before, ok := s.busy[x.device]; fault.Late > 0 || fault.Trickle > 0 || ok && !closed(before) {
		s.replyLater(x, fault, start.Add(fault.Late))
		return
	}
	if t := s.reply(x, fault, start); fault.harmless() {
		t.read, t.pause = s.reads, pause
		s.previous = t
	}
}

// replyLater leaves the line to the other devices meanwhile. One device's replies keep their order.
func (s *session) replyLater(x *exchange, fault Fault, start time.Time) {
	before, done := s.busy[x.device], make(chan struct{})
	s.busy[x.device] = done
	s.line.running.Go(func() {
		defer close(done)
		if before != nil {
			<-before
		}
		if s.sleep(time.Until(start)) {
			s.reply(x, fault, time.Now())
		}
	})
}

// send writes data so that each byte arrives when it would on the wire, had the first begun at start.
func (s *session) send(data []byte, start time.Time) turn {
	t := turn{due: start.Add(s.line.wireTime(len(data)))}
	for sent := 0; sent < len(data); {
		upTo := len(data)
		if s.line.Baud > 0 {
			if !s.waitUntil(start.Add(s.line.wireTime(sent+1)), t.due) {
				break
			}
			upTo = min(upTo, max(sent+1, int(time.Since(start)/s.line.wireTime(1))))
		}
		t.sent = time.Now()
		s.write(data[sent:upTo])
		sent = upTo
	}
	return t
}

// waitUntil waits for a byte's time, and is exact near the end of its frame, which is what the host waits for.
func (s *session) waitUntil(at, frameEnd time.Time) bool {
	const margin = 2 * time.Millisecond
	if !s.sleep(min(time.Until(at), time.Until(frameEnd)-margin)) {
		return false
	}
	if left := time.Until(at); left > 0 {
		s.sleepExactly(left)
	}
	return true
}

// sleep reports false if the session has ended.
func (s *session) sleep(d time.Duration) bool {
	if d <= 0 {
		return !s.ended()
	}
	select {
	case <-time.After(d):
		return true
	case <-s.done:
		return false
	}
}

func (s *session) write(data []byte) {
	if s.mute.Load() {
		return
	}
	if _, err := s.conn.Write(data); err != nil {
		s.end()
	}
}

// transmitUnasked sends the frames of any KP1000 in TRANS mode.
func (s *session) transmitUnasked() {
	const lookAgain = 200 * time.Millisecond
	for wait := time.Duration(0); s.sleep(wait); wait = cmp.Or(wait, lookAgain) {
		wait = 0
		for _, d := range s.line.present() {
			if frame, interval := d.transFrame(s.codec); frame != nil {
				s.wire <- struct{}{}
				s.send(frame, time.Now())
				<-s.wire
				wait = interval
			}
		}
	}
}

func (l *Line) wireTime(bytes int) time.Duration {
	if l.Baud == 0 {
		return 0
	}
	return time.Duration(bytes*l.Bits) * time.Second / time.Duration(l.Baud)
}

// turnaround returns the time from a request's end to its reply, and the quiet that must follow.
func (l *Line) turnaround(x *exchange) (delay, pause time.Duration) {
	switch {
	case x.Command == "EOT":
		return 0, releasePause
	case x.Reply == nil || l.protocol == ModbusTCP && l.Baud == 0:
		return 0, 0
	case l.Baud == 0:
		return 0, x.device.Pause
	case l.protocol != ModbusRTU:
		return x.device.ReplyDelay, x.device.Pause
	}
	silence := l.wireTime(7) / 2
	pause = max(x.device.Pause, silence)
	if gap := x.device.model.frameGap; gap != nil {
		silence = gap(l.Baud)
	}
	return x.device.ReplyDelay + silence, pause
}
