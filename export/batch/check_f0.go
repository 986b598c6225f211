// This file evaluates the f0 check: sterilisation lethality, as equivalent minutes at a reference temperature.

package batch

import (
	"cmp"
	"math"
	"slices"

	"looplog/storage/point"
)

// f0Evaluator computes F0 for each point. The coldest point is the one with the lowest F0.
type f0Evaluator struct {
	*checkRun
	reference, z           point.Value
	referenceFloat, zFloat float64
	points                 []f0Point
}

type f0Point struct {
	last    reading
	minutes float64

	rateTemperature, rate float64 // the lethal rate, cached for the temperature last used
}

const (
	// maxDecades caps the lethal rate's power of ten, so that an absurd reading cannot make the sum infinite.
	maxDecades = 100
	// plausibleDecades is how many z above the reference a unitless point may read and still be taken to be in the
	// check's unit.
	plausibleDecades = 3
)

func newF0Evaluator(run *checkRun) *f0Evaluator {
	e := &f0Evaluator{checkRun: run, points: make([]f0Point, len(run.sensors))}
	e.reference = point.Decimal(1211, -1)
	e.z = point.Int(10)
	if c, ok := newConversion(point.Value{}, celsius, run.unit); ok && run.unit != celsius {
		e.reference = roundDecimal(c.exact(e.reference), 2)
		e.z = point.Int(int64(math.Round(10 * c.factorFloat)))
	}
	e.reference = cmp.Or(run.Reference, e.reference)
	e.z = cmp.Or(run.Z, e.z)
	e.referenceFloat = e.reference.Float()
	e.zFloat = e.z.Float()
	for i := range e.points {
		e.points[i].rateTemperature = math.NaN()
	}
	return e
}

func (e *f0Evaluator) add(i int, r reading) {
	p := &e.points[i]
	if r.linked {
		if x := min(p.last.value, r.value); x != p.rateTemperature {
			p.rateTemperature = x
			p.rate = math.Pow(10, min((x-e.referenceFloat)/e.zFloat, maxDecades))
		}
		p.minutes += p.rate * float64(r.at-p.last.at) / msPerMinute
	}
	if s := e.sensors[i]; s.unit == "" && r.value > e.referenceFloat+plausibleDecades*e.zFloat && e.unitError == (Text{}) {
		e.unitError = msgUnitImplausible.format(s.name, r.raw, e.unit)
	}
	p.last = r
}

func (e *f0Evaluator) decide(r *Result) {
	minMinutes := e.Min
	if d, err := point.ParseDuration(e.Min.String()); err == nil && !isNumber(minMinutes) {
		minMinutes, _ = point.ParseDecimal(formatNumber(d.Minutes(), 6))
	}
	fallsShort := func(p f0Point) bool {
		return p.minutes < minMinutes.Float() && !nearlyEqual(p.minutes, minMinutes.Float())
	}
	minutes := func(p f0Point) Text { return msgMinutes.format(formatNumber(p.minutes, 2, minMinutes)) }
	coldest := slices.MinFunc(e.points, func(a, b f0Point) int { return cmp.Compare(a.minutes, b.minutes) })
	required := msgMinutes.format(minMinutes)

	r.Required = msgF0Required.format(required, withUnit(e.reference.String(), e.unit), withUnit(e.z.String(), e.unit))
	r.Least = new(minMinutes.Float())
	r.setValue(coldest.minutes, "min", minutes(coldest))
	for i, p := range e.points {
		if fallsShort(p) && e.sensors[i].gapCount == 0 {
			r.Verdict, r.Reason = Fail, msgF0Short.format(e.sensors[i].name, minutes(p), required)
			return
		}
	}
	if fallsShort(coldest) {
		r.Reason = msgF0Undetermined.format(r.Actual, required, e.missingDataReason())
	} else {
		r.Verdict, r.Reason = Pass, msgF0Met.format(r.Actual, required)
	}
}
