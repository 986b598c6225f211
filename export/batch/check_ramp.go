// This file evaluates the ramp check: no point may change faster than a given rate.

package batch

import (
	"cmp"
	"math"
	"math/big"
	"sort"
)

// rampEvaluator compares each reading with the latest one that is at least a window older.
type rampEvaluator struct {
	*checkRun
	window  int64
	maxRate float64
	points  []rampPoint

	hasRate, exceeded bool
	steepest          float64
	steepestPeriod    period
	steepestPoint     int
}

type rampPoint struct {
	history      []reading
	base         int       // the index of the latest reading that is at least a window old
	lastCompared rawChange // the last change compared exactly; a repeat of it cannot alter the verdict
}

// rawChange determines a rate exactly, for two readings of one unit and resolution.
type rawChange struct {
	counts, elapsed int64
	exp             int8
	conversion      *conversion
}

func newRampEvaluator(run *checkRun) *rampEvaluator {
	window := cmp.Or(run.Window, defaultWindow).Milliseconds()
	return &rampEvaluator{
		checkRun: run, window: window, maxRate: run.MaxPerMinute.Float(), points: make([]rampPoint, len(run.sensors)),
	}
}

func (e *rampEvaluator) add(i int, r reading) {
	p := &e.points[i]
	p.history = append(p.history, r)
	for p.base+1 < len(p.history) && p.history[p.base+1].at <= r.at-e.window {
		p.base++
	}
	for p.base > 0 && p.history[1].at <= p.history[p.base].at-e.window {
		p.history = p.history[1:]
		p.base--
	}
	before, ok := p.windowStart(r.at, e.window)
	if !ok {
		return
	}
	rate := e.directedRate((r.value - before.value) * msPerMinute / float64(r.at-before.at))
	if !e.hasRate || (rate > e.steepest && !nearlyEqual(rate, e.steepest)) {
		e.hasRate = true
		e.steepest = rate
		e.steepestPeriod = period{before.at, r.at}
		e.steepestPoint = i
	}
	e.exceeded = e.exceeded || e.exceeds(p, before, r, rate)
}

// windowStart finds the reading at the start of the window that ends at now. If that lies in a gap, it goes back by
// whole windows to before the gap: one of those windows was at least as steep as their average.
func (p *rampPoint) windowStart(now, window int64) (reading, bool) {
	known := func(i int, at int64) bool {
		return i >= 0 && p.history[i].at <= at && (p.history[i].at == at || p.history[i+1].linked)
	}
	if known(p.base, now-window) {
		return p.history[p.base], true
	}
	windows := (now - p.history[p.base].at + window - 1) / window
	at := now - max(windows, 1)*window
	if i := sort.Search(p.base+1, func(i int) bool { return p.history[i].at > at }) - 1; known(i, at) {
		return p.history[i], true
	}
	return reading{}, false
}

// directedRate turns a rise per minute into the rate that the check limits.
func (e *rampEvaluator) directedRate(rise float64) float64 {
	switch e.Direction {
	case "up":
		return max(rise, 0)
	case "down":
		return max(-rise, 0)
	}
	return math.Abs(rise)
}

// exceeds reports whether the rate from a to b is above the limit, comparing exactly when it is close.
func (e *rampEvaluator) exceeds(p *rampPoint, a, b reading, rate float64) bool {
	// The difference of two large readings, scaled up from a short window, has more rounding error than nearlyEqual
	// allows.
	if tolerance := 1e-9 * (1 + math.Abs(b.value)) * (1 + msPerMinute/float64(e.window)); math.Abs(rate-e.maxRate) > tolerance {
		return rate > e.maxRate
	}
	c := rawChange{b.raw.Counts() - a.raw.Counts(), b.at - a.at, b.raw.Exp(), b.conversion}
	sameScale := a.conversion == b.conversion && a.raw.Exp() == b.raw.Exp()
	if sameScale && c == p.lastCompared {
		return false
	}
	if sameScale {
		p.lastCompared = c
	}
	rise := b.conversion.exact(b.raw)
	rise.Sub(rise, a.conversion.exact(a.raw)).Mul(rise, big.NewRat(msPerMinute, c.elapsed))
	return e.directedRate(float64(rise.Sign())) > 0 && rise.Abs(rise).Cmp(toRat(e.MaxPerMinute)) > 0
}

func (e *rampEvaluator) decide(r *Result) {
	unit := e.unit + "/min"
	maxRate := withUnit(e.MaxPerMinute.String(), unit)
	r.Unit = unit
	r.Required = msgRampRequired[e.Direction].format(maxRate, millisText(e.window))
	r.Most = new(e.maxRate)
	if e.hasRate {
		r.setValue(e.steepest, unit, untranslated(withUnit(formatNumber(e.steepest, 2, e.MaxPerMinute), unit)))
		r.From, r.To = e.time(e.steepestPeriod.from), e.time(e.steepestPeriod.to)
	}
	switch {
	case e.exceeded:
		r.Verdict, r.Reason = Fail, msgRampSteep.format(e.sensors[e.steepestPoint].name, r.Actual, maxRate)
	case e.hasGaps():
		r.Reason = msgRampUndetermined.format(maxRate, e.missingDataReason())
	case !e.hasRate:
		r.Reason = msgRampNoWindow.format(millisText(e.window))
	default:
		r.Verdict, r.Reason = Pass, msgRampMet.format(r.Actual, maxRate)
	}
}
