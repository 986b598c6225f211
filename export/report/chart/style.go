// This file holds the colours, pens and legend swatches of traces and marks.

package chart

import (
	"strconv"

	"looplog/export/report/drawing"
)

// Mark is a way to show a period or a limit.
type Mark int

// The marks.
const (
	Step Mark = iota
	Soak
	Alarm
	Gap
	SoakBand
	Limit
)

const (
	tagRadius                   = 4.6
	bandFill     drawing.Colour = 0xdcf0e0
	green        drawing.Colour = 0x2e7d46
	red          drawing.Colour = 0xb3261e
	swatchWidth                 = 24.0
	swatchHeight                = 10.0
)

var (
	bandPen       = drawing.Pen{Colour: green, Width: 0.5}
	soakPen       = drawing.Pen{Colour: green, Width: 0.7, Dash: []float64{1, 1.5}}
	limitPen      = drawing.Pen{Colour: red, Width: 0.7, Dash: []float64{7, 2, 1, 2}}
	hatchPen      = drawing.Pen{Colour: drawing.Muted, Width: 0.5}
	faintHatchPen = drawing.Pen{Colour: 0x9ca3af, Width: 0.4}

	// All are dark enough to survive a photocopier.
	palette = []drawing.Colour{0x1558b0, 0xc2500a, 0x7b3294, 0x00796b, 0xb0245f, 0x6d5a00, 0x0e7490, 0x7a3e1d}
)

func (t Trace) colour() drawing.Colour {
	if t.Setpoint {
		return drawing.Muted
	}
	return palette[(t.Number+len(palette)-1)%len(palette)]
}

// pen returns the pen for the trace, which is thinner in a panel with many traces.
func (t Trace) pen(traceCount int) drawing.Pen {
	pen := drawing.Pen{Colour: t.colour(), Width: 1}
	if traceCount > 6 {
		pen.Width = 0.55
	}
	if t.Setpoint {
		pen.Width = 0.8
		pen.Dash = []float64{4, 2.5}
	}
	return pen
}

func (t Trace) tag(at drawing.Point) []drawing.Shape {
	font := drawing.Font{Size: 6, Bold: true, Colour: t.colour()}
	if t.Number > 99 {
		font.Size = 4.5
	}
	baseline := drawing.Point{X: at.X, Y: at.Y + font.Size*0.36}
	return []drawing.Shape{
		drawing.Disc{At: at, Radius: tagRadius, Pen: drawing.Pen{Colour: t.colour(), Width: 0.6}, Fill: drawing.Paper},
		drawing.Label{At: baseline, Text: strconv.Itoa(t.Number), Font: font, Anchor: drawing.Middle},
	}
}

// Swatch returns a sample of the trace for a legend.
func (t Trace) Swatch() drawing.Drawing {
	const width = swatchWidth
	const middle = swatchHeight / 2
	d := drawing.Drawing{Width: width, Height: swatchHeight}
	d.Add(drawing.Line(0, middle, width, middle, t.pen(1)))
	d.Add(t.tag(drawing.Point{X: width - tagRadius, Y: middle})...)
	return d
}

// Swatch returns a sample of the mark for a legend.
func (m Mark) Swatch() drawing.Drawing {
	return drawing.Drawing{Width: swatchWidth, Height: swatchHeight, Shapes: m.shapes(0, 1.5, swatchWidth, swatchHeight-1.5)}
}

func (m Mark) shapes(left, top, right, bottom float64) []drawing.Shape {
	box := func(pen drawing.Pen, fill drawing.Colour) []drawing.Shape {
		return []drawing.Shape{drawing.Box(left, top, right, bottom, pen, fill)}
	}
	switch m {
	case Soak:
		return box(drawing.Pen{Colour: green, Width: 0.6}, 0xb7dfc1)
	case Alarm:
		return box(drawing.Pen{}, red)
	case Gap:
		return hatch(left, top, right, bottom, hatchPen)
	case SoakBand:
		return box(bandPen, bandFill)
	case Limit:
		return []drawing.Shape{drawing.Line(left, (top+bottom)/2, right, (top+bottom)/2, limitPen)}
	default:
		return box(drawing.Pen{Colour: 0x9ca3af, Width: 0.5}, drawing.Shade)
	}
}

// textColour returns the colour of text on the mark.
func (m Mark) textColour() drawing.Colour {
	if m == Alarm {
		return drawing.Paper
	}
	return drawing.Ink
}

// hatch returns a box filled with rising lines.
func hatch(left, top, right, bottom float64, pen drawing.Pen) []drawing.Shape {
	const pitch = 4.0
	strokes := drawing.Path{Pen: pen}
	for sum := left + top + pitch; sum < right+bottom && right-left > pitch/2; sum += pitch { // x+y is the same all along a line
		from, to := max(left, sum-bottom), min(right, sum-top)
		strokes.Lines = append(strokes.Lines, []drawing.Point{{X: from, Y: sum - from}, {X: to, Y: sum - to}})
	}
	return []drawing.Shape{strokes, drawing.Box(left, top, right, bottom, pen, 0)}
}
