// This file holds the in-memory index that is built by replaying the book's entries.

package batch

import (
	"encoding/json"
	"slices"
	"time"

	"looplog/storage"
)

// bookIndex is the state of every batch after the entries up to lastSeq. Book.mu guards it.
type bookIndex struct {
	zone        *time.Location
	lastSeq     int64
	lastLostSeq int64 // the latest entry before lastSeq that could not be read
	batches     []*batchState
	byID        map[string]*batchState
	byName      map[string][]*batchState
	pending     map[string]*batchState   // each rule's next load, by the rule's name
	snapshots   map[string]*ruleSnapshot // by digest

	// orphans are entries, by batch id, whose start is in a database that was set aside and is not yet salvaged.
	orphans     map[string][]*entry
	needsReload bool // a start came twice: salvage copied in entries already read from the old database
}

func newBookIndex(zone *time.Location) *bookIndex {
	return &bookIndex{
		zone: zone, byID: map[string]*batchState{}, byName: map[string][]*batchState{},
		pending: map[string]*batchState{}, snapshots: map[string]*ruleSnapshot{}, orphans: map[string][]*entry{},
	}
}

// add applies the next entry. One that is corrupt, or of a later version, is skipped; verify reports corruption.
func (ix *bookIndex) add(stored storage.Entry) {
	if stored.Seq > ix.lastSeq+1 {
		ix.lastLostSeq = stored.Seq - 1
	}
	ix.lastSeq = stored.Seq
	e := &entry{seq: stored.Seq, time: stored.Time.UnixMilli(), batch: stored.Batch}
	if json.Unmarshal(stored.Body, e) != nil {
		return
	}
	switch s := ix.byID[e.batch]; {
	case e.Action == actSnapshot:
		if snapshot := (&ruleSnapshot{digest: digestOf(e.Terms)}); json.Unmarshal(e.Terms, snapshot) == nil {
			ix.snapshots[snapshot.digest] = snapshot
		}
	case e.batch == "":
		if ix.pending[e.Name] == nil {
			ix.pending[e.Name] = &batchState{}
		}
		ix.pending[e.Name].apply(e, ix.zone)
	case s == nil && e.Action == ActStart:
		ix.startBatch(e)
	case s == nil:
		ix.orphans[e.batch] = append(ix.orphans[e.batch], e)
	case e.Action == ActStart:
		ix.needsReload = true
	case len(s.orphans) > 0 && e.time < s.orphans[0].time && e.Action != ActVerdict:
		s.replay(append(slices.Clone(s.entries[:len(s.entries)-len(s.orphans)]), e), s.orphans, ix.zone)
	default:
		s.orphans = nil
		s.apply(e, ix.zone)
	}
}

// startBatch adds the batch that a start entry begins, with its pending and orphaned entries.
func (ix *bookIndex) startBatch(e *entry) {
	s := &batchState{}
	if pending := ix.pending[e.Name]; e.Takes && pending != nil {
		s = pending
		delete(ix.pending, e.Name)
	}
	s.snapshot = ix.snapshots[e.Config]
	if s.snapshot == nil {
		s.snapshot = &ruleSnapshot{Rule: Rule{Name: e.Name}.withDefaults(), digest: e.Config}
	}
	s.apply(e, ix.zone)
	if len(ix.orphans[s.ID]) > 0 {
		s.replay(s.entries, ix.orphans[s.ID], ix.zone)
		delete(ix.orphans, s.ID)
	}
	ix.batches = append(ix.batches, s)
	ix.byID[s.ID] = s
	ix.byName[s.Name] = append(ix.byName[s.Name], s)
}

// openBatch returns a rule's open batch, or nil.
func (ix *bookIndex) openBatch(name string) *batchState {
	for _, s := range slices.Backward(ix.byName[name]) {
		if s.Open() {
			return s
		}
	}
	return nil
}
