// This file holds what all checks share: it turns samples into readings, and an evaluator's decision into a Result.

package batch

import (
	"cmp"
	"slices"

	"looplog/storage/point"
)

// reading is a good sample as a check sees it: calibrated, and in the unit of the check's limits.
type reading struct {
	at         int64
	value      float64
	raw        point.Value // with conversion, gives value exactly
	conversion *conversion
	linked     bool // no gap lies between the point's previous reading and this one
}

// evaluator computes one kind of check. It knows each point by its index in checkRun.sensors.
type evaluator interface {
	// add takes a point's next reading. Readings come in time order.
	add(point int, r reading)
	// decide fills in the verdict, the value and the messages, once every reading has been added. The verdict starts as
	// Undetermined. Pass or Fail must hold whatever the missing data was.
	decide(r *Result)
}

// checkRun is one check being applied to one batch.
type checkRun struct {
	Check
	*timeframe
	evaluator evaluator
	sensors   []*sensor
	unit      string // of the limits; may be empty until a sample gives one
	unitError Text   // if not empty, why the points' units prevent computing the check
	program   *programObserver
}

func newCheckRun(c Check, f *timeframe, points []string, offset func(name string) point.Value) *checkRun {
	run := &checkRun{Check: c, timeframe: f, unit: canonicalUnit(c.Unit)}
	if c.Kind == F0 || c.Kind == MKT {
		run.unit = cmp.Or(run.unit, celsius)
	}
	for i, name := range points {
		run.sensors = append(run.sensors, &sensor{run: run, index: i, name: name, offset: offset(name)})
	}
	switch c.Kind {
	case Soak:
		run.evaluator = newSoakEvaluator(run)
	case Limit:
		run.evaluator = newLimitEvaluator(run)
	case Ramp:
		run.evaluator = newRampEvaluator(run)
	case F0:
		run.evaluator = newF0Evaluator(run)
	case MKT:
		run.evaluator = newMKTEvaluator(run)
	}
	return run
}

// result decides the check.
func (run *checkRun) result() Result {
	r := Result{Outcome: Outcome{Name: run.Name, Kind: run.Kind, Verdict: Undetermined}, Points: []string{}, Actual: msgNoValue}
	if run.evaluator == nil {
		r.Reason = msgUnknownKind.format(run.Kind)
		return r
	}
	for _, s := range run.sensors {
		r.Points = append(r.Points, s.name)
	}
	if present(run.Low) || present(run.High) {
		r.Low = run.Low
		r.High = run.High
		r.BandUnit = run.unit
	}
	run.evaluator.decide(&r)
	if run.unitError != (Text{}) {
		r.reset(Undetermined, run.unitError)
	} else if i := slices.IndexFunc(run.sensors, func(s *sensor) bool { return s.unitless }); i >= 0 && run.unit != "" {
		r.Reason = joinSentences(r.Reason, msgUnitAssumed.format(run.sensors[i].name, run.unit))
	}
	return r
}

// reset drops whatever was computed, and sets the verdict and the reason.
func (r *Result) reset(verdict Verdict, reason Text) {
	r.Verdict = verdict
	r.Reason = reason
	r.Value = nil
	r.Actual = msgNoValue
	r.From = Time{}
	r.To = Time{}
	r.Excursions = nil
}

func (r *Result) setValue(x float64, unit string, actual Text) {
	x = dropFloatNoise(x)
	r.Value = &x
	r.Unit = unit
	r.Actual = actual
}

// worseVerdict returns the verdict of two checks together.
func worseVerdict(a, b Verdict) Verdict {
	if a == Pass || b == Fail {
		return b
	}
	return a
}

// hasGaps reports whether any point lacks data.
func (run *checkRun) hasGaps() bool {
	return slices.ContainsFunc(run.sensors, func(s *sensor) bool { return s.gapCount > 0 })
}

// missingDataReason says, as a clause, what data is missing. Of several causes it gives the most important.
func (run *checkRun) missingDataReason() Text {
	worst := slices.MaxFunc(run.sensors, func(a, b *sensor) int { return cmp.Compare(a.gapTime, b.gapTime) })
	if i := slices.IndexFunc(run.sensors, func(s *sensor) bool { return s.conversion == nil }); i >= 0 {
		return msgNeverRead.format(run.sensors[i].name)
	}
	switch {
	case run.open:
		return msgStillOpen
	case run.clockStepped:
		return msgClockStepped
	case worst.readings > minIntervals && worst.linkedReadings == 0 && worst.badSamples == 0:
		return msgTooSparse.format(worst.name, millisText(run.maxGapOf(worst.name)))
	case run.uncertainEnd:
		return msgEndUnseen
	case run.earliest < run.start:
		return msgStartUnseen
	}
	return msgDataMissing.format(worst.name, millisText(worst.gapTime))
}

// sensor turns one point's samples into one check's readings.
type sensor struct {
	run    *checkRun
	index  int
	name   string
	offset point.Value

	unit       string
	conversion *conversion
	unitless   bool

	readings, linkedReadings, badSamples int64

	gapCount int
	gapTime  int64 // the total length of the gaps within the batch
	lastGap  period
}

func (s *sensor) addSample(at int64, value point.Value, unit string, linked bool) {
	if s.conversion == nil || unit != s.unit {
		s.setUnit(unit)
	}
	s.readings++
	if linked {
		s.linkedReadings++
	}
	if s.run.evaluator != nil {
		s.run.evaluator.add(s.index, reading{at, s.conversion.float(value), value, s.conversion, linked})
	}
}

// setUnit prepares for samples in a unit. Limits and offsets are bare numbers, so if the points' units make them
// ambiguous, it sets the run's unitError.
func (s *sensor) setUnit(unit string) {
	run := s.run
	name := canonicalUnit(unit)
	stated := run.Unit != "" || run.Kind == F0 || run.Kind == MKT
	run.unit = cmp.Or(run.unit, name)
	c, convertible := newConversion(s.offset, name, run.unit)
	changed := s.conversion != nil && s.unit != "" && name != "" && canonicalUnit(s.unit) != name
	switch {
	case run.unitError != Text{}:
	case changed && (!stated || s.offset.Counts() != 0):
		run.unitError = msgUnitChanged.format(s.name, s.unit, unit)
	case !stated && name != "" && name != run.unit:
		run.unitError = msgUnitsDiffer.format(run.unit, name)
	case !convertible:
		run.unitError = msgWrongUnit.format(s.name, unit, run.unit)
	}
	s.unit = unit
	s.conversion = &c
	s.unitless = s.unitless || unit == ""
}

func (s *sensor) addGap(gap pointGap) {
	s.gapCount++
	s.badSamples += gap.badSamples
	s.gapTime += s.run.clip(gap.period).length()
	s.lastGap = gap.period
}

// endsInGap reports whether the point's last gap reaches the end of the batch.
func (s *sensor) endsInGap() bool { return s.gapCount > 0 && s.lastGap.to == s.run.latest }
