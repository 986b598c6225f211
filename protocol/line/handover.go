package line

import (
	"sync"
	"sync/atomic"
	"time"
)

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
