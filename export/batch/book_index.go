package batch

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"looplog/storage"
	"looplog/storage/point"
)

// actTerms is the entry that holds a rule, once for all the batches that keep it.
const actTerms Action = "terms"

// entry is one entry of the book. Its JSON is the body of a storage.Entry and part of the store's format,
// described in docs/batch-format.md: add members and actions, and never change those that exist.
type entry struct {
	seq   int64
	time  int64
	batch string // empty in terms, and in what waits for the next load
	keep  period // what retention must spare from now on; zero in entries that do not change it

	Action Action `json:"action"`
	Who    string `json:"who,omitempty"`
	Why    string `json:"why,omitempty"`
	Name   string `json:"name,omitempty"`

	At        int64   `json:"at,omitempty"`
	By        Trigger `json:"by,omitempty"`
	Uncertain bool    `json:"uncertain,omitempty"`
	Earliest  int64   `json:"earliest,omitempty"`
	Config    string  `json:"config,omitempty"` // the digest of the batch's terms
	Takes     bool    `json:"takes,omitempty"`  // the batch takes what was waiting for the next load

	Terms   json.RawMessage `json:"terms,omitempty"`
	Changes []fieldChange   `json:"changes,omitempty"`
	Text    string          `json:"text,omitempty"`

	Verdict  Verdict   `json:"verdict,omitempty"`
	Outcomes []Outcome `json:"checks,omitempty"`
	Digest   string    `json:"digest,omitempty"`
	Imports  int       `json:"imports,omitempty"` // how many imports had touched the batch
}

type fieldChange struct {
	Field string `json:"field"`
	Old   string `json:"old,omitempty"`
	New   string `json:"new,omitempty"`
}

func (e *entry) stored(now time.Time) (storage.Entry, error) {
	body, err := json.Marshal(e)
	if err != nil {
		return storage.Entry{}, fmt.Errorf("encode an entry of the batch book: %w", err)
	}
	stored := storage.Entry{Time: now, Batch: e.batch, Body: body}
	if e.keep != (period{}) {
		stored.Start, stored.End = instant(e.keep.from, time.UTC).Time, instant(e.keep.to, time.UTC).Time
	}
	return stored, nil
}

// instant returns a count of milliseconds as a time, which is zero for no bound.
func instant(ms int64, zone *time.Location) Time {
	if ms <= always || ms >= forever {
		return Time{}
	}
	return Time{time.UnixMilli(ms).In(zone)}
}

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

func (p period) overlaps(q period) bool { return p.from < q.to && q.from < p.to }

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

// ledger is the book's entries folded into batches.
type ledger struct {
	zone    *time.Location
	seq     int64
	lost    int64 // the latest entry before seq that could not be read
	sheets  []*sheet
	byID    map[string]*sheet
	byName  map[string][]*sheet
	waiting map[string]*sheet // by the rule's name
	terms   map[string]*terms // by digest

	// strays are entries, by batch, whose start is in a database that was set aside, until salvage brings that.
	strays   map[string][]*entry
	repeated bool // a start has come twice: salvage has brought what was read from the old database
}

func newLedger(zone *time.Location) *ledger {
	return &ledger{
		zone: zone, byID: map[string]*sheet{}, byName: map[string][]*sheet{},
		waiting: map[string]*sheet{}, terms: map[string]*terms{}, strays: map[string][]*entry{},
	}
}

// add folds in the next entry. One that is damaged, or of a later version, costs only itself; verify reports damage.
func (l *ledger) add(stored storage.Entry) {
	if stored.Seq > l.seq+1 {
		l.lost = stored.Seq - 1
	}
	l.seq = stored.Seq
	e := &entry{seq: stored.Seq, time: stored.Time.UnixMilli(), batch: stored.Batch}
	if json.Unmarshal(stored.Body, e) != nil {
		return
	}
	switch s := l.byID[e.batch]; {
	case e.Action == actTerms:
		if t := (&terms{digest: digestOf(e.Terms)}); json.Unmarshal(e.Terms, t) == nil {
			l.terms[t.digest] = t
		}
	case e.batch == "":
		if l.waiting[e.Name] == nil {
			l.waiting[e.Name] = &sheet{}
		}
		l.waiting[e.Name].apply(e, l.zone)
	case s == nil && e.Action == ActStart:
		l.begin(e)
	case s == nil:
		l.strays[e.batch] = append(l.strays[e.batch], e)
	case e.Action == ActStart:
		l.repeated = true
	case len(s.ahead) > 0 && e.time < s.ahead[0].time && e.Action != ActVerdict:
		s.refold(append(slices.Clone(s.entries[:len(s.entries)-len(s.ahead)]), e), s.ahead, l.zone)
	default:
		s.ahead = nil
		s.apply(e, l.zone)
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

func (l *ledger) begin(e *entry) {
	s := &sheet{}
	if waiting := l.waiting[e.Name]; e.Takes && waiting != nil {
		s = waiting
		delete(l.waiting, e.Name)
	}
	if s.terms = l.terms[e.Config]; s.terms == nil {
		s.terms = &terms{Rule: Rule{Name: e.Name}.completed(), digest: e.Config}
	}
	if s.apply(e, l.zone); len(l.strays[s.ID]) > 0 {
		s.refold(s.entries, l.strays[s.ID], l.zone)
		delete(l.strays, s.ID)
	}
	l.sheets, l.byID[s.ID], l.byName[s.Name] = append(l.sheets, s), s, append(l.byName[s.Name], s)
}

// open returns a rule's open batch, or nil.
func (l *ledger) open(name string) *sheet {
	for _, s := range slices.Backward(l.byName[name]) {
		if s.Open() {
			return s
		}
	}
	return nil
}
