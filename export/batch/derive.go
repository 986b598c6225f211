package batch

import (
	"context"
	"slices"
	"time"
)

// derive drafts batches for a rule's spans, which are in order. A span that overlaps a batch of that name
// makes no new one and alters nothing, except that it ends a batch that is still open.
// It returns the ids of the batches that it began or ended.
func (d *draft) derive(r Rule, spans []span, by Author) (ids []string, err error) {
	open, waiting := d.open(r.Name), d.waiting[r.Name]
	for _, sp := range spans {
		if open != nil && open.period().overlaps(sp.period()) {
			if !sp.open {
				d.end(open.ID, open.Start.UnixMilli(), sp.end, ByRule, by)
				ids, open = append(ids, open.ID), nil
			}
			continue
		}
		if (open != nil && sp.open) || slices.ContainsFunc(d.byName[r.Name], func(s *sheet) bool { return !s.Open() && s.period().overlaps(sp.period()) }) {
			continue
		}
		// What was given for the next load is not for one that had ended by then.
		takes := waiting != nil && (sp.open || waiting.entries[0].time < sp.end.at)
		if takes {
			waiting = nil
		}
		id, err := d.start(r, sp.start, ByRule, takes, by)
		if err != nil {
			return nil, err
		}
		if ids = append(ids, id); !sp.open {
			d.end(id, sp.start.at, sp.end, ByRule, by)
		}
	}
	return ids, nil
}

// Rebuild runs a rule, or all rules if name is empty, over the stored samples of a period, and enters the
// batches that the book lacks. Zero times leave the period open. It returns the batches that it began or ended.
func (b *Book) Rebuild(ctx context.Context, name string, from, to time.Time) ([]Batch, error) {
	rules := slices.DeleteFunc(slices.Clone(b.currentRules()), func(r Rule) bool { return r.When == "" || (name != "" && r.Name != name) })
	if name != "" && len(rules) == 0 {
		if _, err := b.rule(ctx, name); err != nil {
			return nil, err
		}
		return nil, refuse(ErrInvalid, "%s has no `when`, so its batches are entered by hand only; give its [[batch]] one, or use `looplog batch add`", name)
	}
	var ids []string
	for _, r := range rules {
		found, err := b.rebuild(ctx, r, periodOf(from, to))
		if err != nil {
			return nil, err
		}
		ids = append(ids, found...)
	}
	if _, err := b.settle(ctx, func(Batch) {}); err != nil {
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

func (b *Book) rebuild(ctx context.Context, r Rule, p period) (ids []string, err error) {
	detector, err := b.detectorAt(ctx, r, p.from)
	if err == nil {
		err = detector.read(ctx, b.store, p.to, true)
	}
	if err != nil {
		return nil, err
	}
	spans := slices.DeleteFunc(detector.take(), func(s span) bool { return !s.period().overlaps(p) })
	err = b.write(ctx, func(d *draft) (err error) {
		ids, err = d.derive(r, spans, Author{Why: "batch rebuild"})
		return err
	})
	return ids, err
}
