// This file packs the journal's scans into chunks, and deletes the packed rows.

package storage

import (
	"context"
	"errors"
	"slices"

	"looplog/storage/chunk"
)

// packGroupSize is how many streams one transaction packs, or chunks it stages, which keeps it to a few milliseconds.
const packGroupSize = 32

// journalLimit is the size of the journal beyond which it is packed early.
// It grows with the streams, since each costs a chunk however few scans it has.
func (m *manifest) journalLimit() int { return min(1<<20+len(m.streams)*12<<10, 32<<20) }

// packJob is the oldest rows of the journal, as read in one transaction.
type packJob struct {
	manifest    *manifest
	lastRow     int64 // the last row that the job covers
	reachedEnd  bool  // it covers the whole journal
	scans       [][]journalScan
	corruptRows []int64 // their ids
}

// pack moves everything that is in the journal now into chunks. Each step leaves the store consistent, so it may be
// interrupted, or raced by another process.
func (db *database) pack(ctx context.Context) error {
	db.compactMu.Lock()
	defer db.compactMu.Unlock()
	for {
		var job packJob
		err := db.read(ctx, job.load)
		if err == nil {
			err = db.packStreams(ctx, &job)
		}
		if err == nil && job.lastRow > job.manifest.lastDeletedRow {
			err = db.write(ctx, unsynced, job.deleteRows)
		}
		if !errors.Is(err, errStale) && (err != nil || job.reachedEnd) {
			return err
		}
	}
}

func (job *packJob) load(t *tx) (err error) {
	if job.manifest, err = t.loadManifest(); err != nil {
		return err
	}
	job.scans = make([][]journalScan, len(job.manifest.streams))
	job.reachedEnd = true
	size := 0
	err = t.eachJournalRow(job.manifest, job.manifest.lastDeletedRow, minTime, func(row journalRow) error {
		if size > 2*job.manifest.journalLimit() {
			job.reachedEnd = false
			return errStopRows
		}
		job.lastRow = row.id
		size += len(row.record)
		if row.corrupt {
			job.corruptRows = append(job.corruptRows, row.id)
		}
		for _, scan := range row.scans {
			if s := job.manifest.streams[scan.stream]; scan.number >= s.packed && scan.number < s.stored {
				job.scans[scan.stream] = append(job.scans[scan.stream], scan)
			}
		}
		return nil
	})
	if job.reachedEnd {
		job.lastRow = job.manifest.lastRow
	}
	return err
}

// packedStream is one stream's part of a packJob.
type packedStream struct {
	*stream
	packedBefore int64 // the number of scans that were packed before
	chunks       []chunk.Built
	gaps         []Finding
}

func (db *database) packStreams(ctx context.Context, job *packJob) error {
	var ids []int
	for id, s := range job.manifest.streams {
		if len(job.scans[id]) > 0 || job.reachedEnd && s.packed < s.stored {
			ids = append(ids, id)
		}
	}
	for ids := range slices.Chunk(ids, packGroupSize) {
		group := make([]packedStream, len(ids))
		err := db.read(ctx, func(t *tx) (err error) {
			for i := 0; i < len(ids) && err == nil; i++ {
				group[i].stream, err = t.loadStream(ids[i])
			}
			return err
		})
		if err != nil {
			return err
		}
		d := unsynced
		for i := range group {
			group[i].build(&db.builder, job)
			if len(group[i].gaps) > 0 {
				d = synced
			}
		}
		if err := db.write(ctx, d, func(t *tx) error { return t.storePacked(group) }); err != nil {
			return err
		}
	}
	return nil
}

// build makes the stream's chunks. Scans that the journal has lost leave a gap in the numbers, for Verify to find.
func (p *packedStream) build(builder *chunk.Builder, job *packJob) {
	counts := job.manifest.streams[p.id]
	p.packedBefore = counts.packed
	next := p.packedBefore
	lastTime := int64(minTime)
	for _, col := range p.catalog {
		lastTime = max(lastTime, col.end)
	}
	noteGap := func(number, until int64) {
		if number > next {
			p.gaps = append(p.gaps, missingScans(p.Device, number-next, lastTime, until))
		}
	}
	builder.Start(p.Source, p.hash)
	for _, scan := range job.scans[p.id] {
		if scan.number >= next {
			noteGap(scan.number, scan.Time)
			builder.Add(scan.number, scan.Row)
			next = scan.number + 1
			lastTime = scan.Time
		}
	}
	p.chunks = builder.Finish()
	for i := range p.chunks {
		p.advance(&p.chunks[i])
	}
	p.packed = next
	if job.reachedEnd {
		noteGap(counts.stored, counts.latestTime)
		p.packed = counts.stored
	}
}

func (t *tx) storePacked(group []packedStream) error {
	m, err := t.loadManifest()
	if err != nil {
		return err
	}
	for _, p := range group {
		if m.streams[p.id].packed != p.packedBefore {
			return errStale
		}
		m.streams[p.id].packed = p.packed
		for i := range p.chunks {
			if err := t.insertChunk(p.id, &p.chunks[i]); err != nil {
				return err
			}
		}
		for _, gap := range p.gaps {
			if err := t.appendEvents(gap.event()); err != nil {
				return err
			}
		}
		if err := t.saveStream(p.stream); err != nil {
			return err
		}
	}
	return nil
}

// deleteRows deletes the packed rows. It copies the corrupt ones to the rejects table, for recovery by hand.
func (job *packJob) deleteRows(t *tx) error {
	m, err := t.loadManifest()
	if err != nil {
		return err
	}
	for _, id := range job.corruptRows {
		if err := t.exec("INSERT INTO rejects (record) SELECT record FROM journal WHERE id = ?", id); err != nil {
			return err
		}
	}
	m.lastDeletedRow = max(m.lastDeletedRow, job.lastRow)
	if m.lastDeletedRow == m.lastRow {
		if err := t.exec("DELETE FROM layouts"); err != nil {
			return err
		}
	}
	return t.exec("DELETE FROM journal WHERE id <= ?", job.lastRow)
}
