package batch

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"looplog/storage"
	"looplog/storage/point"
)

var clockKinds = []point.EventKind{point.EventStart, point.EventStop, point.EventUncleanStop, point.EventClockStep}

// clockPath is what went wrong with the clock while the service ran.
type clockPath struct {
	// faults are, in order, the moments at which the clock stepped and the periods that it passed through
	// twice, where samples of two different times lie shuffled together.
	faults   []period
	setbacks []setback
}

// setback is a step back. What was under way in its period went on unseen for up to its size.
type setback struct {
	period
	size int64
}

func (b *Book) clockPath(ctx context.Context) (clockPath, error) {
	events, err := b.store.Events(ctx, storage.EventQuery{Kinds: clockKinds, Written: true})
	return traceClock(events), err
}

// vantage is the state of the store from which a batch is seen.
type vantage struct {
	clock clockPath
	asOf  int64 // as in storage.Query
	again bool  // the clock has since passed through some of the batch's time again
}

// vantageOf returns the present, or the moment of the batch's verdict if the clock has since been set back
// to before its end: what was logged after that is no part of it, whatever times it bears.
func (b *Book) vantageOf(ctx context.Context, s *sheet) (vantage, error) {
	own := s.period()
	across := func(back setback) bool { return back.to-back.size < own.to }
	now, err := b.clockPath(ctx)
	if err != nil || s.judged == 0 || !slices.ContainsFunc(now.setbacks, across) {
		return vantage{clock: now}, err
	}
	events, err := b.store.Events(ctx, storage.EventQuery{Kinds: clockKinds, Written: true, AsOf: s.judged})
	then := traceClock(events)
	since := func(back setback) bool { return across(back) && !slices.Contains(then.setbacks, back) }
	if err != nil || !slices.ContainsFunc(now.setbacks, since) {
		return vantage{clock: now}, err
	}
	again := slices.ContainsFunc(now.faults, func(p period) bool {
		return p.length() > 0 && p.overlaps(own) && !slices.Contains(then.faults, p)
	})
	return vantage{then, s.judged, again}, nil
}

// traceClock takes the events in the order in which they were written. Salvaged ones come after younger ones,
// so each database's are followed apart.
func traceClock(events []point.Event) (path clockPath) {
	byFile := map[string][]point.Event{}
	for _, e := range events {
		byFile[e.SalvagedFrom] = append(byFile[e.SalvagedFrom], e)
	}
	for _, name := range slices.Sorted(maps.Keys(byFile)) {
		part := followClock(byFile[name])
		path.faults, path.setbacks = append(path.faults, part.faults...), append(path.setbacks, part.setbacks...)
	}
	slices.SortFunc(path.faults, byStart)
	return path
}

// followClock follows the clock's whole path, so that a short trip to a far year does not cast doubt on all the years between.
func followClock(events []point.Event) clockPath {
	var path clockPath
	var runs []period // in each, the clock ran evenly
	begin, running := always, false
	endRun := func(at int64) {
		if running {
			runs, running = append(runs, period{begin, at}), false
		}
	}
	beginRun := func(at int64) {
		if n := len(runs) - 1; n >= 0 && at < runs[n].to {
			path.setbacks = append(path.setbacks, setback{period{max(at, runs[n].from), runs[n].to}, runs[n].to - at})
		}
		begin, running = at, true
	}
	for _, e := range events {
		at := e.Time.UnixMilli()
		switch e.Kind {
		case point.EventStart:
			endRun(at)
			beginRun(at)
		case point.EventStop:
			endRun(at)
		case point.EventUncleanStop:
			endRun(cmp.Or(e.From, e.Time).UnixMilli()) // the last scan
		case point.EventClockStep:
			from, to := cmp.Or(e.From, e.Time).UnixMilli(), cmp.Or(e.To, e.Time).UnixMilli()
			path.faults, running = append(path.faults, period{from, from}, period{to, to}), true
			endRun(from)
			beginRun(to)
		}
	}
	endRun(forever)
	path.faults = append(path.faults, overlaps(runs)...)
	return path
}
