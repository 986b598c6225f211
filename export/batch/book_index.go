package batch

import (
	"encoding/json"
	"slices"
	"time"

	"looplog/storage"
)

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
