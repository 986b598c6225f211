// This file evaluates the mkt check: the mean kinetic temperature must be in the band.

package batch

import (
	"math"

	"looplog/storage/point"
)

// activationTemperature is ΔH/R in kelvin, for ΔH = 83.144 kJ/mol.
const activationTemperature = 10000

// mktEvaluator computes each point's mean kinetic temperature. A sample is weighted by the time until the next one, and
// the last by the time until the batch ends.
type mktEvaluator struct {
	*checkRun
	toKelvin, fromKelvin conversion
	points               []mktPoint
}

type mktPoint struct {
	last        reading
	rate        float64 // the Arrhenius rate at last
	sum, weight float64 // the sum of rate × ms, and of ms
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

// accumulate adds the last reading, held until the given time.
func (p *mktPoint) accumulate(until int64) {
	p.weight += float64(until - p.last.at)
	p.sum += float64(until-p.last.at) * p.rate
}

// mean returns the temperature, in the check's unit, that gives sum when held for the time weight.
func (e *mktEvaluator) mean(sum, weight float64) float64 {
	return e.fromKelvin.factorFloat*activationTemperature/-math.Log(sum/weight) + e.fromKelvin.shiftFloat
}

// distanceOutside returns how far x lies outside the band: negative if inside, and zero if on a limit.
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

// verdictOf judges one point. Missing time could have been cold enough to add nothing, or arbitrarily hot.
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
	r.Verdict = Pass
	r.Unit = celsius
	r.Required = bandText(e.Check, e.unit)
	r.Least, r.Most = e.inCelsius(e.Low), e.inCelsius(e.High)
	// Show a point that fails, if any does, and among those the furthest outside the band or nearest a limit.
	var shown *sensor
	var shownMean float64
	for i, s := range e.sensors {
		p := e.points[i]
		if !s.endsInGap() {
			p.accumulate(e.end)
		}
		verdict := e.verdictOf(p, s)
		firstFail := verdict == Fail && r.Verdict != Fail
		outranked := verdict != Fail && r.Verdict == Fail
		r.Verdict = worseVerdict(r.Verdict, verdict)
		mean := e.mean(p.sum, p.weight)
		if p.weight > 0 && !outranked &&
			(shown == nil || firstFail || distanceOutside(mean, e.Low, e.High) > distanceOutside(shownMean, e.Low, e.High)) {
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
