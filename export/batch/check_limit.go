// This file evaluates the limit check: no sample may be outside the band.

package batch

import "math"

const maxExcursions = 1000

// limitEvaluator counts each point's unbroken runs of samples on one side of the band.
type limitEvaluator struct {
	*checkRun
	band       band
	points     []limitPoint
	count      int
	excursions []Excursion

	worst         float64 // the reading furthest out
	worstDistance float64
	worstPoint    int
}

type limitPoint struct {
	side      int // of the last reading, as band.side gives it
	excursion int // the index in excursions of the point's latest, if below maxExcursions
}

func newLimitEvaluator(run *checkRun) *limitEvaluator {
	return &limitEvaluator{checkRun: run, band: newBand(run.Check), points: make([]limitPoint, len(run.sensors)), worstDistance: -1}
}

func (e *limitEvaluator) add(i int, r reading) {
	p := &e.points[i]
	side := e.band.side(r)
	begins := side != p.side || !r.linked
	p.side = side
	if side == 0 {
		return
	}
	if begins {
		p.excursion = e.count
		e.count++
		if e.count <= maxExcursions {
			e.excursions = append(e.excursions, Excursion{Point: e.sensors[i].name, From: e.time(r.at), Peak: r.value})
		}
	}
	distance := math.Abs(r.value - e.band.high.float)
	if side < 0 {
		distance = math.Abs(r.value - e.band.low.float)
	}
	if distance > e.worstDistance {
		e.worst = r.value
		e.worstDistance = distance
		e.worstPoint = i
	}
	if p.excursion < maxExcursions {
		excursion := &e.excursions[p.excursion]
		excursion.To = e.time(r.at)
		if float64(side)*(r.value-excursion.Peak) > 0 {
			excursion.Peak = r.value
		}
	}
}

func (e *limitEvaluator) decide(r *Result) {
	for i := range e.excursions {
		e.excursions[i].Peak = dropFloatNoise(e.excursions[i].Peak)
	}
	r.Required = msgLimitRequired.format(bandText(e.Check, e.unit))
	r.Excursions = e.excursions
	r.Most = new(0.0)
	r.setValue(float64(e.count), "", excursionsText(e.count))
	switch {
	case e.count > 0:
		furthest := withUnit(formatNumber(e.worst, 4, e.Low, e.High), e.unit)
		r.Verdict, r.Reason = Fail, msgLimitExceeded.format(r.Actual, bandText(e.Check, e.unit), e.sensors[e.worstPoint].name, furthest)
	case e.hasGaps():
		r.Reason = msgLimitUndetermined.format(e.missingDataReason())
	default:
		r.Verdict, r.Reason = Pass, msgLimitMet.format(bandText(e.Check, e.unit))
	}
}
