// This file holds the state of one batch, and how each entry changes it.

package batch

import (
	"cmp"
	"slices"
	"time"

	"looplog/storage/point"
)

// batchState is all that the book has on one batch, or on a rule's next load. A shallow copy is safe to read without
// Book.mu: apply replaces the map and only appends to the slices.
type batchState struct {
	Batch
	snapshot *ruleSnapshot
	entries  []*entry
	orphans  []*entry // the tail of entries, if it was stored before the start: see bookIndex.orphans

	everFailed   bool  // some verdict was fail
	verdictStale bool  // the end, or a field that selects checks, has changed since the verdict
	importCount  int   // how many imports had touched the batch at the latest verdict
	verdictSeq   int64 // the entry number of the first verdict since the end was last set; 0 if none
}

// apply updates the state with the batch's next entry.
func (s *batchState) apply(e *entry, zone *time.Location) {
	s.entries = append(s.entries, e)
	s.Revision = max(s.Revision, e.seq)
	var earliest Time
	if e.Earliest != 0 {
		earliest = timeOf(e.Earliest, zone)
	}
	switch e.Action {
	case ActStart:
		s.ID = e.batch
		s.Name = e.Name
		s.Verdict = Undetermined
		s.Start = timeOf(e.At, zone)
		s.StartedBy = e.By
		s.StartUncertain = e.Uncertain
		s.EarliestStart = earliest
	case ActEnd:
		if !s.Open() { // a correction, which gives the batch other samples
			s.verdictStale = true
			s.Digest = ""
			s.verdictSeq = 0
		}
		s.End = timeOf(e.At, zone)
		s.EndedBy = e.By
		s.EndUncertain = e.Uncertain
		s.EarliestEnd = earliest
	case ActSet:
		s.Fields = s.Fields.clone()
		for _, c := range e.Changes {
			s.Fields.put(c.Field, c.New)
			s.verdictStale = s.verdictStale || (s.snapshot != nil && s.snapshot.Rule.selectsBy(c.Field))
		}
	case ActNote:
		s.Notes = append(s.Notes, Note{timeOf(e.time, zone), e.Who, e.Text})
	case ActVerdict:
		s.Verdict = e.Verdict
		s.Outcomes = e.Outcomes
		s.Digest = e.Digest
		s.Judged = timeOf(e.time, zone)
		s.everFailed = s.everFailed || e.Verdict == Fail
		s.verdictStale = false
		s.importCount = e.Imports
		s.FailedBefore = s.everFailed && e.Verdict != Fail
		s.verdictSeq = cmp.Or(s.verdictSeq, e.seq)
	}
}

// replay rebuilds the state from salvaged entries, then the newer orphans that were stored before them.
func (s *batchState) replay(salvaged, orphans []*entry, zone *time.Location) {
	*s = batchState{snapshot: s.snapshot, orphans: orphans}
	for _, e := range slices.Concat(salvaged, orphans) {
		s.apply(e, zone)
	}
	// A verdict among the orphans was reached without the salvaged samples.
	if slices.ContainsFunc(orphans, func(e *entry) bool { return e.Action == ActVerdict }) {
		s.verdictStale = true
		s.Digest = ""
		s.verdictSeq = 0
	}
}

// toBatch returns the batch with lists of its own, none of them nil.
func (s *batchState) toBatch() Batch {
	b := s.Batch
	b.Fields = b.Fields.clone()
	b.Notes = append([]Note{}, b.Notes...)
	b.Outcomes = append([]Outcome{}, b.Outcomes...)
	if s.snapshot != nil {
		b.Points = s.snapshot.points()
	}
	return b
}

// period returns the batch's time, which for an open one has no end.
func (s *batchState) period() period {
	if s.Open() {
		return period{s.Start.UnixMilli(), maxTime}
	}
	return period{s.Start.UnixMilli(), s.End.UnixMilli()}
}

// history lists the batch's entries, leaving out a verdict that repeats the one before.
func (s *batchState) history(zone *time.Location) []Act {
	acts := []Act{}
	var verdict entry
	var end string
	for _, e := range s.entries {
		act := Act{
			Time: timeOf(e.time, zone), Action: e.Action, Who: e.Who, Why: e.Why,
			Automatic: e.By == ByRule || e.Action == ActVerdict,
		}
		switch e.Action {
		case ActStart, ActEnd:
			act.New = timeOf(e.At, zone).Format(point.TimeLayout)
			if e.Action == ActEnd {
				act.Old = end
				end = act.New
			}
			acts = append(acts, act)
		case ActSet:
			for _, c := range e.Changes {
				act.Field = c.Field
				act.Old = c.Old
				act.New = c.New
				acts = append(acts, act)
			}
		case ActNote:
			act.New = e.Text
			acts = append(acts, act)
		case ActVerdict:
			act.Old, act.New = string(verdict.Verdict), string(e.Verdict)
			if act.Old != act.New || verdict.Digest != e.Digest {
				acts = append(acts, act)
			}
			verdict = *e
		}
	}
	return acts
}
