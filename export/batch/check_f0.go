package batch

import (
	"cmp"
	"math"
	"slices"

	"looplog/storage/point"
)

// lethality computes F0 for each point. The coldest point is the one with the least.
type lethality struct {
	*trial
	reference, z   point.Value
	referenceX, zX float64
	points         []lethalityPoint
}

type lethalityPoint struct {
	last    reading
	minutes float64

	atX, rate float64 // the rate at the temperature last used
}

const (
	// maxDecades keeps an absurd reading from making the sum infinite.
	maxDecades = 100
	// plausibleDecades is how far above the reference a point with no unit is still believed to be in the check's.
	plausibleDecades = 3
)

func newLethality(t *trial) *lethality {
	l := &lethality{trial: t, points: make([]lethalityPoint, len(t.sensors))}
	l.reference, l.z = point.Decimal(1211, -1), point.Int(10)
	if c, ok := convert(point.Value{}, celsius, t.unit); ok && t.unit != celsius {
		l.reference, l.z = decimal(c.exact(l.reference), 2), point.Int(int64(math.Round(10*c.factorF)))
	}
	l.reference, l.z = cmp.Or(t.Reference, l.reference), cmp.Or(t.Z, l.z)
	l.referenceX, l.zX = l.reference.Float(), l.z.Float()
	for i := range l.points {
		l.points[i].atX = math.NaN()
	}
	return l
}

func (l *lethality) add(i int, r reading) {
	p := &l.points[i]
	if r.linked {
		if x := min(p.last.x, r.x); x != p.atX {
			p.atX, p.rate = x, math.Pow(10, min((x-l.referenceX)/l.zX, maxDecades))
		}
		p.minutes += p.rate * float64(r.at-p.last.at) / msPerMinute
	}
	if s := l.sensors[i]; s.unit == "" && r.x > l.referenceX+plausibleDecades*l.zX && l.trouble == (Text{}) {
		l.trouble = sayUnitDoubted.with(s.name, r.raw, l.unit)
	}
	p.last = r
}

func (l *lethality) decide(r *Result) {
	least := l.Min
	if d, err := point.ParseDuration(l.Min.String()); err == nil && !isNumber(least) {
		least, _ = point.ParseDecimal(figure(d.Minutes(), 6))
	}
	short := func(p lethalityPoint) bool { return p.minutes < least.Float() && !near(p.minutes, least.Float()) }
	minutes := func(p lethalityPoint) Text { return sayMinutes.with(figure(p.minutes, 2, least)) }
	coldest := slices.MinFunc(l.points, func(a, b lethalityPoint) int { return cmp.Compare(a.minutes, b.minutes) })
	required := sayMinutes.with(least)

	r.Required = sayF0Required.with(required, quantity(l.reference.String(), l.unit), quantity(l.z.String(), l.unit))
	r.Least = new(least.Float())
	r.setValue(coldest.minutes, "min", minutes(coldest))
	for i, p := range l.points {
		if short(p) && l.sensors[i].holes == 0 {
			r.Verdict, r.Reason = Fail, sayF0Short.with(l.sensors[i].name, minutes(p), required)
			return
		}
	}
	if short(coldest) {
		r.Reason = sayF0Maybe.with(r.Actual, required, l.doubt())
	} else {
		r.Verdict, r.Reason = Pass, sayF0Met.with(r.Actual, required)
	}
}
