package batch

import (
	"cmp"
	"slices"

	"looplog/storage/point"
)

// reading is a good sample as a check sees it: calibrated, and in the unit of the check's limits.
type reading struct {
	at     int64
	x      float64
	raw    point.Value // with unit, gives x exactly
	unit   *conversion
	linked bool // to the reading before
}

// judge computes one kind of check from the readings of its points, which it knows by their index.
type judge interface {
	add(point int, r reading)
	// decide fills in the verdict, the value and the words, once every reading has been added.
	decide(r *Result)
}

// trial is one check being applied to one batch.
type trial struct {
	Check
	*frame
	judge   judge
	sensors []*sensor
	unit    string // of the limits; until a point brings one, it may be empty
	trouble Text   // why the check cannot be computed at all
	program *program
}

func newTrial(c Check, f *frame, points []string, offset func(name string) point.Value) *trial {
	t := &trial{Check: c, frame: f, unit: canonicalUnit(c.Unit)}
	if c.Kind == F0 || c.Kind == MKT {
		t.unit = cmp.Or(t.unit, celsius)
	}
	for i, name := range points {
		t.sensors = append(t.sensors, &sensor{trial: t, index: i, name: name, offset: offset(name)})
	}
	switch c.Kind {
	case Soak:
		t.judge = newSoak(t)
	case Limit:
		t.judge = newLimit(t)
	case Ramp:
		t.judge = newRamp(t)
	case F0:
		t.judge = newLethality(t)
	case MKT:
		t.judge = newKinetic(t)
	}
	return t
}

// result decides the check.
func (t *trial) result() Result {
	r := Result{Outcome: Outcome{Name: t.Name, Kind: t.Kind, Verdict: Undetermined}, Points: []string{}, Actual: sayNothing}
	if t.judge == nil {
		r.Reason = sayUnknownKind.with(t.Kind)
		return r
	}
	for _, s := range t.sensors {
		r.Points = append(r.Points, s.name)
	}
	if present(t.Low) || present(t.High) {
		r.Low, r.High, r.BandUnit = t.Low, t.High, t.unit
	}
	t.judge.decide(&r)
	if t.trouble != (Text{}) {
		r.blank(Undetermined, t.trouble)
	} else if i := slices.IndexFunc(t.sensors, func(s *sensor) bool { return s.unitless }); i >= 0 && t.unit != "" {
		r.Reason = sentences(r.Reason, sayUnitAssumed.with(t.sensors[i].name, t.unit))
	}
	return r
}

// blank drops whatever was computed.
func (r *Result) blank(verdict Verdict, reason Text) {
	r.Verdict, r.Reason, r.Value, r.Actual = verdict, reason, nil, sayNothing
	r.From, r.To, r.Excursions = Time{}, Time{}, nil
}

func (r *Result) setValue(x float64, unit string, actual Text) {
	x = tidy(x)
	r.Value, r.Unit, r.Actual = &x, unit, actual
}

// worse returns the verdict of two checks together.
func worse(a, b Verdict) Verdict {
	if a == Pass || b == Fail {
		return b
	}
	return a
}

// incomplete reports whether any point lacks data.
func (t *trial) incomplete() bool {
	return slices.ContainsFunc(t.sensors, func(s *sensor) bool { return s.holes > 0 })
}

// doubt says, as a clause, what is missing: the weightiest thing, if there are several.
func (t *trial) doubt() Text {
	worst := slices.MaxFunc(t.sensors, func(a, b *sensor) int { return cmp.Compare(a.absent, b.absent) })
	if i := slices.IndexFunc(t.sensors, func(s *sensor) bool { return s.conversion == nil }); i >= 0 {
		return sayNeverRead.with(t.sensors[i].name)
	}
	switch {
	case t.open:
		return sayStillOpen
	case t.stepped:
		return sayClockStepped
	case worst.readings > leastIntervals && worst.links == 0 && worst.bad == 0:
		return sayTooSparse.with(worst.name, duration(t.gapOf(worst.name)))
	case t.uncertainEnd:
		return sayEndUnseen
	case t.earliest < t.start:
		return sayStartUnseen
	}
	return sayDataMissing.with(worst.name, duration(worst.absent))
}

// sensor turns one point's samples into one check's readings.
type sensor struct {
	trial  *trial
	index  int
	name   string
	offset point.Value

	unit       string
	conversion *conversion
	unitless   bool

	readings, links, bad int64

	holes  int
	absent int64  // the length of the holes within the batch
	latest period // the latest hole
}

func (s *sensor) sample(at int64, value point.Value, unit string, linked bool) {
	if s.conversion == nil || unit != s.unit {
		s.adopt(unit)
	}
	if s.readings++; linked {
		s.links++
	}
	if s.trial.judge != nil {
		s.trial.judge.add(s.index, reading{at, s.conversion.float(value), value, s.conversion, linked})
	}
}

// adopt prepares for samples in a unit. Limits and offsets are bare numbers, so where the points' units
// leave their meaning open, the check is not computed.
func (s *sensor) adopt(unit string) {
	t, name := s.trial, canonicalUnit(unit)
	stated := t.Unit != "" || t.Kind == F0 || t.Kind == MKT
	t.unit = cmp.Or(t.unit, name)
	c, convertible := convert(s.offset, name, t.unit)
	changed := s.conversion != nil && s.unit != "" && name != "" && canonicalUnit(s.unit) != name
	switch {
	case t.trouble != Text{}:
	case changed && (!stated || s.offset.Counts() != 0):
		t.trouble = sayUnitChanged.with(s.name, s.unit, unit)
	case !stated && name != "" && name != t.unit:
		t.trouble = sayUnitsDiffer.with(t.unit, name)
	case !convertible:
		t.trouble = sayWrongUnit.with(s.name, unit, t.unit)
	}
	s.unit, s.conversion, s.unitless = unit, &c, s.unitless || unit == ""
}

func (s *sensor) missing(h hole) {
	s.holes, s.bad = s.holes+1, s.bad+h.bad
	s.absent += s.trial.clip(h.period).length()
	s.latest = h.period
}

// endsUnknown reports whether the point's last hole reaches the end of the batch.
func (s *sensor) endsUnknown() bool { return s.holes > 0 && s.latest.to == s.trial.latest }
