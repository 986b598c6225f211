package batch

import (
	"encoding/json"
	"slices"
	"time"

	"looplog/storage"
)

// bookIndex is the book's entries folded into batches.
type bookIndex struct {
	zone        *time.Location
	lastSeq     int64
	lastLostSeq int64 // the latest entry before seq that could not be read
	batches     []*batchState
	byID        map[string]*batchState
	byName      map[string][]*batchState
	pending     map[string]*batchState   // by the rule's name
	snapshots   map[string]*ruleSnapshot // by digest

	// orphans are entries, by batch, whose start is in a database that was set aside, until salvage brings that.
	orphans     map[string][]*entry
	needsReload bool // a start has come twice: salvage has brought what was read from the old database
}

func newBookIndex(zone *time.Location) *bookIndex {
	return &bookIndex{
		zone: zone, byID: map[string]*batchState{}, byName: map[string][]*batchState{},
		pending: map[string]*batchState{}, snapshots: map[string]*ruleSnapshot{}, orphans: map[string][]*entry{},
	}
}

// add folds in the next entry. One that is damaged, or of a later version, costs only itself; verify reports damage.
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

func (ix *bookIndex) startBatch(e *entry) {
	s := &batchState{}
	if pending := ix.pending[e.Name]; e.Takes && pending != nil {
		s = pending
		delete(ix.pending, e.Name)
	}
	if s.snapshot = ix.snapshots[e.Config]; s.snapshot == nil {
		s.snapshot = &ruleSnapshot{Rule: Rule{Name: e.Name}.withDefaults(), digest: e.Config}
	}
	if s.apply(e, ix.zone); len(ix.orphans[s.ID]) > 0 {
		s.replay(s.entries, ix.orphans[s.ID], ix.zone)
		delete(ix.orphans, s.ID)
	}
	ix.batches, ix.byID[s.ID], ix.byName[s.Name] = append(ix.batches, s), s, append(ix.byName[s.Name], s)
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
