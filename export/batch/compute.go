package batch

import (
	"context"
	"fmt"
	"slices"

	"looplog/storage"
	"looplog/storage/point"
)

// SimulatedKey names the store's state that is not empty in a store of simulated data.
const SimulatedKey = "simulated"

// compute makes a batch's record, all but its verdict and its history.
func (b *Book) compute(ctx context.Context, s *sheet) (*Record, error) {
	r := &Record{Batch: s.public(), Warnings: []Text{}, When: s.terms.Rule.When, MaxGap: s.terms.Rule.MaxGap.Seconds(), ConfigDigest: s.terms.digest}
	v, err := b.survey(ctx, s)
	if err == nil {
		v.finish(r)
		r.Until = v.time(v.end)
		err = b.addCircumstances(ctx, r, v)
	}
	if err != nil {
		return nil, fmt.Errorf("read the samples of batch %s: %w", s.ID, err)
	}
	for _, w := range []struct {
		holds bool
		say   Text
	}{{r.StartUncertain, sayStartDoubt}, {r.EndUncertain, sayEndDoubt}, {v.stepped, sayClockWarning}, {r.Imported, sayImported}} {
		if w.holds {
			r.Warnings = append(r.Warnings, w.say)
		}
	}
	simulated, err := b.store.State(ctx, SimulatedKey)
	r.Simulated = simulated != ""
	return r, err
}

func (b *Book) survey(ctx context.Context, s *sheet) (*survey, error) {
	clock, err := b.store.Events(ctx, storage.EventQuery{Kinds: []point.EventKind{point.EventStart, point.EventStop, point.EventClockStep}, Written: true})
	if err != nil {
		return nil, err
	}
	series, err := b.store.Series(ctx)
	if err != nil {
		return nil, err
	}
	v := newSurvey(newFrame(s, b.now(), clock, b.zone), s.terms, series)
	extra, slow := v.wanted()
	if len(slow) > 0 {
		before, err := b.store.Last(ctx, storage.Query{To: s.Start.Time, Points: slow})
		if err != nil {
			return nil, err
		}
		for _, scan := range before {
			v.recall(scan)
		}
	}
	for scan, err := range b.store.Scans(ctx, v.query(slices.Concat(v.patterns, extra))) {
		if err != nil {
			return nil, err
		}
		v.add(scan)
	}
	return v, nil
}

func (f *frame) query(points []string) storage.Query {
	return storage.Query{From: f.time(f.start).Time, To: f.time(f.end).Time, Points: points}
}
