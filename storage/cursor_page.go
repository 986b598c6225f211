// This file fills a cursor's next page: with entries, then scans from chunks, the journal and resends.

package storage

import (
	"slices"

	"looplog/storage/chunk"
)

// pageFiller makes one page.
type pageFiller struct {
	*Cursor
	t        *tx
	manifest *manifest
	sources  []chunk.Source
	limit    int
	page     Page
	advanced bool // the page moves the cursor, even if it is empty
}

func (f *pageFiller) full() bool { return len(f.samples) >= f.limit }

// addScan adds a scan whose samples are those in the buffer from start on.
func (f *pageFiller) addScan(source chunk.Source, ms int64, start int) {
	f.scans = append(f.scans, source.Scan(ms, slices.Clip(f.samples[start:])))
}

func (f *pageFiller) fill(t *tx) (err error) {
	f.t = t
	f.page.db = t.db
	if f.sources, err = t.sources(); err != nil {
		return err
	}
	if f.page.after, err = f.ackedPosition(t); err != nil {
		return err
	}
	f.manifest = t.manifest
	pos := &f.page.after
	if pos.lastEntry < f.manifest.lastEntry {
		if f.page.Entries, err = t.entries(pos.lastEntry, entriesPerPage); err != nil {
			return err
		}
		pos.lastEntry = f.manifest.lastEntry
		f.advanced = true
		if len(f.page.Entries) == entriesPerPage {
			pos.lastEntry = f.page.Entries[entriesPerPage-1].Seq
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
		id := f.nextStream % n
		sent := &f.page.after.streams[id]
		counts := f.manifest.streams[id]
		if sent.scans >= counts.packed {
			f.nextStream = id + 1
			idle++
			continue
		}
		idle = 0
		f.advanced = true
		before := len(f.samples)
		var finished bool
		var err error
		if sent.scans, finished, err = f.fromChunk(id, sent.scans, counts.packed, period{minTime, maxTime}); err != nil {
			return err
		}
		sent.samples += int64(len(f.samples) - before)
		if sent.scans >= counts.stored {
			sent.samples = counts.samples
		}
		if finished {
			f.nextStream = id + 1
		}
	}
	return nil
}

// fromChunk adds one chunk's scans that lie within a period and have numbers in [number, below). It returns the number
// to continue from, and whether it has finished with the chunk.
func (f *pageFiller) fromChunk(id int, number, below int64, within period) (int64, bool, error) {
	source := f.sources[id]
	r := f.reader
	f.reader = nil
	if r == nil || r.Source != source || r.Number() != number || f.readerDB != f.t.db {
		next, found, err := f.t.refFrom(id, number)
		if err == nil && found && (next.End < within.from || next.Start > within.to) {
			var refs []chunkRef
			refs, err = f.t.queryRefs("stream = ? AND first > ? AND +until >= ? AND +since <= ? ORDER BY first LIMIT 1",
				id, next.First, within.from, within.to)
			found = len(refs) > 0
			if found {
				next = refs[0]
			}
		}
		if isCorrupt(err) { // a bad page must cost only the chunks that it lists, and not the whole backlog
			f.t.db.store.damage.add(Finding{Device: source.Device, Problem: problemIndex})
			if next, found, err = f.t.refWithoutIndex(id, number); isCorrupt(err) {
				first := below
				_, err = f.t.query("SELECT first FROM chunks WHERE stream = ? AND first > ? ORDER BY first LIMIT 1", id, number).one(&first)
				return min(max(first, number+1), below), true, f.t.db.skipCorrupt(err, Finding{Device: source.Device, Problem: problemIndex})
			}
		}
		if err != nil || !found || next.First >= below {
			return below, true, err
		}
		c, err := f.t.readChunkOrSkip(source, next)
		if c != nil {
			r, err = c.Read(nil)
		}
		if c == nil || err != nil {
			return min(max(next.Next(), number+1), below), true, f.t.db.skipCorruptChunk(err, source, next)
		}
	}
	for r.More() && r.Number() < below && !f.full() {
		ms := r.Time()
		start := len(f.samples)
		if r.Number() < number || ms < within.from || ms > within.to {
			r.Skip()
			continue
		}
		f.samples = r.AppendSamples(f.samples)
		f.addScan(source, ms, start)
	}
	if r.More() {
		f.reader, f.readerDB = r, f.t.db
	}
	return r.Number(), !r.More(), nil
}

func (f *pageFiller) fromJournal() error {
	pos := &f.page.after
	err := f.t.eachJournalRow(f.manifest, pos.lastRow, minTime, func(row journalRow) error {
		for _, scan := range row.scans {
			sent := &pos.streams[scan.stream]
			if scan.number < sent.scans {
				continue
			}
			if f.full() {
				return errStopRows
			}
			start := len(f.samples)
			f.samples = scan.AppendSamples(f.samples, nil)
			f.addScan(f.sources[scan.stream], scan.Time, start)
			*sent = sentCount{scan.number + 1, sent.samples + int64(len(scan.Layout.Columns))}
		}
		pos.lastRow = row.id
		return nil
	})
	if err != nil || f.full() {
		return err
	}
	if len(f.scans) == 0 && !f.advanced { // nothing to acknowledge, yet these rows need not be read again
		f.mu.Lock()
		f.acked.lastRow = pos.lastRow
		f.mu.Unlock()
	}
	return nil
}
