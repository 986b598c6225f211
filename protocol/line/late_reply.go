// This file tracks replies that may still come after their timeout, so that none is mistaken for the reply to a later
// request. It also passes them from a closed Line to the next on the same port.

package line

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// pendingReply is the reply to a request that timed out or got a corrupt frame. It may still come.
//
// Most replies do not say which request they answer. So a request waits while another exchange has a pending reply that
// could be mistaken for its own. Every other request goes ahead, so a silent station delays no other. A reply is
// pending until it comes or its deadline passes. One answer to a request that was sent twice leaves one pending.
type pendingReply struct {
	conn       *Conn
	framing    Framing
	request    []byte
	station    int
	exchangeID uint64
	sentAt     time.Time
	window     time.Duration // how long the station may take to reply
	deadline   time.Time
}

type pendingReplies []pendingReply

// lateWindow is how long after a request its reply may still come: twice the timeout, and a margin for the instrument's
// usual delay and for either side being held up.
func lateWindow(timeout time.Duration) time.Duration {
	return 2*timeout + timeout/4 + 100*time.Millisecond
}

func (p *pendingReply) matches(f Framing, frame []byte) bool {
	return p.framing == f && f.Judge(p.request, frame) >= Damaged
}

// expire removes the replies whose deadline has passed. All input up to now must have been read.
func (ps *pendingReplies) expire(now time.Time) {
	*ps = slices.DeleteFunc(*ps, func(p pendingReply) bool { return !p.deadline.After(now) })
}

// lastDeadline returns the latest deadline of the included replies, or the zero time.
func (ps pendingReplies) lastDeadline(include func(*pendingReply) bool) (deadline time.Time) {
	for i := range ps {
		if p := &ps[i]; p.deadline.After(deadline) && include(p) {
			deadline = p.deadline
		}
	}
	return deadline
}

// matchesOtherExchange reports whether a frame could be the reply to another exchange.
func (ps pendingReplies) matchesOtherExchange(f Framing, frame []byte, exchangeID uint64) bool {
	return slices.ContainsFunc(ps, func(p pendingReply) bool { return p.exchangeID != exchangeID && p.matches(f, frame) })
}

func (ps pendingReplies) hasRequest(frame []byte) bool {
	return slices.ContainsFunc(ps, func(p pendingReply) bool { return bytes.Equal(p.request, frame) })
}

// extend restarts the windows of the included replies, since a station that queues requests begins the next only now.
func (ps pendingReplies) extend(now time.Time, include func(*pendingReply) bool) {
	for i := range ps {
		if p := &ps[i]; include(p) && now.Add(p.window).After(p.deadline) {
			p.deadline = now.Add(p.window)
		}
	}
}

// matchLateReply reports whether a frame is a late reply, and from which station. It removes the pending reply if the
// frame is valid and matches only one exchange.
func (ps *pendingReplies) matchLateReply(f Framing, frame []byte, now time.Time) (station int, late bool) {
	i := slices.IndexFunc(*ps, func(p pendingReply) bool { return p.matches(f, frame) })
	if i < 0 {
		return 0, false
	}
	p := (*ps)[i]
	if f.Judge(p.request, frame) != Damaged && !ps.matchesOtherExchange(f, frame, p.exchangeID) {
		*ps = slices.Delete(*ps, i, i+1)
		ps.extend(now, func(other *pendingReply) bool { return other.station == p.station })
		p.conn.noteDelay(now.Sub(p.sentAt))
	}
	return p.station, true
}

// expectLateReply records that the reply to the last attempt may yet come.
func (x *exchange) expectLateReply(window time.Duration) {
	if x.Numbered {
		return
	}
	l := x.Line
	window += l.wireTime(x.ReplyLen)
	deadline := x.sentAt.Add(window)
	l.pending = append(l.pending, pendingReply{
		conn: x.Conn, framing: x.Framing, request: slices.Clone(x.Frame), station: x.Station, exchangeID: x.id,
		sentAt: x.sentAt, window: window, deadline: deadline,
	})
	// A reply does not say which attempt it answers, so all of them stay pending as long as the last.
	for i := range l.pending {
		if p := &l.pending[i]; p.exchangeID == x.id {
			p.window, p.deadline = max(p.window, window), later(p.deadline, deadline)
		}
	}
}

// startupQuiet is how long a line waits before its first request. A reply to a process that was just killed may still
// be coming.
const startupQuiet = 100 * time.Millisecond

// lastExchangeID numbers the exchanges of all lines, so that pending replies can pass from one line to another.
var lastExchangeID atomic.Uint64

// savedPending holds, by port, the pending replies of closed lines. A reload of the configuration can stop a line in
// the middle of an exchange, and the reply then arrives during the first request of the line that replaces it.
var savedPending struct {
	sync.Mutex
	byPort map[string]pendingReplies
}

// savePending moves the line's pending replies to savedPending.
func (l *Line) savePending() {
	if l.settings.Dial != nil {
		return // the port's name means nothing then
	}
	savedPending.Lock()
	defer savedPending.Unlock()
	for _, p := range l.pending {
		if savedPending.byPort == nil {
			savedPending.byPort = map[string]pendingReplies{}
		}
		p.conn = &Conn{} // the old one belongs to another goroutine
		savedPending.byPort[l.settings.Port] = append(savedPending.byPort[l.settings.Port], p)
	}
	l.pending = nil
}

// loadPending takes over the pending replies saved for a port that has just been opened. After the line's first opening
// it also starts startupQuiet.
func (l *Line) loadPending() {
	if l.settings.Dial != nil {
		return
	}
	if l.openings == 1 {
		l.quietUntil = time.Now().Add(startupQuiet)
	}
	savedPending.Lock()
	defer savedPending.Unlock()
	l.pending = append(l.pending, savedPending.byPort[l.settings.Port]...)
	delete(savedPending.byPort, l.settings.Port)
}
