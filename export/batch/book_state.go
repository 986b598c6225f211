package batch

import (
	"cmp"
	"slices"
	"time"

	"looplog/storage/point"
)

// sheet is all that the book has on one batch, or on a rule's next load. A copy of it is a snapshot:
// apply replaces its map and only appends to its slices.
type sheet struct {
	Batch
	terms   *terms
	entries []*entry
	ahead   []*entry // the last of entries, if they were stored before the start: see ledger.strays

	failed  bool // some verdict was fail
	stale   bool // the end, or a field that selects checks, has changed since the verdict
	imports int
	judged  int64 // the entry of the first verdict since the end was last set
}

func (s *sheet) apply(e *entry, zone *time.Location) {
	s.entries, s.Revision = append(s.entries, e), max(s.Revision, e.seq)
	var earliest Time
	if e.Earliest != 0 {
		earliest = instant(e.Earliest, zone)
	}
	switch e.Action {
	case ActStart:
		s.ID, s.Name, s.Verdict = e.batch, e.Name, Undetermined
		s.Start, s.StartedBy, s.StartUncertain, s.EarliestStart = instant(e.At, zone), e.By, e.Uncertain, earliest
	case ActEnd:
		if !s.Open() { // a correction, which gives the batch other samples
			s.stale, s.Digest, s.judged = true, "", 0
		}
		s.End, s.EndedBy, s.EndUncertain, s.EarliestEnd = instant(e.At, zone), e.By, e.Uncertain, earliest
	case ActSet:
		s.Fields = s.Fields.clone()
		for _, c := range e.Changes {
			s.Fields.put(c.Field, c.New)
			s.stale = s.stale || (s.terms != nil && s.terms.Rule.selectsBy(c.Field))
		}
	case ActNote:
		s.Notes = append(s.Notes, Note{instant(e.time, zone), e.Who, e.Text})
	case ActVerdict:
		s.Verdict, s.Outcomes, s.Digest, s.Judged = e.Verdict, e.Outcomes, e.Digest, instant(e.time, zone)
		s.failed, s.stale, s.imports = s.failed || e.Verdict == Fail, false, e.Imports
		s.FailedBefore, s.judged = s.failed && e.Verdict != Fail, cmp.Or(s.judged, e.seq)
	}
}

// refold makes the sheet anew from salvaged entries and the younger ones that were stored ahead of them.
func (s *sheet) refold(salvaged, ahead []*entry, zone *time.Location) {
	*s = sheet{terms: s.terms, ahead: ahead}
	for _, e := range slices.Concat(salvaged, ahead) {
		s.apply(e, zone)
	}
	if slices.ContainsFunc(ahead, func(e *entry) bool { return e.Action == ActVerdict }) { // which lacked the salvaged samples
		s.stale, s.Digest, s.judged = true, "", 0
	}
}

// public returns the batch with lists of its own, none of them nil.
func (s *sheet) public() Batch {
	b := s.Batch
	b.Fields, b.Notes, b.Outcomes = b.Fields.clone(), append([]Note{}, b.Notes...), append([]Outcome{}, b.Outcomes...)
	if s.terms != nil {
		b.Points = s.terms.points()
	}
	return b
}

// period returns the batch's time, which for an open one has no end.
func (s *sheet) period() period {
	if s.Open() {
		return period{s.Start.UnixMilli(), forever}
	}
	return period{s.Start.UnixMilli(), s.End.UnixMilli()}
}

func (s *sheet) history(zone *time.Location) []Act {
	acts := []Act{}
	var verdict entry
	var end string
	for _, e := range s.entries {
		act := Act{Time: instant(e.time, zone), Action: e.Action, Who: e.Who, Why: e.Why, Automatic: e.By == ByRule || e.Action == ActVerdict}
		switch e.Action {
		case ActStart, ActEnd:
			if act.New = instant(e.At, zone).Format(point.TimeLayout); e.Action == ActEnd {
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
