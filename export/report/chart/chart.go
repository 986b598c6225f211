// Package chart turns readings into a drawing: panels that share a time axis, with lanes for periods beneath them.
//
// Nothing relies on colour alone. Lines carry their channel's number, as on a multipoint chart recorder; setpoints
// are dashed; gaps are hatched.
package chart

import (
	"time"

	"looplog/export/report/drawing"
)

// Chart is what is to be drawn.
type Chart struct {
	From, To time.Time
	Zone     *time.Location
	Panels   []Panel
	Lanes    []Lane
}

// Panel holds the traces of one unit.
type Panel struct {
	Unit   string
	Traces []Trace
	Bands  []Band
	Soaks  []Span // a line marks each end
	Gaps   []Span
}

// Trace is one channel's line.
type Trace struct {
	Number   int // from 1; it also chooses the colour
	Setpoint bool
	Readings []Reading // in time order
}

// Reading is a value at a time. A Value of NaN breaks the line.
type Reading struct {
	Milli int64 // Unix time
	Value float64
}

// Band is a pair of limits, either of which may be NaN. A soak's band is shaded; others only have lines.
type Band struct {
	Low, High float64
	Shaded    bool
}

// Span is a period, with a text to show if there is room.
type Span struct {
	From, To time.Time
	Text     string
}

// Lane is a row of periods of one kind.
type Lane struct {
	Name  string
	Mark  Mark
	Spans []Span
}

const (
	plotLeft        = 44.0
	rightMargin     = 2.0
	unitLabelHeight = 13.0 // above each panel
	laneHeight      = 10.0
	laneGap         = 3.0
	axisHeight      = 24.0
)

var (
	axisFont = drawing.Font{Size: 7, Colour: drawing.Muted}
	gridPen  = drawing.Pen{Colour: 0xe5e7eb, Width: 0.4}
	framePen = drawing.Pen{Colour: 0x6b7280, Width: 0.6}
)

// Draw returns the chart at a size. The first panel is twice as tall as each other one.
func (c Chart) Draw(width, height float64) drawing.Drawing {
	d := drawing.Drawing{Width: width, Height: height}
	x := newTimeAxis(c.From, c.To, c.Zone, plotLeft, width-rightMargin)
	lanesHeight := float64(len(c.Lanes)) * (laneHeight + laneGap)
	panelHeight := (height - axisHeight - lanesHeight - unitLabelHeight*float64(len(c.Panels))) / float64(len(c.Panels)+1)
	y := 0.0
	for i, p := range c.Panels {
		top := y + unitLabelHeight
		y = top + panelHeight
		if i == 0 {
			y += panelHeight
		}
		p.draw(&d, x, top, y)
	}
	for _, lane := range c.Lanes {
		lane.draw(&d, x, y+laneGap)
		y += laneGap + laneHeight
	}
	x.drawLabels(&d, y)
	return d
}

func (l Lane) draw(d *drawing.Drawing, x timeAxis, top float64) {
	baseline := top + laneHeight - 2.6
	d.Add(drawing.Label{At: drawing.Point{X: x.left - 4, Y: baseline}, Text: l.Name, Font: axisFont, Anchor: drawing.End},
		drawing.Box(x.left, top, x.right, top+laneHeight, gridPen, 0))
	bars := x.bars(l.Spans, l.Mark != Step)
	for _, b := range bars {
		d.Add(l.Mark.shapes(b.left, top, b.right, top+laneHeight)...)
	}
	font := drawing.Font{Size: 6.5, Colour: l.Mark.textColour()}
	for _, b := range bars {
		if b.text != "" && drawing.RoughWidth(b.text, font)+2 < b.right-b.left {
			centre := drawing.Point{X: (b.left + b.right) / 2, Y: baseline}
			d.Add(drawing.Label{At: centre, Text: b.text, Font: font, Anchor: drawing.Middle})
		}
	}
}
