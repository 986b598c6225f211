package chart

import (
	"math"

	"looplog/export/report/drawing"
)

func (p Panel) draw(d *drawing.Drawing, x timeAxis, top, bottom float64) {
	columns := make([][]column, len(p.Traces))
	for i, t := range p.Traces {
		columns[i] = thin(t.Readings, x)
	}
	least, most := p.extent(columns)
	y := newValueAxis(least, most, top, bottom)
	for _, b := range p.Bands {
		b.shade(d, x, y)
	}
	p.grid(d, x, y, least <= most)
	for _, b := range x.bars(p.Gaps, true) {
		d.Add(hatch(b.left, top, b.right, bottom, faintHatchPen)...)
	}
	for _, b := range p.Bands {
		b.rule(d, x, y)
	}
	for _, b := range x.bars(p.Soaks, false) {
		d.Add(drawing.Line(b.left, top, b.left, bottom, soakPen), drawing.Line(b.right, top, b.right, bottom, soakPen))
	}
	d.Add(drawing.Box(x.left, top, x.right, bottom, framePen, 0))
	for _, setpoints := range []bool{true, false} { // measurements lie on top
		for i, t := range p.Traces {
			if t.Setpoint == setpoints {
				d.Add(drawing.Path{Lines: lines(columns[i], y), Pen: t.pen(len(p.Traces))})
			}
		}
	}
	p.number(d, columns, x, y)
}

// extent returns the least and the most of all that must be seen; with nothing, the least is the greater.
func (p Panel) extent(traces [][]column) (least, most float64) {
	least, most = math.Inf(1), math.Inf(-1)
	take := func(values ...float64) {
		for _, v := range values {
			if !math.IsNaN(v) {
				least, most = min(least, v), max(most, v)
			}
		}
	}
	for _, columns := range traces {
		for _, c := range columns {
			take(c.least.Y, c.most.Y)
		}
	}
	for _, b := range p.Bands {
		take(b.Low, b.High)
	}
	return least, most
}

func (p Panel) grid(d *drawing.Drawing, x timeAxis, y valueAxis, scaled bool) {
	const longestUnit = 60
	unit := []rune(p.Unit)
	d.Add(drawing.Label{
		At: drawing.Point{X: x.left, Y: y.top - 3.5}, Text: string(unit[:min(len(unit), longestUnit)]),
		Font: drawing.Font{Size: 7.5, Bold: true, Colour: drawing.Ink},
	})
	for _, t := range x.ticks {
		at := x.at(t.UnixMilli())
		d.Add(drawing.Line(at, y.top, at, y.bottom, gridPen))
	}
	if !scaled {
		return
	}
	for _, v := range y.ticks() {
		at := y.at(v)
		d.Add(drawing.Line(x.left, at, x.right, at, gridPen),
			drawing.Label{At: drawing.Point{X: x.left - 4, Y: at + 2.5}, Text: y.text(v), Font: axisFont, Anchor: drawing.End})
	}
}

func (b Band) shade(d *drawing.Drawing, x timeAxis, y valueAxis) {
	top, bottom := y.top, y.bottom
	if !math.IsNaN(b.High) {
		top = y.at(b.High)
	}
	if !math.IsNaN(b.Low) {
		bottom = y.at(b.Low)
	}
	if b.Shaded {
		d.Add(drawing.Box(x.left, top, x.right, bottom, drawing.Pen{}, bandFill))
	}
}

func (b Band) rule(d *drawing.Drawing, x timeAxis, y valueAxis) {
	pen := limitPen
	if b.Shaded {
		pen = bandPen
	}
	for _, v := range []float64{b.Low, b.High} {
		if !math.IsNaN(v) {
			d.Add(drawing.Line(x.left, y.at(v), x.right, y.at(v), pen))
		}
	}
}
