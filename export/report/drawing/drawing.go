// Package drawing holds the few shapes that both SVG and PDF draw alike. Lengths are in printer's points, from the
// top left.
package drawing

import (
	"slices"

	"github.com/rivo/uniseg"
)

// Colour is 0xRRGGBB. Zero means no colour, so use Ink for black.
type Colour uint32

// The colours of paper and type. The style sheet of the HTML report has the same.
const (
	Ink   Colour = 0x111827
	Muted Colour = 0x4b5563
	Rule  Colour = 0xd1d5db
	Shade Colour = 0xf3f4f6
	Paper Colour = 0xffffff
)

// RGB returns the colour's red, green and blue components.
func (c Colour) RGB() (r, g, b int) { return int(c >> 16 & 0xff), int(c >> 8 & 0xff), int(c & 0xff) }

// Point is a position.
type Point struct{ X, Y float64 }

// Pen strokes a line. The zero Pen draws nothing.
type Pen struct {
	Colour Colour
	Width  float64
	Dash   []float64
}

// Shape is a Path, a Disc or a Label.
type Shape interface{ shift(dx, dy float64) Shape }

// Path is a set of lines with round corners. Closed ones may be filled.
type Path struct {
	Lines  [][]Point
	Closed bool
	Pen    Pen
	Fill   Colour
}

// Disc is a filled circle.
type Disc struct {
	At     Point
	Radius float64
	Pen    Pen
	Fill   Colour
}

// Anchor is the share of a label's width that lies to the left of its position.
type Anchor float64

// The anchors.
const (
	Start  Anchor = 0
	Middle Anchor = 0.5
	End    Anchor = 1
)

// Font is how text looks.
type Font struct {
	Size   float64
	Bold   bool
	Colour Colour
}

// Label is one line of text, placed by its baseline.
type Label struct {
	At     Point
	Text   string
	Font   Font
	Anchor Anchor
}

// Drawing is shapes in the order that they are painted.
type Drawing struct {
	Width, Height float64
	Shapes        []Shape
}

// Add paints shapes over those already there.
func (d *Drawing) Add(shapes ...Shape) { d.Shapes = append(d.Shapes, shapes...) }

// Place paints another drawing with its corner at x, y.
func (d *Drawing) Place(other Drawing, x, y float64) {
	for _, s := range other.Shapes {
		d.Add(s.shift(x, y))
	}
}

// Line returns a straight line.
func Line(x1, y1, x2, y2 float64, pen Pen) Path {
	return Path{Lines: [][]Point{{{x1, y1}, {x2, y2}}}, Pen: pen}
}

// Box returns the rectangle between two corners.
func Box(x1, y1, x2, y2 float64, pen Pen, fill Colour) Path {
	return Path{Lines: [][]Point{{{x1, y1}, {x2, y1}, {x2, y2}, {x1, y2}}}, Closed: true, Pen: pen, Fill: fill}
}

// RoughWidth is a text's width in a font not yet known, erring on the wide side for ordinary text.
func RoughWidth(text string, font Font) float64 {
	const narrow = 0.56 // a Chinese character counts twice
	return float64(uniseg.StringWidth(text)) * narrow * font.Size
}

func (p Path) shift(dx, dy float64) Shape {
	p.Lines = slices.Clone(p.Lines)
	for i, line := range p.Lines {
		p.Lines[i] = make([]Point, len(line))
		for j, at := range line {
			p.Lines[i][j] = Point{at.X + dx, at.Y + dy}
		}
	}
	return p
}

func (d Disc) shift(dx, dy float64) Shape {
	d.At = Point{d.At.X + dx, d.At.Y + dy}
	return d
}

func (l Label) shift(dx, dy float64) Shape {
	l.At = Point{l.At.X + dx, l.At.Y + dy}
	return l
}
