package storage

import (
	"math"

	"looplog/storage/chunk"
)

// entryLink returns an entry's place in the chain, or a place after every link if there is no such entry.
func (t *tx) entryLink(entry int64) (int64, error) {
	seq := int64(math.MaxInt64)
	if entry <= 0 {
		return seq, nil
	}
	err := t.links("kind = ? AND key = ?", linkEntry, entry)(func(l link) error {
		seq = l.seq
		return errEnough
	})
	return seq, err
}

// rewind cuts the views of measured streams back to the scans that were sealed when the entry q.AsOf was stored.
// Where damage leaves that unknown it cuts nothing, since that could hide samples.
func (t *tx) rewind(views []*view, q Query) error {
	seq, err := t.entryLink(q.AsOf)
	if err != nil || seq == math.MaxInt64 {
		return err
	}
	from, to := bounds(q.From, q.To)
	if q.From.IsZero() {
		from = to
	}
	open := map[int]*view{}
	cut := func(id int, scans int64) {
		if v := open[id]; v != nil {
			v.packed, v.tail = min(v.packed, scans), nil
			delete(open, id)
		}
	}
	for _, v := range views {
		// A stream that ended before the period is left alone: its last seal may lie years back.
		if v.Origin == chunk.Measured && t.loaded.streams[v.id].latest >= from {
			open[v.id] = v
		}
	}
	var l link
	err = t.query("SELECT "+linkColumns+" FROM chain WHERE kind = ? AND seq > ?", linkStream, seq).each(func() error {
		if l.intact() {
			cut(int(l.key), 0)
		}
		return nil
	}, l.fields()...)
	if err == nil {
		err = t.query("SELECT "+linkColumns+" FROM chain WHERE kind = ? AND key = 0 AND seq < ? ORDER BY seq DESC", linkSeal, seq).each(func() error {
			marks, err := l.marks()
			if len(open) == 0 || err != nil || !l.intact() {
				return errEnough
			}
			for _, m := range marks {
				cut(m.stream, m.scans)
			}
			return nil
		}, l.fields()...)
	}
	return t.db.tolerate(err, Finding{Problem: "the chain's seals cannot be read"})
}
