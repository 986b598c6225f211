package batch

import "math"

const maxExcursions = 1000

// limit counts each point's unbroken runs of samples on one side of the band.
type limit struct {
	*trial
	band   band
	points []limitPoint
	count  int
	listed []Excursion

	worst      float64 // the reading furthest out
	worstBy    float64
	worstPoint int
}

type limitPoint struct {
	side      int
	excursion int // its place in listed, if it has one
}

func newLimit(t *trial) *limit {
	return &limit{trial: t, band: newBand(t.Check), points: make([]limitPoint, len(t.sensors)), worstBy: -1}
}

func (l *limit) add(i int, r reading) {
	p, side := &l.points[i], l.band.side(r)
	begins := side != p.side || !r.linked
	if p.side = side; side == 0 {
		return
	}
	if begins {
		p.excursion = l.count
		if l.count++; l.count <= maxExcursions {
			l.listed = append(l.listed, Excursion{Point: l.sensors[i].name, From: l.time(r.at), Peak: r.x})
		}
	}
	by := math.Abs(r.x - l.band.high.float)
	if side < 0 {
		by = math.Abs(r.x - l.band.low.float)
	}
	if by > l.worstBy {
		l.worst, l.worstBy, l.worstPoint = r.x, by, i
	}
	if p.excursion < maxExcursions {
		e := &l.listed[p.excursion]
		if e.To = l.time(r.at); float64(side)*(r.x-e.Peak) > 0 {
			e.Peak = r.x
		}
	}
}

func (l *limit) decide(r *Result) {
	for i := range l.listed {
		l.listed[i].Peak = tidy(l.listed[i].Peak)
	}
	r.Required, r.Excursions = sayLimitRequired.with(bandText(l.Check, l.unit)), l.listed
	r.Most = new(0.0)
	r.setValue(float64(l.count), "", excursionsText(l.count))
	switch {
	case l.count > 0:
		furthest := quantity(figure(l.worst, 4, l.Low, l.High), l.unit)
		r.Verdict, r.Reason = Fail, sayLimitLeft.with(r.Actual, bandText(l.Check, l.unit), l.sensors[l.worstPoint].name, furthest)
	case l.incomplete():
		r.Reason = sayLimitMaybe.with(l.doubt())
	default:
		r.Verdict, r.Reason = Pass, sayLimitMet.with(bandText(l.Check, l.unit))
	}
}
