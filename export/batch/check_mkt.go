package batch

import (
	"math"

	"looplog/storage/point"
)

// activation is ΔH/R in kelvin, for ΔH = 83.144 kJ/mol.
const activation = 10000

// kinetic computes each point's mean kinetic temperature. A sample stands for the time until the next one,
// and the last for the time until the batch ends.
type kinetic struct {
	*trial
	toKelvin, fromKelvin conversion
	points               []kineticPoint
}

type kineticPoint struct {
	last        reading
	rate        float64 // at last
	sum, weight float64
}

func newKinetic(t *trial) *kinetic {
	k := &kinetic{trial: t, points: make([]kineticPoint, len(t.sensors))}
	k.toKelvin, _ = convert(point.Value{}, t.unit, kelvinScale.name)
	k.fromKelvin, _ = convert(point.Value{}, kelvinScale.name, t.unit)
	return k
}

func (k *kinetic) add(i int, r reading) {
	p := &k.points[i]
	if r.linked {
		p.stand(r.at)
	}
	if !r.linked || r.x != p.last.x {
		p.rate = math.Exp(-activation / max(k.toKelvin.factorF*r.x+k.toKelvin.shiftF, 0))
	}
	p.last = r
}

func (p *kineticPoint) stand(until int64) {
	p.weight += float64(until - p.last.at)
	p.sum += float64(until-p.last.at) * p.rate
}

// mean returns the temperature, in the check's unit, that gives sum when held for the time weight.
func (k *kinetic) mean(sum, weight float64) float64 {
	return k.fromKelvin.factorF*activation/-math.Log(sum/weight) + k.fromKelvin.shiftF
}

// beyond returns how far x lies outside the band, negative if inside, and zero if it is on an edge.
func beyond(x float64, low, high point.Value) float64 {
	by := math.Inf(-1)
	if present(low) {
		by = low.Float() - x
	}
	if present(high) {
		by = max(by, x-high.Float())
	}
	if math.Abs(by) < 1e-7 {
		return 0
	}
	return by
}

// verdictOf judges one point. Missing time could have been as cold as to add nothing, or as hot as you like.
func (k *kinetic) verdictOf(p kineticPoint, s *sensor) Verdict {
	if s.holes == 0 {
		if beyond(k.mean(p.sum, p.weight), k.Low, k.High) > 0 {
			return Fail
		}
		return Pass
	}
	if p.weight == 0 || k.open || k.earliest == always {
		return Undetermined
	}
	coldest := k.mean(p.sum, float64(k.latest-k.earliest+k.repeated))
	switch {
	case beyond(coldest, point.Value{}, k.High) > 0:
		return Fail
	case !present(k.High) && beyond(coldest, k.Low, point.Value{}) <= 0:
		return Pass
	}
	return Undetermined
}

func (k *kinetic) decide(r *Result) {
	r.Verdict, r.Unit, r.Required = Pass, celsius, bandText(k.Check, k.unit)
	r.Least, r.Most = k.inCelsius(k.Low), k.inCelsius(k.High)
	// The point to show is one that fails, if any does, and among those the furthest out or nearest an edge.
	var shown *sensor
	var shownMean float64
	for i, s := range k.sensors {
		p := k.points[i]
		if !s.endsUnknown() {
			p.stand(k.end)
		}
		verdict := k.verdictOf(p, s)
		firstFail, outranked := verdict == Fail && r.Verdict != Fail, verdict != Fail && r.Verdict == Fail
		r.Verdict = worse(r.Verdict, verdict)
		mean := k.mean(p.sum, p.weight)
		if p.weight > 0 && !outranked && (shown == nil || firstFail || beyond(mean, k.Low, k.High) > beyond(shownMean, k.Low, k.High)) {
			shown, shownMean = s, mean
		}
	}
	if shown != nil {
		value, _ := Convert(shownMean, k.unit, celsius)
		r.setValue(value, celsius, same(quantity(figure(shownMean, 2, k.Low, k.High), k.unit)))
	}
	switch r.Verdict {
	case Fail:
		r.Reason = sayMKTOutside.with(shown.name, r.Actual, r.Required)
	case Pass:
		r.Reason = sayMKTMet.with(r.Actual, r.Required)
	default:
		r.Reason = sayMKTMaybe.with(k.doubt())
	}
}

func (k *kinetic) inCelsius(limit point.Value) *float64 {
	if !present(limit) {
		return nil
	}
	x, _ := Convert(limit.Float(), k.unit, celsius)
	return new(tidy(x))
}
