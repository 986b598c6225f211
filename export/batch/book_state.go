package batch

import (
	"cmp"
	"slices"
	"time"

	"looplog/storage/point"
)

// batchState is all that the book has on one batch, or on a rule's next load. A copy of it is a snapshot:
// apply replaces its map and only appends to its slices.
type batchState struct {
	Batch
	snapshot *ruleSnapshot
	entries  []*entry
	orphans  []*entry // the last of entries, if they were stored before the start: see ledger.strays

	everFailed   bool // some verdict was fail
	verdictStale bool // the end, or a field that selects checks, has changed since the verdict
	importCount  int
	verdictSeq   int64 // the entry of the first verdict since the end was last set
}

func (s *batchState) apply(e *entry, zone *time.Location) {
	s.entries, s.Revision = append(s.entries, e), max(s.Revision, e.seq)
	var earliest Time
	if e.Earliest != 0 {
		earliest = timeOf(e.Earliest, zone)
	}
	switch e.Action {
	case ActStart:
		s.ID, s.Name, s.Verdict = e.batch, e.Name, Undetermined
		s.Start, s.StartedBy, s.StartUncertain, s.EarliestStart = timeOf(e.At, zone), e.By, e.Uncertain, earliest
	case ActEnd:
		if !s.Open() { // a correction, which gives the batch other samples
			s.verdictStale, s.Digest, s.verdictSeq = true, "", 0
		}
		s.End, s.EndedBy, s.EndUncertain, s.EarliestEnd = timeOf(e.At, zone), e.By, e.Uncertain, earliest
	case ActSet:
		s.Fields = s.Fields.clone()
		for _, c := range e.Changes {
			s.Fields.put(c.Field, c.New)
			s.verdictStale = s.verdictStale || (s.snapshot != nil && s.snapshot.Rule.selectsBy(c.Field))
		}
	case ActNote:
		s.Notes = append(s.Notes, Note{timeOf(e.time, zone), e.Who, e.Text})
	case ActVerdict:
		s.Verdict, s.Outcomes, s.Digest, s.Judged = e.Verdict, e.Outcomes, e.Digest, timeOf(e.time, zone)
		s.everFailed, s.verdictStale, s.importCount = s.everFailed || e.Verdict == Fail, false, e.Imports
		s.FailedBefore, s.verdictSeq = s.everFailed && e.Verdict != Fail, cmp.Or(s.verdictSeq, e.seq)
	}
}

// replay makes the sheet anew from salvaged entries and the younger ones that were stored ahead of them.
func (s *batchState) replay(salvaged, orphans []*entry, zone *time.Location) {
	*s = batchState{snapshot: s.snapshot, orphans: orphans}
	for _, e := range slices.Concat(salvaged, orphans) {
		s.apply(e, zone)
	}
	if slices.ContainsFunc(orphans, func(e *entry) bool { return e.Action == ActVerdict }) { // which lacked the salvaged samples
		s.verdictStale, s.Digest, s.verdictSeq = true, "", 0
	}
}

// toBatch returns the batch with lists of its own, none of them nil.
func (s *batchState) toBatch() Batch {
	b := s.Batch
	b.Fields, b.Notes, b.Outcomes = b.Fields.clone(), append([]Note{}, b.Notes...), append([]Outcome{}, b.Outcomes...)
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

func (s *batchState) history(zone *time.Location) []Act {
	acts := []Act{}
	var verdict entry
	var end string
	for _, e := range s.entries {
		act := Act{Time: timeOf(e.time, zone), Action: e.Action, Who: e.Who, Why: e.Why, Automatic: e.By == ByRule || e.Action == ActVerdict}
		switch e.Action {
		case ActStart, ActEnd:
			if act.New = timeOf(e.At, zone).Format(point.TimeLayout); e.Action == ActEnd {
				act.Old, end = end, act.New
			}
			acts = append(acts, act)
		case ActSet:
			for _, c := range e.Changes {
				act.Field, act.Old, act.New = c.Field, c.Old, c.New
				acts = append(acts, act)
			}
		case ActNote:
			act.New = e.Text
			acts = append(acts, act)
		case ActVerdict:
			if act.Old, act.New = string(verdict.Verdict), string(e.Verdict); act.Old != act.New || verdict.Digest != e.Digest {
				acts = append(acts, act)
			}
			verdict = *e
		}
	}
	return acts
}
