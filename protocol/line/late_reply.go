package line

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// debt is a request whose reply has not been seen and may still come.
//
// Most replies do not say what they answer. So no request is sent while a debt of another exchange is open whose reply
// would pass for its own, and every other request goes ahead: a silent station holds up nobody else. A debt ends when
// its reply comes or its time is over. One answer to a request that was sent twice leaves one debt.
type debt struct {
	conn     *Conn
	framing  Framing
	request  []byte
	station  int
	exchange uint64
	sent     time.Time
	window   time.Duration // how long the station may take over it
	until    time.Time
}

type debts []debt

// lateWindow is how long after a request its reply is reckoned with: twice the time-out, and a margin for the
// instrument's usual delay and for either side being held up.
func lateWindow(timeout time.Duration) time.Duration {
	return 2*timeout + timeout/4 + 100*time.Millisecond
}

func (d *debt) fits(f Framing, frame []byte) bool {
	return d.framing == f && f.Judge(d.request, frame) >= Damaged
}

// expire must be given a time up to which all input has been read.
func (ds *debts) expire(now time.Time) {
	*ds = slices.DeleteFunc(*ds, func(d debt) bool { return !d.until.After(now) })
}

// last returns when the last of the chosen debts ends.
func (ds debts) last(chosen func(*debt) bool) (until time.Time) {
	for i := range ds {
		if d := &ds[i]; d.until.After(until) && chosen(d) {
			until = d.until
		}
	}
	return until
}

// contest reports whether a frame could be the reply to another exchange.
func (ds debts) contest(f Framing, frame []byte, exchange uint64) bool {
	return slices.ContainsFunc(ds, func(d debt) bool { return d.exchange != exchange && d.fits(f, frame) })
}

func (ds debts) echoed(frame []byte) bool {
	return slices.ContainsFunc(ds, func(d debt) bool { return bytes.Equal(d.request, frame) })
}

// renew starts the chosen debts afresh, since a station that works through a queue turns to the next request only now.
func (ds debts) renew(now time.Time, chosen func(*debt) bool) {
	for i := range ds {
		if d := &ds[i]; chosen(d) && now.Add(d.window).After(d.until) {
			d.until = now.Add(d.window)
		}
	}
}

// pay reports whether a frame is a late reply, and whose. It ends the debt if it is sure which that is.
func (ds *debts) pay(f Framing, frame []byte, now time.Time) (station int, late bool) {
	i := slices.IndexFunc(*ds, func(d debt) bool { return d.fits(f, frame) })
	if i < 0 {
		return 0, false
	}
	d := (*ds)[i]
	if f.Judge(d.request, frame) != Damaged && !ds.contest(f, frame, d.exchange) {
		*ds = slices.Delete(*ds, i, i+1)
		ds.renew(now, func(other *debt) bool { return other.station == d.station })
		d.conn.noteDelay(now.Sub(d.sent))
	}
	return d.station, true
}

// owe records that the reply to the last attempt may yet come.
func (x *exchange) owe(window time.Duration) {
	if x.Numbered {
		return
	}
	l := x.Line
	window += l.wireTime(x.ReplyLen)
	until := x.sent.Add(window)
	l.debts = append(l.debts, debt{
		conn: x.Conn, framing: x.Framing, request: slices.Clone(x.Frame), station: x.Station, exchange: x.id,
		sent: x.sent, window: window, until: until,
	})
	// It cannot be told which attempt a reply answers, so they all stay open as long as the last.
	for i := range l.debts {
		if d := &l.debts[i]; d.exchange == x.id {
			d.window, d.until = max(d.window, window), later(d.until, until)
		}
	}
}

// firstQuiet is how long a line listens before its first request, for the reply to a process that was just killed.
const firstQuiet = 100 * time.Millisecond

// exchanges numbers the exchanges of all lines, so that debts can pass from one to another.
var exchanges atomic.Uint64

// bequests holds, by port, the debts of lines that were closed. A reloaded configuration stops a line in the middle of
// an exchange, and the reply then meets the first request of the line that replaces it.
var bequests struct {
	sync.Mutex
	byPort map[string]debts
}

func (l *Line) bequeath() {
	if l.settings.Dial != nil {
		return // the port's name means nothing then
	}
	bequests.Lock()
	defer bequests.Unlock()
	for _, d := range l.debts {
		if bequests.byPort == nil {
			bequests.byPort = map[string]debts{}
		}
		d.conn = &Conn{} // the old one belongs to another goroutine
		bequests.byPort[l.settings.Port] = append(bequests.byPort[l.settings.Port], d)
	}
	l.debts = nil
}

// inherit is for a port that has just been opened.
func (l *Line) inherit() {
	if l.settings.Dial != nil {
		return
	}
	if l.openings == 1 {
		l.free = time.Now().Add(firstQuiet)
	}
	bequests.Lock()
	defer bequests.Unlock()
	l.debts = append(l.debts, bequests.byPort[l.settings.Port]...)
	delete(bequests.byPort, l.settings.Port)
}
