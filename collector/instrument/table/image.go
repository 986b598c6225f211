package table

import "time"

// turn numbers a driver's requests, so that what was read before what is known without a clock.
type turn uint64

// unanswered stands in for the code of a refusal when no answer came at all.
const unanswered = -1

type cell struct {
	at      time.Time
	read    turn // the last request for it, refused or not
	since   turn // the first request that gave this word under the present scaling
	code    int  // of the refusal
	word    uint16
	known   bool // word has been read at some time
	refused bool
	scaling bool // it belongs to a Scaling or Label block
	watched bool // a slow row or a warning depends on it
}

// Image holds the words last read from one device. It notes which of them a row uses, so that the row
// is left out while one is unread and is device_error while one is refused.
type Image struct {
	cells map[Addr]*cell
	now   turn
	// Words read before started are from before a silence; those before rescaled, from before a change of scaling.
	started, rescaled turn
	changed           bool // a watched word has changed
	watching          bool // words used now become watched
	use               usage
}

// usage sums up the words that one row has used.
type usage struct {
	unread, refused, lost bool
	unknown               bool // one has never been given
	outdated              bool // one was read before the scaling last changed
	newest                turn // the latest since among them
}

func (m *Image) cell(a Addr) *cell {
	c := m.cells[a]
	if c == nil {
		c = new(cell)
		m.cells[a] = c
	}
	c.watched = c.watched || m.watching
	return c
}

// Word returns a word that the row cannot do without.
func (m *Image) Word(a Addr) uint16 {
	c := m.cell(a)
	m.use.unread = m.use.unread || c.read < m.started
	m.use.refused = m.use.refused || c.refused
	m.use.lost = m.use.lost || c.refused && c.code == unanswered
	m.use.unknown = m.use.unknown || !c.known
	if !c.scaling {
		m.use.outdated = m.use.outdated || c.read < m.rescaled
		m.use.newest = max(m.use.newest, c.since)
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

// Last returns a word that the row can do without: the last one read, however long ago, or 0 if there is none.
func (m *Image) Last(a Addr) int { return int(int16(m.cell(a).word)) }

// Given is Last for a word that counts as 0 while the instrument does not give it.
func (m *Image) Given(a Addr) int {
	if m.Refused(a) {
		return 0
	}
	return m.Last(a)
}

// Await is Given, but leaves the row out until the word has been asked for.
func (m *Image) Await(a Addr) int {
	if m.cell(a).read < m.started {
		m.Wait()
	}
	return m.Given(a)
}

// Known reports whether Last has a word to return.
func (m *Image) Known(a Addr) bool { return m.cell(a).known }

// Refused reports whether the last request for a word was refused, or went unanswered.
func (m *Image) Refused(a Addr) bool { return m.cell(a).refused }

// Wait leaves the row out for now, as if a word were unread.
func (m *Image) Wait() { m.use.unread = true }

// store takes in the answer to one request: its words, or nil and the code of the refusal.
// It reports whether that differs from the answer before.
func (m *Image) store(b *Block, words []uint16, code int) (differs bool) {
	m.now++
	at, refused, rescaled := time.Now(), words == nil, m.rescaled
	for i := range b.Len() {
		c := m.cell(b.addr(i))
		word := c.word
		if !refused {
			word = words[i]
		}
		news := word != c.word || refused != c.refused
		if news && c.read != 0 {
			differs = true
			if c.scaling {
				rescaled = m.now
			}
		}
		if news || c.read < max(m.started, m.rescaled) {
			c.since = m.now
			m.changed = m.changed || c.watched
		}
		c.word, c.known, c.refused, c.code = word, c.known || !refused, refused, code
		c.read, c.at, c.scaling = m.now, at, c.scaling || b.Role == Scaling || b.Role == Label
	}
	m.rescaled = rescaled
	return differs
}

// forget makes a block's words unread.
func (m *Image) forget(b *Block) {
	for i := range b.Len() {
		m.cell(b.addr(i)).read = 0
	}
}
