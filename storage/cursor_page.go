package storage

import (
	"slices"

	"looplog/storage/chunk"
)

// pageFiller makes one page.
type pageFiller struct {
	*Cursor
	t       *tx
	tip     *tip
	sources []chunk.Source
	limit   int
	page    Page
	moved   bool
}

func (f *pageFiller) full() bool { return len(f.samples) >= f.limit }

// add ends a scan whose samples start at an index of the buffer.
func (f *pageFiller) add(source chunk.Source, ms int64, start int) {
	f.scans = append(f.scans, source.Scan(ms, slices.Clip(f.samples[start:])))
}

func (f *pageFiller) fill(t *tx) (err error) {
	f.t, f.page.db = t, t.db
	if f.sources, err = t.sources(); err != nil {
		return err
	}
	if f.page.after, err = f.current(t); err != nil {
		return err
	}
	f.tip = t.loaded
	at := &f.page.after
	if at.entries < f.tip.entries {
		if f.page.Entries, err = t.entries(at.entries, entriesAPage); err != nil {
			return err
		}
		if at.entries, f.moved = f.tip.entries, true; len(f.page.Entries) == entriesAPage {
			at.entries = f.page.Entries[entriesAPage-1].Seq
		}
	}
	if err := f.fromChunks(); err != nil || f.full() {
		return err
	}
	if err := f.fromJournal(); err != nil || f.full() {
		return err
	}
	return f.fromResend()
}

// fromChunks takes a chunk from each stream in turn, until none is behind.
func (f *pageFiller) fromChunks() error {
	n := len(f.sources)
	for idle := 0; idle < n && !f.full(); {
		id := f.turn % n
		at, progress := &f.page.after.streams[id], f.tip.streams[id]
		if at.scans >= progress.packed {
			f.turn, idle = id+1, idle+1
			continue
		}
		idle, f.moved = 0, true
		before, finished, err := len(f.samples), false, error(nil)
		if at.scans, finished, err = f.readChunk(id, at.scans, progress.packed, period{earliest, latest}); err != nil {
			return err
		}
		if at.samples += int64(len(f.samples) - before); at.scans >= progress.stored {
			at.samples = progress.samples
		}
		if finished {
			f.turn = id + 1
		}
	}
	return nil
}

// readChunk adds the scans within a period from one chunk, from a number and below another.
// It returns the number to go on from, and whether it has finished with the chunk.
func (f *pageFiller) readChunk(id int, number, below int64, within period) (int64, bool, error) {
	source, r := f.sources[id], f.reader
	if f.reader = nil; r == nil || r.Source != source || r.Number() != number || f.readerDB != f.t.db {
		next, found, err := f.t.refFrom(id, number)
		if err == nil && found && (next.End < within.from || next.Start > within.to) {
			var refs []ref
			refs, err = f.t.refs("stream = ? AND first > ? AND +until >= ? AND +since <= ? ORDER BY first LIMIT 1", id, next.First, within.from, within.to)
			if found = len(refs) > 0; found {
				next = refs[0]
			}
		}
		if isDamage(err) { // a bad page must cost only the chunks that it lists, and not the whole backlog
			f.t.db.store.damage.note(Finding{Device: source.Device, Problem: problemIndex})
			if next, found, err = f.t.refWithoutIndex(id, number); isDamage(err) {
				first := below
				_, err = f.t.query("SELECT first FROM chunks WHERE stream = ? AND first > ? ORDER BY first LIMIT 1", id, number).one(&first)
				return min(max(first, number+1), below), true, f.t.db.tolerate(err, Finding{Device: source.Device, Problem: problemIndex})
			}
		}
		if err != nil || !found || next.First >= below {
			return below, true, err
		}
		c, err := f.t.open(source, next)
		if c != nil {
			r, err = c.Read(nil)
		}
		if c == nil || err != nil {
			return min(max(next.Next(), number+1), below), true, f.t.db.tolerateChunk(err, source, next)
		}
	}
	for r.More() && r.Number() < below && !f.full() {
		ms, start := r.Time(), len(f.samples)
		if r.Number() < number || ms < within.from || ms > within.to {
			r.Skip()
			continue
		}
		f.samples = r.AppendSamples(f.samples)
		f.add(source, ms, start)
	}
	if r.More() {
		f.reader, f.readerDB = r, f.t.db
	}
	return r.Number(), !r.More(), nil
}

func (f *pageFiller) fromJournal() error {
	at := &f.page.after
	err := f.t.journal(f.tip, at.journal, earliest, func(row journalRow) error {
		for _, e := range row.scans {
			sent := &at.streams[e.stream]
			if e.number < sent.scans {
				continue
			}
			if f.full() {
				return errEnough
			}
			start := len(f.samples)
			f.samples = e.AppendSamples(f.samples, nil)
			f.add(f.sources[e.stream], e.Time, start)
			*sent = count{e.number + 1, sent.samples + int64(len(e.Layout.Columns))}
		}
		at.journal = row.id
		return nil
	})
	if err != nil || f.full() {
		return err
	}
	if len(f.scans) == 0 && !f.moved { // nothing to acknowledge, yet these rows need not be read again
		f.mu.Lock()
		f.at.journal = at.journal
		f.mu.Unlock()
	}
	return nil
}
