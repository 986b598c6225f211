// This file holds the faults that a test can inject, and sends replies with them applied.

package sim

import (
	"cmp"
	"slices"
	"time"
)

// Echo is how a two-wire adapter returns a request to its sender.
type Echo int

// The kinds of echo.
const (
	NoEcho     Echo = iota
	EchoWhole       // in one piece, apart from the reply
	EchoPieces      // byte by byte
	EchoJoined      // in one piece with the reply
)

// pieceGap separates two writes enough for the host to get them in separate reads.
const pieceGap = time.Millisecond

// Fault is what goes wrong with one exchange. The zero Fault is none, and the fields combine.
type Fault struct {
	Echo     Echo
	Noise    []byte        // sent before the reply
	Foreign  bool          // another station's valid frame, with other values, comes before the reply
	Replace  []byte        // sent in place of the reply
	Corrupt  bool          // one byte changes: a value where a checksum can tell, otherwise the framing
	Truncate bool          // only the first half of the reply is sent
	Reset    bool          // the connection breaks after the first half
	Pieces   int           // the reply comes this many bytes at a time
	Gap      time.Duration // between pieces; a millisecond if left out
	Trickle  time.Duration // in place of the reply, stray bytes come for this long, 5 ms apart
	Drop     bool          // no reply is sent
	Late     time.Duration // the reply is sent this much later; the device's next replies wait behind it
}

// replyIsIntact reports whether the host gets its reply whole and alone, and so knows when its pause begins.
func (f Fault) replyIsIntact() bool {
	return f.Noise == nil && f.Replace == nil && !f.Foreign && !f.Corrupt && !f.Truncate && !f.Reset && f.Gap == 0
}

// Inject queues faults for the next replies, one each.
func (l *Line) Inject(faults ...Fault) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.queuedFaults = append(l.queuedFaults, faults...)
}

// SetFaults calls choose for the fault of every request, answered or not, that has none from Inject; nil turns that
// off. It runs after the reply is built and before it is sent, and may call the line's and the devices' methods.
func (l *Line) SetFaults(choose func(Request) Fault) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.chooseFault = choose
}

// SetLoopback echoes every byte as it arrives, in any protocol and at any speed, as a two-wire adapter does.
func (l *Line) SetLoopback(on bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.loopback = on
}

func (l *Line) loopsBack() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.loopback
}

// recordExchange records a request and its violations, and returns the fault to inject.
func (l *Line) recordExchange(x *exchange) (fault Fault) {
	l.mu.Lock()
	if l.Record {
		l.requests = append(l.requests, x.Request)
	}
	for _, v := range x.violations {
		l.addViolation(v)
	}
	choose := l.chooseFault
	if len(l.queuedFaults) > 0 && x.Reply != nil {
		fault = l.queuedFaults[0]
		l.queuedFaults = l.queuedFaults[1:]
		choose = nil
	}
	l.mu.Unlock()
	if choose != nil {
		return choose(x.Request)
	}
	return fault
}

func (s *session) echo(request []byte, f Fault, unanswered bool) {
	if f.Echo == NoEcho || f.Echo == EchoJoined && !unanswered {
		return
	}
	size := len(request)
	if f.Echo == EchoPieces {
		size = 1
	}
	for piece := range slices.Chunk(request, size) {
		s.write(piece)
		s.sleep(pieceGap)
	}
}

func (s *session) sendReply(x *exchange, f Fault, start time.Time) (t replyTiming) {
	if f.Trickle > 0 {
		for end := time.Now().Add(f.Trickle); time.Now().Before(end) && s.sleep(5*time.Millisecond); {
			s.write([]byte{'0'})
		}
		return replyTiming{}
	}
	s.sendLock <- struct{}{}
	defer func() { <-s.sendLock }()
	if s.line.ReplyDeadline > 0 && time.Since(x.Time) > s.line.ReplyDeadline {
		return replyTiming{}
	}
	data := f.apply(x)
	if f.Pieces == 0 {
		t = s.send(data, start)
	} else {
		s.sleep(time.Until(start))
		for piece := range slices.Chunk(data, f.Pieces) {
			s.sleep(cmp.Or(f.Gap, pieceGap))
			t = s.send(piece, time.Now())
		}
		t.due = start
	}
	if f.Reset {
		s.sleep(pieceGap)
		s.stop()
	}
	return t
}

// apply returns the bytes that the host gets.
func (f Fault) apply(x *exchange) []byte {
	reply := x.Reply
	if f.Corrupt {
		reply = slices.Clone(reply)
		reply[x.corruptAt] ^= x.damageMask
	}
	if f.Replace != nil {
		reply = f.Replace
	}
	if f.Truncate || f.Reset {
		reply = reply[:len(reply)/2]
	}
	var echo, foreign []byte
	if f.Echo == EchoJoined {
		echo = x.Frame
	}
	if f.Foreign {
		foreign = x.foreignReply()
	}
	return slices.Concat(echo, f.Noise, foreign, reply)
}
