// This file serves one connection to a line: it reads requests, checks their timing, and sends replies at wire speed.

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
	maxFrameBytes = 512
	releasePause  = 10 * time.Millisecond // after PRIVATE's EOT
	// maxReplyLag is how late a reply may be sent before a short pause after it stops counting as a violation.
	maxReplyLag = 20 * time.Millisecond
)

// session is one connection to a line.
type session struct {
	line         *Line
	conn         io.ReadWriteCloser
	codec        codec
	sleepExactly func(time.Duration)
	done         chan struct{}
	stop         func()
	muted        atomic.Bool
	sendLock     chan struct{} // full while a frame is being sent; waiting for a mutex would stall synctest's clock

	// Only the goroutine of run uses the rest.
	buffer       []byte    // received bytes that are not yet a whole frame
	reads        int       // from the connection so far
	requestEnd   time.Time // when the last request had wholly arrived
	lastReply    replyTiming
	pendingReply map[*Device]chan struct{} // closed when the device's late reply has been sent
}

// replyTiming is the timing of a reply. The zero value puts no constraint on the next request.
type replyTiming struct {
	readNumber int           // which read from the connection brought its request
	due        time.Time     // when its last byte was due to be sent
	sent       time.Time     // just before that byte was written
	pause      time.Duration // the idle time that must follow
}

// arrival is the bytes of one read from the connection, with their time.
type arrival struct {
	data []byte
	time time.Time
}

func newSession(l *Line, conn io.ReadWriteCloser, sleepExactly func(time.Duration)) *session {
	s := &session{
		line: l, conn: conn, codec: newCodec(l), sleepExactly: sleepExactly,
		done: make(chan struct{}), sendLock: make(chan struct{}, 1), pendingReply: map[*Device]chan struct{}{},
	}
	s.stop = sync.OnceFunc(func() {
		close(s.done)
		closeWithReset(conn)
	})
	return s
}

func (s *session) stopped() bool { return isClosed(s.done) }

func isClosed(c chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// run serves the connection until it ends. It reads in a separate goroutine, so that a request sent during a reply gets
// its true arrival time.
func (s *session) run() {
	arrivals := make(chan arrival, 64)
	s.line.goroutines.Go(func() {
		defer close(arrivals)
		defer s.stop()
		buffer := make([]byte, maxFrameBytes)
		for {
			n, err := s.conn.Read(buffer)
			if err != nil {
				return
			}
			arrivals <- arrival{slices.Clone(buffer[:n]), time.Now()}
		}
	})
	var last time.Time
	for a := range arrivals {
		if len(s.buffer) > maxFrameBytes || len(s.buffer) > 0 && a.time.Sub(last) > s.frameTimeout() {
			s.buffer = nil
		}
		last = a.time
		s.reads++
		s.receive(a)
	}
	s.line.mu.Lock()
	defer s.line.mu.Unlock()
	delete(s.line.sessions, s)
}

// frameTimeout returns the gap after which the devices drop an unfinished request.
func (s *session) frameTimeout() time.Duration {
	baud := cmp.Or(s.line.Baud, s.line.DeviceBaud, 9600)
	switch {
	case s.line.protocol != ModbusRTU:
		return time.Second
	case slices.ContainsFunc(s.line.currentDevices(), func(d *Device) bool { return d.model == kr }):
		return 28 * time.Second / time.Duration(baud)
	case baud > 9600:
		return 5 * time.Millisecond
	}
	return 20 * time.Millisecond
}

func (s *session) receive(a arrival) {
	if s.muted.Load() {
		return
	}
	if s.line.loopsBack() {
		s.write(a.data)
	}
	if t, ok := s.conn.(*terminal); ok && s.line.DeviceBaud != 0 && !t.hasBaud(s.line.DeviceBaud) {
		return
	}
	s.buffer = append(s.buffer, a.data...)
	for {
		var frame []byte
		frame, s.buffer = s.codec.cutFrame(s.buffer)
		if frame == nil {
			return
		}
		x := &exchange{Request: Request{Time: a.time, Frame: frame}, hasTrailingBytes: len(s.buffer) > 0, damageMask: 1}
		if s.codec.answer(x) {
			s.checkTiming(x)
			s.respond(x)
		}
	}
}

// checkTiming records a violation if the request overlaps the previous reply or follows it too soon. Where the timing
// is uncertain, it records none.
func (s *session) checkTiming(x *exchange) {
	last := s.lastReply
	s.lastReply = replyTiming{}
	if x.Command == "EOT" { // it has no reply to time from, so its pause is added to the previous reply's
		s.lastReply = replyTiming{due: last.due, sent: last.sent, pause: last.pause + releasePause}
	}
	gap := x.Time.Sub(last.sent)
	switch {
	case last.due.IsZero():
	case x.Time.Before(last.due) || s.reads == last.readNumber:
		x.addViolation(Overlap, "sent before the previous request was answered")
	case gap >= 0 && gap < last.pause && last.sent.Sub(last.due) < maxReplyLag:
		x.addViolation(ShortPause, "%v after the previous reply, where %v is required", gap, last.pause)
	}
}

func (s *session) respond(x *exchange) {
	l := s.line
	requestStart := x.Time
	if s.requestEnd.After(requestStart) {
		requestStart = s.requestEnd
	}
	s.requestEnd = requestStart.Add(l.wireTime(len(x.Frame)))
	delay, pause := l.turnaround(x)
	x.Cost = l.wireTime(len(x.Frame)+len(x.Reply)) + delay + pause
	fault := l.recordExchange(x)

	s.echo(x.Frame, fault, x.Reply == nil || fault.Drop)
	if x.Reply == nil || fault.Drop {
		return
	}
	start := s.requestEnd.Add(delay)
	pending, ok := s.pendingReply[x.device]
	if fault.Late > 0 || fault.Trickle > 0 || ok && !isClosed(pending) {
		s.replyLater(x, fault, start.Add(fault.Late))
		return
	}
	t := s.sendReply(x, fault, start)
	if fault.replyIsIntact() {
		t.readNumber = s.reads
		t.pause = pause
		s.lastReply = t
	}
}

// replyLater replies from another goroutine, so that other devices can answer meanwhile. One device's replies keep
// their order.
func (s *session) replyLater(x *exchange, fault Fault, start time.Time) {
	pending := s.pendingReply[x.device]
	done := make(chan struct{})
	s.pendingReply[x.device] = done
	s.line.goroutines.Go(func() {
		defer close(done)
		if pending != nil {
			<-pending
		}
		if s.sleep(time.Until(start)) {
			s.sendReply(x, fault, time.Now())
		}
	})
}

// send writes data so that each byte arrives when it would on the wire, had the first begun at start.
func (s *session) send(data []byte, start time.Time) replyTiming {
	t := replyTiming{due: start.Add(s.line.wireTime(len(data)))}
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

// waitUntil waits until a byte is due. It sleeps precisely only near the frame's end, which is what the host waits for.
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
		return !s.stopped()
	}
	select {
	case <-time.After(d):
		return true
	case <-s.done:
		return false
	}
}

func (s *session) write(data []byte) {
	if s.muted.Load() {
		return
	}
	if _, err := s.conn.Write(data); err != nil {
		s.stop()
	}
}

// sendTransFrames sends the frames of any KP1000 in TRANS mode.
func (s *session) sendTransFrames() {
	const pollInterval = 200 * time.Millisecond
	for wait := time.Duration(0); s.sleep(wait); wait = cmp.Or(wait, pollInterval) {
		wait = 0
		for _, d := range s.line.currentDevices() {
			if frame, interval := d.transFrame(s.codec); frame != nil {
				s.sendLock <- struct{}{}
				s.send(frame, time.Now())
				<-s.sendLock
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

// turnaround returns the time from a request's end to its reply, and the idle time that must follow.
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
