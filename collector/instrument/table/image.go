// This file holds Image, the cache of the words last read from a device, and the accessors that rows use to read it.

package table

import "time"

// requestSeq numbers a driver's requests, so that reads can be ordered without a clock.
type requestSeq uint64

// noResponseCode is stored as the refusal code of a request that got no reply.
const noResponseCode = -1

// cell is one word of an Image, with the outcome of the last request for it.
type cell struct {
	readAt      time.Time
	readSeq     requestSeq // the last request for it, refused or not
	valueSeq    requestSeq // the first request that gave this value under the current scaling
	refusalCode int
	word        uint16
	known       bool // word has been read at some time
	refused     bool
	isScaling   bool // it belongs to a Scaling or Label block
	usedBySlow  bool // a slow row or a warning depends on it
}

// Image holds the words last read from one device. It tracks which of them a row uses, so that the row is left out
// while one is unread and is device_error while one is refused.
type Image struct {
	cells        map[Addr]*cell
	seq          requestSeq // the latest request
	startSeq     requestSeq // words read before it predate the last Start, and count as unread
	rescaleSeq   requestSeq // words read before it predate the last change of scaling
	slowChanged  bool       // the slow rows must be decoded again
	decodingSlow bool       // words used now are marked usedBySlow
	used         usage      // of the row being decoded
}

// usage sums up the state of the words that one row has used. Each flag is set if it holds for any of them.
type usage struct {
	unread        bool
	refused       bool // or got no reply
	noResponse    bool
	noValue       bool       // never read successfully
	beforeRescale bool       // read before the scaling last changed
	newestSeq     requestSeq // the highest valueSeq among them
}

func (m *Image) cell(a Addr) *cell {
	c := m.cells[a]
	if c == nil {
		c = new(cell)
		m.cells[a] = c
	}
	c.usedBySlow = c.usedBySlow || m.decodingSlow
	return c
}

// Word returns a word that the row requires.
func (m *Image) Word(a Addr) uint16 {
	c := m.cell(a)
	m.used.unread = m.used.unread || c.readSeq < m.startSeq
	m.used.refused = m.used.refused || c.refused
	m.used.noResponse = m.used.noResponse || c.refused && c.refusalCode == noResponseCode
	m.used.noValue = m.used.noValue || !c.known
	if !c.isScaling {
		m.used.beforeRescale = m.used.beforeRescale || c.readSeq < m.rescaleSeq
		m.used.newestSeq = max(m.used.newestSeq, c.valueSeq)
	}
	return c.word
}

// Int is Word for a number in two's complement.
func (m *Image) Int(a Addr) int { return int(int16(m.Word(a))) }

// Bit is Word for one bit, counted from the least significant.
func (m *Image) Bit(a Addr, n int) bool { return m.Word(a)>>n&1 != 0 }

// Bytes is Word for a text of two bytes a word, the first in the high byte.
func (m *Image) Bytes(a Addr, words int) []byte {
	text := make([]byte, 0, 2*words)
	for i := range words {
		w := m.Word(a.Plus(i))
		text = append(text, byte(w>>8), byte(w))
	}
	return text
}

// Last returns a word that is optional for the row: the last one read, however long ago, or 0 if there is none.
func (m *Image) Last(a Addr) int { return int(int16(m.cell(a).word)) }

// Given is Last, but returns 0 if the last request for the word was refused or got no reply.
func (m *Image) Given(a Addr) int {
	if m.Refused(a) {
		return 0
	}
	return m.Last(a)
}

// Await is Given, but leaves the row out until the word has been requested.
func (m *Image) Await(a Addr) int {
	if m.cell(a).readSeq < m.startSeq {
		m.Wait()
	}
	return m.Given(a)
}

// Known reports whether Last has a word to return.
func (m *Image) Known(a Addr) bool { return m.cell(a).known }

// Refused reports whether the last request for a word was refused or got no reply.
func (m *Image) Refused(a Addr) bool { return m.cell(a).refused }

// Wait leaves the row out for now, as if a word were unread.
func (m *Image) Wait() { m.used.unread = true }

// store records the reply to one request: its words, or nil and the refusal code. It reports whether that differs from
// the previous reply.
func (m *Image) store(b *Block, words []uint16, refusalCode int) (differs bool) {
	m.seq++
	now := time.Now()
	refused := words == nil
	rescaleSeq := m.rescaleSeq
	for i := range b.Len() {
		c := m.cell(b.addr(i))
		word := c.word
		if !refused {
			word = words[i]
		}
		changed := word != c.word || refused != c.refused
		if changed && c.readSeq != 0 {
			differs = true
			if c.isScaling {
				rescaleSeq = m.seq
			}
		}
		if changed || c.readSeq < max(m.startSeq, m.rescaleSeq) {
			c.valueSeq = m.seq
			m.slowChanged = m.slowChanged || c.usedBySlow
		}
		c.word = word
		c.known = c.known || !refused
		c.refused = refused
		c.refusalCode = refusalCode
		c.readSeq = m.seq
		c.readAt = now
		c.isScaling = c.isScaling || b.Role == Scaling || b.Role == Label
	}
	m.rescaleSeq = rescaleSeq
	return differs
}

// markUnread marks a block's words as unread, so that they are requested again.
func (m *Image) markUnread(b *Block) {
	for i := range b.Len() {
		m.cell(b.addr(i)).readSeq = 0
	}
}
