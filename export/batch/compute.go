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
	r := &Record{Batch: s.public(), Warnings: []Text{}, When: s.terms.Rule.When, ConfigDigest: s.terms.digest}
	v, err := b.survey(ctx, s)
	if err == nil {
		v.finish(r)
		r.Until, r.MaxGap, r.GapByPace = v.time(v.end), seconds(v.maxGap), v.paces != nil
		err = b.addCircumstances(ctx, r, v)
	}
	if err != nil {
		return nil, fmt.Errorf("read the samples of batch %s: %w", s.ID, err)
	}
	for _, w := range []struct {
		holds bool
		say   Text
	}{{r.StartUncertain, sayStartDoubt}, {r.EndUncertain, sayEndDoubt}, {v.stepped, sayClockWarning}, {v.passedAgain, sayPassedAgain}, {r.Imported, sayImported}} {
		if w.holds {
			r.Warnings = append(r.Warnings, w.say)
		}
	}
	simulated, err := b.store.State(ctx, SimulatedKey)
	r.Simulated = simulated != ""
	return r, err
}

func (b *Book) survey(ctx context.Context, s *sheet) (*survey, error) {
	from, err := b.vantageOf(ctx, s)
	if err != nil {
		return nil, err
	}
	f := newFrame(s, b.now(), from.clock, b.zone)
	f.asOf, f.passedAgain = from.asOf, from.again
	series, devices, err := b.inventory(ctx, f, s.terms.points())
	if err == nil && s.terms.Rule.MaxGap == 0 {
		err = b.measurePace(ctx, f, devices)
	}
	if err != nil {
		return nil, err
	}
	v := newSurvey(f, s.terms, series)
	extra, slow := v.wanted()
	if len(slow) > 0 {
		before, err := b.store.Last(ctx, storage.Query{To: s.Start.Time, Points: slow, AsOf: f.asOf})
		if err != nil {
			return nil, err
		}
		for _, scan := range before {
			v.recall(scan)
		}
	}
	q := v.query(slices.Concat(v.patterns, extra))
	q.Borrow = true
	for scan, err := range b.store.Scans(ctx, q) {
		if err != nil {
			return nil, err
		}
		v.add(scan)
	}
	return v, nil
}

// inventory returns the series that began before the batch ended, and the devices that have samples in it.
// It leaves out a point that was no longer being read: one with no sample though its device answered.
func (b *Book) inventory(ctx context.Context, f *frame, patterns []string) (series []storage.Series, devices []string, err error) {
	if series, err = b.store.Series(ctx); err != nil {
		return nil, nil, err
	}
	last, err := b.store.Last(ctx, f.query(patterns))
	sampled, answered := map[string]bool{}, map[string]bool{}
	for _, scan := range last {
		if !slices.Contains(devices, scan.Device) {
			devices = append(devices, scan.Device)
		}
		for _, s := range scan.Samples {
			sampled[scan.Device+"."+s.Point] = true
			answered[scan.Device] = answered[scan.Device] || (!scan.Imported && !s.Slow && s.Point != point.Online)
		}
	}
	return slices.DeleteFunc(series, func(s storage.Series) bool {
		retired := !s.Slow && answered[s.Device] && !sampled[s.Name()] && matchesAny(patterns, s.Name())
		return retired || s.First.UnixMilli() >= f.end
	}), devices, err
}

func (f *frame) query(points []string) storage.Query {
	return storage.Query{From: f.time(f.start).Time, To: f.time(f.end).Time, Points: points, AsOf: f.asOf}
}
