package batch

import (
	"math"

	"looplog/storage/point"
)

// activationTemperature is ΔH/R in kelvin, for ΔH = 83.144 kJ/mol.
const activationTemperature = 10000

// mktEvaluator computes each point's mean kinetic temperature. A sample stands for the time until the next one,
// and the last for the time until the batch ends.
type mktEvaluator struct {
	*checkRun
	toKelvin, fromKelvin conversion
	points               []mktPoint
}

type mktPoint struct {
	last        reading
	rate        float64 // at last
	sum, weight float64
}

func newMKTEvaluator(run *checkRun) *mktEvaluator {
	e := &mktEvaluator{checkRun: run, points: make([]mktPoint, len(run.sensors))}
	e.toKelvin, _ = newConversion(point.Value{}, run.unit, kelvinScale.name)
	e.fromKelvin, _ = newConversion(point.Value{}, kelvinScale.name, run.unit)
	return e
}

func (e *mktEvaluator) add(i int, r reading) {
	p := &e.points[i]
	if r.linked {
		p.accumulate(r.at)
	}
	if !r.linked || r.value != p.last.value {
		p.rate = math.Exp(-activationTemperature / max(e.toKelvin.factorFloat*r.value+e.toKelvin.shiftFloat, 0))
	}
	p.last = r
}

func (p *mktPoint) accumulate(until int64) {
	p.weight += float64(until - p.last.at)
	p.sum += float64(until-p.last.at) * p.rate
}

// mean returns the temperature, in the check's unit, that gives sum when held for the time weight.
func (e *mktEvaluator) mean(sum, weight float64) float64 {
	return e.fromKelvin.factorFloat*activationTemperature/-math.Log(sum/weight) + e.fromKelvin.shiftFloat
}

// distanceOutside returns how far x lies outside the band, negative if inside, and zero if it is on an edge.
func distanceOutside(x float64, low, high point.Value) float64 {
	distance := math.Inf(-1)
	if present(low) {
		distance = low.Float() - x
	}
	if present(high) {
		distance = max(distance, x-high.Float())
	}
	if math.Abs(distance) < 1e-7 {
		return 0
	}
	return distance
}

// verdictOf judges one point. Missing time could have been as cold as to add nothing, or as hot as you like.
func (e *mktEvaluator) verdictOf(p mktPoint, s *sensor) Verdict {
	if s.gapCount == 0 {
		if distanceOutside(e.mean(p.sum, p.weight), e.Low, e.High) > 0 {
			return Fail
		}
		return Pass
	}
	if p.weight == 0 || e.open || e.earliest == minTime {
		return Undetermined
	}
	coldest := e.mean(p.sum, float64(e.latest-e.earliest+e.hiddenTime))
	switch {
	case distanceOutside(coldest, point.Value{}, e.High) > 0:
		return Fail
	case !present(e.High) && distanceOutside(coldest, e.Low, point.Value{}) <= 0:
		return Pass
	}
	return Undetermined
}

func (e *mktEvaluator) decide(r *Result) {
	r.Verdict, r.Unit, r.Required = Pass, celsius, bandText(e.Check, e.unit)
	r.Least, r.Most = e.inCelsius(e.Low), e.inCelsius(e.High)
	// The point to show is one that fails, if any does, and among those the furthest out or nearest an edge.
	var shown *sensor
	var shownMean float64
	for i, s := range e.sensors {
		p := e.points[i]
		if !s.endsInGap() {
			p.accumulate(e.end)
		}
		verdict := e.verdictOf(p, s)
		firstFail, outranked := verdict == Fail && r.Verdict != Fail, verdict != Fail && r.Verdict == Fail
		r.Verdict = worseVerdict(r.Verdict, verdict)
		mean := e.mean(p.sum, p.weight)
		if p.weight > 0 && !outranked && (shown == nil || firstFail || distanceOutside(mean, e.Low, e.High) > distanceOutside(shownMean, e.Low, e.High)) {
			shown, shownMean = s, mean
		}
	}
	if shown != nil {
		value, _ := Convert(shownMean, e.unit, celsius)
		r.setValue(value, celsius, untranslated(withUnit(formatNumber(shownMean, 2, e.Low, e.High), e.unit)))
	}
	switch r.Verdict {
	case Fail:
		r.Reason = msgMKTOutside.format(shown.name, r.Actual, r.Required)
	case Pass:
		r.Reason = msgMKTMet.format(r.Actual, r.Required)
	default:
		r.Reason = msgMKTUndetermined.format(e.missingDataReason())
	}
}

func (e *mktEvaluator) inCelsius(limit point.Value) *float64 {
	if !present(limit) {
		return nil
	}
	x, _ := Convert(limit.Float(), e.unit, celsius)
	return new(dropFloatNoise(x))
}
