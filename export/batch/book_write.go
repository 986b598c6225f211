// This file drafts the entries that start, end and change batches, and commits them.

package batch

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"looplog/storage"
)

// draft collects entries to append in one transaction. The index does not show them until the next refresh.
type draft struct {
	*bookIndex
	calibrations []Calibration
	now          time.Time

	entries  []*entry
	reserved map[string]bool // the batch ids and snapshot digests that these entries add
}

func (d *draft) append(e *entry, by Author) {
	e.Who, e.Why = strings.TrimSpace(by.Who), strings.TrimSpace(by.Why)
	d.entries = append(d.entries, e)
}

func (d *draft) commit(ctx context.Context, store *storage.Store) (err error) {
	stored := make([]storage.Entry, len(d.entries))
	for i, e := range d.entries {
		if stored[i], err = e.encode(d.now); err != nil {
			return err
		}
	}
	if err := store.AppendEntries(ctx, d.lastSeq, stored...); err != nil {
		return fmt.Errorf("write to the batch book: %w", err)
	}
	return nil
}

// boundary is the start or the end of a batch.
type boundary struct {
	at        int64
	uncertain bool
	earliest  int64 // if uncertain: the last moment at which the old state was seen, or 0 if it never was
}

func (b boundary) entry(action Action, id string, trigger Trigger, retain period) *entry {
	return &entry{batch: id, retain: retain, Action: action, At: b.at, By: trigger, Uncertain: b.uncertain, Earliest: b.earliest}
}

// start drafts a new batch and returns its id.
func (d *draft) start(r Rule, at boundary, trigger Trigger, takesPending bool, by Author) (string, error) {
	start := timeOf(at.at, d.zone).Time
	raw, err := newRuleSnapshot(r, d.calibrations, dateOf(start)).encode()
	if err != nil {
		return "", err
	}
	digest := digestOf(raw)
	if d.snapshots[digest] == nil && !d.reserved[digest] {
		d.append(&entry{Action: actSnapshot, Terms: raw}, Author{})
	}
	id := d.newID(r.Name, start)
	d.reserved[digest] = true
	d.reserved[id] = true
	e := at.entry(ActStart, id, trigger, period{at.at, maxTime})
	e.Name = r.Name
	e.Config = digest
	e.Takes = takesPending && d.pending[r.Name] != nil
	d.append(e, by)
	return id, nil
}

// newID makes an id from the name and the start, so that deriving a batch twice gives the same one.
// It is safe in a file name, a URL and a command line.
func (d *draft) newID(name string, start time.Time) string {
	base := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || (r == '-' && !strings.HasPrefix(name, "-")) {
			return r
		}
		return '_'
	}, name) + start.Format("-20060102-150405")
	id := base
	for n := 2; d.byID[id] != nil || d.reserved[id]; n++ {
		id = fmt.Sprintf("%s-%d", base, n)
	}
	return id
}

func (d *draft) end(id string, start int64, at boundary, trigger Trigger, by Author) {
	at.at = max(at.at, start+1) // the clock may have been set back
	if at.uncertain {
		at.earliest = max(at.earliest, start)
	}
	d.append(at.entry(ActEnd, id, trigger, period{start, at.at}), by)
}

// set drafts the changes that edits make to a batch or, if s has no id, to the next load of s.Name.
func (d *draft) set(s *batchState, edits []Edit, by Author) error {
	next, err := s.Fields.withEdits(edits)
	if err != nil {
		return err
	}
	both := s.Fields.clone()
	maps.Copy(both, next)
	e := newEntryFor(s, ActSet)
	for _, name := range slices.Sorted(maps.Keys(both)) {
		if s.Fields[name] == next[name] {
			continue
		}
		if s.everFailed && s.snapshot.Rule.selectsBy(name) && strings.TrimSpace(by.Why) == "" {
			return requestErrorf(ErrInvalid,
				"batch %s has failed, and the field %s decides which checks apply to it; give the reason for the change (--why)",
				s.ID, name)
		}
		e.Changes = append(e.Changes, fieldChange{name, s.Fields[name], next[name]})
	}
	if len(e.Changes) > 0 {
		d.append(e, by)
	}
	return nil
}

// newEntryFor returns an entry about a batch or, if s has no id, about the next load of s.Name.
func newEntryFor(s *batchState, action Action) *entry {
	if s.ID == "" {
		return &entry{Action: action, Name: s.Name}
	}
	return &entry{Action: action, batch: s.ID}
}

// nextLoad returns the fields pending for a rule's next load, as a state with a name and no id.
func (d *draft) nextLoad(name string) *batchState {
	s := &batchState{Batch: Batch{Name: name}}
	if pending := d.pending[name]; pending != nil {
		s.Fields = pending.Fields
	}
	return s
}
