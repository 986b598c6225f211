// This file reconstructs the steps of the PC's clock from the logger's events, and hides from a judged batch what was
// logged after the clock was set back across it.

package batch

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"looplog/storage"
	"looplog/storage/point"
)

var clockEventKinds = []point.EventKind{point.EventStart, point.EventStop, point.EventUncleanStop, point.EventClockStep}

// clockHistory is every step of the clock that the logger's events show.
type clockHistory struct {
	// disruptions are, in order, the moments at which the clock stepped and the periods that it passed through twice,
	// where samples of two different times are interleaved.
	disruptions []period
	backSteps   []backStep
}

// backStep is a step back of size ms. A batch running in its period may have lasted up to that much longer.
type backStep struct {
	period
	size int64
}

func (b *Book) readClockHistory(ctx context.Context) (clockHistory, error) {
	events, err := b.store.Events(ctx, storage.EventQuery{Kinds: clockEventKinds, Written: true})
	return newClockHistory(events), err
}

// storeView is the state of the store from which a batch is read.
type storeView struct {
	clock        clockHistory
	asOf         int64 // as in storage.Query
	timeRepeated bool  // the clock has since passed through some of the batch's time again
}

// viewOf returns the store as it is now, or as it was at the batch's verdict if the clock has since been set back to
// before the batch's end. What was logged after that is no part of the batch, whatever its timestamps.
func (b *Book) viewOf(ctx context.Context, s *batchState) (storeView, error) {
	own := s.period()
	crossesBatch := func(back backStep) bool { return back.to-back.size < own.to }
	current, err := b.readClockHistory(ctx)
	if err != nil || s.verdictSeq == 0 || !slices.ContainsFunc(current.backSteps, crossesBatch) {
		return storeView{clock: current}, err
	}
	events, err := b.store.Events(ctx, storage.EventQuery{Kinds: clockEventKinds, Written: true, AsOf: s.verdictSeq})
	atVerdict := newClockHistory(events)
	afterVerdict := func(back backStep) bool { return crossesBatch(back) && !slices.Contains(atVerdict.backSteps, back) }
	if err != nil || !slices.ContainsFunc(current.backSteps, afterVerdict) {
		return storeView{clock: current}, err
	}
	repeated := slices.ContainsFunc(current.disruptions, func(p period) bool {
		return p.length() > 0 && p.overlaps(own) && !slices.Contains(atVerdict.disruptions, p)
	})
	return storeView{atVerdict, s.verdictSeq, repeated}, nil
}

// newClockHistory takes the events in the order in which they were written. Salvaged ones come after newer ones, so
// each database's events are replayed separately.
func newClockHistory(events []point.Event) (history clockHistory) {
	byFile := map[string][]point.Event{}
	for _, e := range events {
		byFile[e.SalvagedFrom] = append(byFile[e.SalvagedFrom], e)
	}
	for _, name := range slices.Sorted(maps.Keys(byFile)) {
		part := replayClockEvents(byFile[name])
		history.disruptions = append(history.disruptions, part.disruptions...)
		history.backSteps = append(history.backSteps, part.backSteps...)
	}
	slices.SortFunc(history.disruptions, byStart)
	return history
}

// replayClockEvents tracks each period in which the clock ran evenly, so that a brief jump to a far year does not make
// all the years between untrusted.
func replayClockEvents(events []point.Event) clockHistory {
	var history clockHistory
	var runs []period // in each, the clock ran evenly
	begin := minTime
	running := false
	endRun := func(at int64) {
		if running {
			runs = append(runs, period{begin, at})
			running = false
		}
	}
	beginRun := func(at int64) {
		if n := len(runs) - 1; n >= 0 && at < runs[n].to {
			history.backSteps = append(history.backSteps, backStep{period{max(at, runs[n].from), runs[n].to}, runs[n].to - at})
		}
		begin = at
		running = true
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
			history.disruptions = append(history.disruptions, period{from, from}, period{to, to})
			running = true
			endRun(from)
			beginRun(to)
		}
	}
	endRun(maxTime)
	history.disruptions = append(history.disruptions, coveredTwice(runs)...)
	return history
}
