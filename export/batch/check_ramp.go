package batch

import (
	"cmp"
	"math"
	"math/big"
	"sort"
)

// ramp compares each reading with the latest one that is at least a window older.
type ramp struct {
	*trial
	window int64
	most   float64
	points []rampPoint

	rated, exceeded bool
	steepest        float64
	steepestIn      period
	steepestPoint   int
}

type rampPoint struct {
	history []reading
	base    int    // the latest reading that is a window old
	atLimit change // the last change that was shown exactly not to exceed the limit
}

// change is what decides a rate exactly, for two readings of one unit and resolution.
type change struct {
	counts, elapsed int64
	exp             int8
	unit            *conversion
}

func newRamp(t *trial) *ramp {
	window := cmp.Or(t.Window, defaultWindow).Milliseconds()
	return &ramp{trial: t, window: window, most: t.MaxPerMinute.Float(), points: make([]rampPoint, len(t.sensors))}
}

func (m *ramp) add(i int, r reading) {
	p := &m.points[i]
	p.history = append(p.history, r)
	for p.base+1 < len(p.history) && p.history[p.base+1].at <= r.at-m.window {
		p.base++
	}
	for p.base > 0 && p.history[1].at <= p.history[p.base].at-m.window {
		p.history, p.base = p.history[1:], p.base-1
	}
	before, ok := p.before(r.at, m.window)
	if !ok {
		return
	}
	rate := m.directed((r.x - before.x) * msPerMinute / float64(r.at-before.at))
	if !m.rated || (rate > m.steepest && !near(rate, m.steepest)) {
		m.rated, m.steepest, m.steepestIn, m.steepestPoint = true, rate, period{before.at, r.at}, i
	}
	m.exceeded = m.exceeded || m.exceeds(p, before, r, rate)
}

// before finds the reading at the start of the window that ends at now. If that lies in a hole it goes back
// by whole windows to the far side: one of those windows was at least as steep as their average.
func (p *rampPoint) before(now, window int64) (reading, bool) {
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

// directed turns a rise per minute into the rate that the check limits.
func (m *ramp) directed(rise float64) float64 {
	switch m.Direction {
	case "up":
		return max(rise, 0)
	case "down":
		return max(-rise, 0)
	}
	return math.Abs(rise)
}

func (m *ramp) exceeds(p *rampPoint, a, b reading, rate float64) bool {
	// The difference of two large readings, scaled up from a short window, carries more rounding than near allows.
	if slack := 1e-9 * (1 + math.Abs(b.x)) * (1 + msPerMinute/float64(m.window)); math.Abs(rate-m.most) > slack {
		return rate > m.most
	}
	c := change{b.raw.Counts() - a.raw.Counts(), b.at - a.at, b.raw.Exp(), b.unit}
	alike := a.unit == b.unit && a.raw.Exp() == b.raw.Exp()
	if alike && c == p.atLimit {
		return false
	}
	if alike {
		p.atLimit = c
	}
	rise := b.unit.exact(b.raw)
	rise.Sub(rise, a.unit.exact(a.raw)).Mul(rise, big.NewRat(msPerMinute, c.elapsed))
	return m.directed(float64(rise.Sign())) > 0 && rise.Abs(rise).Cmp(exact(m.MaxPerMinute)) > 0
}

func (m *ramp) decide(r *Result) {
	unit := m.unit + "/min"
	most := quantity(m.MaxPerMinute.String(), unit)
	r.Unit, r.Required = unit, sayRampRequired[m.Direction].with(most, duration(m.window))
	r.Most = new(m.most)
	if m.rated {
		r.setValue(m.steepest, unit, same(quantity(figure(m.steepest, 2, m.MaxPerMinute), unit)))
		r.From, r.To = m.time(m.steepestIn.from), m.time(m.steepestIn.to)
	}
	switch {
	case m.exceeded:
		r.Verdict, r.Reason = Fail, sayRampSteep.with(m.sensors[m.steepestPoint].name, r.Actual, most)
	case m.incomplete():
		r.Reason = sayRampMaybe.with(most, m.doubt())
	case !m.rated:
		r.Reason = sayRampNoWindow.with(duration(m.window))
	default:
		r.Verdict, r.Reason = Pass, sayRampMet.with(r.Actual, most)
	}
}
