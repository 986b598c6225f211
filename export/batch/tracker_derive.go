// This file turns detected spans into batches in the book, for the tracker and for Rebuild.

package batch

import (
	"context"
	"slices"
	"time"
)

// addSpans drafts batches for a rule's spans, which are in order. A span that overlaps a batch of that name makes
// no new one and alters nothing, except that it ends a batch that is still open or whose end it corrects.
// It returns the ids of the batches that it began or ended.
func (d *draft) addSpans(r Rule, spans []span, by Author) (ids []string, err error) {
	open := d.openBatch(r.Name)
	pending := d.pending[r.Name]
	closed := d.closedBatches(r.Name, spans)
	for _, sp := range spans {
		if open != nil && open.period().overlaps(sp.period()) {
			if !sp.open {
				d.end(open.ID, open.Start.UnixMilli(), sp.end, ByRule, by)
				ids = append(ids, open.ID)
				open = nil
			}
			continue
		}
		for len(closed) > 0 && closed[0].to <= sp.start.at {
			closed = closed[1:]
		}
		if i := firstOverlap(closed, sp.period()); i >= 0 {
			if s := closed[i].state; d.correctsEnd(sp, s, r) {
				d.end(s.ID, s.Start.UnixMilli(), sp.end, ByRule, Author{by.Who, whyEndSeen})
				ids = append(ids, s.ID)
				closed[i].to = sp.end.at
			}
			continue
		}
		if open != nil && sp.open {
			continue
		}
		// Pending fields and notes do not go to a load that had ended before they were given.
		takesPending := pending != nil && (sp.open || pending.entries[0].time < sp.end.at)
		if takesPending {
			pending = nil
		}
		id, err := d.start(r, sp.start, ByRule, takesPending, by)
		if err != nil {
			return nil, err
		}
		ids = append(ids, id)
		if !sp.open {
			d.end(id, sp.start.at, sp.end, ByRule, by)
		}
	}
	return ids, nil
}

// closedBatch is a batch that has ended, with the period that it is known to have covered.
type closedBatch struct {
	period
	state *batchState
}

// closedBatches returns, in order, a rule's closed batches that the spans may overlap.
func (d *draft) closedBatches(name string, spans []span) (closed []closedBatch) {
	if len(spans) == 0 {
		return nil
	}
	all := period{spans[0].start.at, spans[len(spans)-1].end.at}
	for _, s := range d.byName[name] {
		c := closedBatch{s.period(), s}
		if s.EndUncertain {
			c.to = max(c.from, s.EarliestEnd.UnixMilli()) + 1
		}
		if !s.Open() && c.overlaps(all) {
			closed = append(closed, c)
		}
	}
	slices.SortFunc(closed, func(a, b closedBatch) int { return byStart(a.period, b.period) })
	return closed
}

func firstOverlap(closed []closedBatch, p period) int {
	for i := 0; i < len(closed) && closed[i].from < p.to; i++ {
		if closed[i].overlaps(p) {
			return i
		}
	}
	return -1
}

// correctsEnd reports whether a span gives a batch a better end than the book has: an import has filled
// the gap in which it ended, or it ended while the clock was far ahead and would cover every load until then.
func (d *draft) correctsEnd(sp span, s *batchState, r Rule) bool {
	end := s.End.UnixMilli()
	if sp.open || sp.end.at > end || sp.start.at > s.Start.UnixMilli() || s.snapshot.Rule.When != r.When {
		return false
	}
	if s.End.Sub(d.now) > maxFuture {
		return sp.end.at <= d.now.UnixMilli()
	}
	earliest := s.EarliestEnd.UnixMilli()
	return s.EndUncertain && sp.end.at > earliest && (sp.end.at < end || sp.end.earliest > earliest || !sp.end.uncertain)
}

// Rebuild runs a rule, or all rules if name is empty, over the stored samples of a period, and enters the
// batches that the book lacks. Zero times leave the period open. It returns the batches that it began or ended.
func (b *Book) Rebuild(ctx context.Context, name string, from, to time.Time) ([]Batch, error) {
	rules := slices.DeleteFunc(slices.Clone(b.currentRules()), func(r Rule) bool {
		return r.When == "" || (name != "" && r.Name != name)
	})
	if name != "" && len(rules) == 0 {
		if _, err := b.findRule(ctx, name); err != nil {
			return nil, err
		}
		return nil, requestErrorf(ErrInvalid,
			"%s has no `when`, so its batches are entered by hand only; give its [[batch]] one, or use `looplog batch add`", name)
	}
	if len(rules) == 0 {
		return nil, requestErrorf(ErrInvalid,
			"no [[batch]] has a `when`, so there is no rule to run; give one a `when`, or use `looplog batch add`")
	}
	var ids []string
	for _, r := range rules {
		found, err := b.rebuild(ctx, r, periodOf(from, to), whyRebuild)
		if err != nil {
			return nil, err
		}
		ids = append(ids, found...)
	}
	if _, err := b.judgeDue(ctx, func(Batch) {}); err != nil {
		return nil, err
	}
	batches := []Batch{}
	for _, id := range ids {
		batch, err := b.Get(ctx, id)
		if err != nil {
			return nil, err
		}
		batches = append(batches, batch)
	}
	slices.SortStableFunc(batches, func(p, q Batch) int { return p.Start.Compare(q.Start.Time) })
	return batches, nil
}

func (b *Book) rebuild(ctx context.Context, r Rule, p period, why string) (ids []string, err error) {
	clock, err := b.readClockHistory(ctx)
	if err != nil {
		return nil, err
	}
	detector, err := b.detectorAt(ctx, r, clock, p.from)
	if err == nil {
		err = detector.readToSpanEnd(ctx, b.store, p.to, b.now())
	}
	if err != nil {
		return nil, err
	}
	spans := slices.DeleteFunc(detector.takeSpans(), func(s span) bool { return !s.period().overlaps(p) })
	err = b.write(ctx, func(d *draft) (err error) {
		ids, err = d.addSpans(r, spans, Author{Why: why})
		return err
	})
	return ids, err
}
