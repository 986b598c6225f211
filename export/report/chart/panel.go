// This file draws one panel: its grid, bands, gaps and traces.

package chart

import (
	"math"

	"looplog/export/report/drawing"
)

func (p Panel) draw(d *drawing.Drawing, x timeAxis, top, bottom float64) {
	columns := make([][]column, len(p.Traces))
	for i, t := range p.Traces {
		columns[i] = downsample(t.Readings, x)
	}
	lowest, highest := p.valueRange(columns)
	y := newValueAxis(lowest, highest, top, bottom)
	for _, b := range p.Bands {
		b.drawFill(d, x, y)
	}
	p.drawGrid(d, x, y, lowest <= highest)
	for _, b := range x.bars(p.Gaps, true) {
		d.Add(hatch(b.left, top, b.right, bottom, faintHatchPen)...)
	}
	for _, b := range p.Bands {
		b.drawLimits(d, x, y)
	}
	for _, b := range x.bars(p.Soaks, false) {
		d.Add(drawing.Line(b.left, top, b.left, bottom, soakPen), drawing.Line(b.right, top, b.right, bottom, soakPen))
	}
	d.Add(drawing.Box(x.left, top, x.right, bottom, framePen, 0))
	for _, setpoints := range []bool{true, false} { // measurements lie on top
		for i, t := range p.Traces {
			if t.Setpoint == setpoints {
				d.Add(drawing.Path{Lines: joinColumns(columns[i], y), Pen: t.pen(len(p.Traces))})
			}
		}
	}
	p.drawTags(d, columns, x, y)
}

// valueRange returns the range that the traces and bands cover. With nothing to show, lowest is above highest.
func (p Panel) valueRange(traces [][]column) (lowest, highest float64) {
	lowest, highest = math.Inf(1), math.Inf(-1)
	include := func(values ...float64) {
		for _, v := range values {
			if !math.IsNaN(v) {
				lowest, highest = min(lowest, v), max(highest, v)
			}
		}
	}
	for _, columns := range traces {
		for _, c := range columns {
			include(c.lowest.Y, c.highest.Y)
		}
	}
	for _, b := range p.Bands {
		include(b.Low, b.High)
	}
	return lowest, highest
}

func (p Panel) drawGrid(d *drawing.Drawing, x timeAxis, y valueAxis, hasValues bool) {
	const maxUnitLength = 60
	unit := []rune(p.Unit)
	d.Add(drawing.Label{
		At: drawing.Point{X: x.left, Y: y.top - 3.5}, Text: string(unit[:min(len(unit), maxUnitLength)]),
		Font: drawing.Font{Size: 7.5, Bold: true, Colour: drawing.Ink},
	})
	for _, t := range x.ticks {
		at := x.at(t.UnixMilli())
		d.Add(drawing.Line(at, y.top, at, y.bottom, gridPen))
	}
	if !hasValues {
		return
	}
	for _, v := range y.ticks() {
		at := y.at(v)
		d.Add(drawing.Line(x.left, at, x.right, at, gridPen),
			drawing.Label{At: drawing.Point{X: x.left - 4, Y: at + 2.5}, Text: y.formatTick(v), Font: axisFont, Anchor: drawing.End})
	}
}

func (b Band) drawFill(d *drawing.Drawing, x timeAxis, y valueAxis) {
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

func (b Band) drawLimits(d *drawing.Drawing, x timeAxis, y valueAxis) {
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
