// This file limits a query to what was stored before a given batch entry.

package storage

import (
	"math"

	"looplog/storage/chunk"
)

// linkOfEntry returns the number of an entry's link, or math.MaxInt64 if there is no such entry.
func (t *tx) linkOfEntry(entry int64) (int64, error) {
	seq := int64(math.MaxInt64)
	if entry <= 0 {
		return seq, nil
	}
	err := t.queryLinks("kind = ? AND key = ?", linkEntry, entry)(func(l link) error {
		seq = l.seq
		return errStopRows
	})
	return seq, err
}

// applyAsOf limits the views of measured streams to the scans that were sealed when the entry q.AsOf was stored. Where
// damage leaves that unknown it cuts nothing, since that could hide samples.
func (t *tx) applyAsOf(views []*streamView, q Query) error {
	seq, err := t.linkOfEntry(q.AsOf)
	if err != nil || seq == math.MaxInt64 {
		return err
	}
	from, to := boundsMillis(q.From, q.To)
	if q.From.IsZero() {
		from = to
	}
	uncut := map[int]*streamView{}
	cut := func(id int, scans int64) {
		if v := uncut[id]; v != nil {
			v.packed = min(v.packed, scans)
			v.unpacked = nil
			delete(uncut, id)
		}
	}
	for _, v := range views {
		// A stream that ended before the period is left alone: its last seal may lie years back.
		if v.Origin == chunk.Measured && t.manifest.streams[v.id].latestTime >= from {
			uncut[v.id] = v
		}
	}
	var l link
	err = t.query("SELECT "+linkColumns+" FROM chain WHERE kind = ? AND seq > ?", linkStream, seq).each(func() error {
		if l.intact() {
			cut(int(l.key), 0)
		}
		return nil
	}, l.scanDest()...)
	if err == nil {
		const query = "SELECT " + linkColumns + " FROM chain WHERE kind = ? AND key = 0 AND seq < ? ORDER BY seq DESC"
		err = t.query(query, linkSeal, seq).each(func() error {
			hashes, err := l.sealedHashes()
			if len(uncut) == 0 || err != nil || !l.intact() {
				return errStopRows
			}
			for _, h := range hashes {
				cut(h.stream, h.scans)
			}
			return nil
		}, l.scanDest()...)
	}
	return t.db.skipCorrupt(err, Finding{Problem: "the chain's seals cannot be read"})
}
