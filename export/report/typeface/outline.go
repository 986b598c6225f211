// This file reads glyph outlines from a font and converts them to TrueType contours.

package typeface

import (
	"math"
	"slices"
	"unicode"

	"golang.org/x/image/font"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
)

const unitsPerEm = 2048

// contourPoint is a point of a TrueType contour: on the curve, or the control point of a quadratic piece.
type contourPoint struct {
	x, y    float64
	onCurve bool
}

type glyph struct {
	contours [][]contourPoint
	advance  int
}

// outlines returns the glyphs that a font has for the wanted characters. One that cannot be read, or that would print
// as nothing, counts as absent. Private-use characters mean something else in every font, and count as absent too.
func outlines(f *sfnt.Font, wanted []rune) map[rune]glyph {
	const size = fixed.Int26_6(unitsPerEm) // makes the parser's 26.6 numbers our units
	var buffer sfnt.Buffer
	found := map[rune]glyph{}
	for _, r := range wanted {
		index, err := f.GlyphIndex(&buffer, r)
		if err != nil || index == 0 || !unicode.IsGraphic(r) {
			continue
		}
		advance, err := f.GlyphAdvance(&buffer, index, size, font.HintingNone)
		if err != nil {
			continue
		}
		segments, err := f.LoadGlyph(&buffer, index, size, nil)
		if err == nil && (len(segments) > 0 || unicode.IsSpace(r)) {
			found[r] = glyph{contours: contours(segments), advance: int(advance)}
		}
	}
	return found
}

func contours(segments sfnt.Segments) [][]contourPoint {
	var all [][]contourPoint
	for _, s := range segments {
		at := func(i int, onCurve bool) contourPoint {
			return contourPoint{float64(s.Args[i].X), -float64(s.Args[i].Y), onCurve}
		}
		if s.Op == sfnt.SegmentOpMoveTo || len(all) == 0 {
			all = append(all, []contourPoint{at(0, true)})
			continue
		}
		last := &all[len(all)-1]
		switch s.Op {
		case sfnt.SegmentOpQuadTo:
			*last = append(*last, at(0, false), at(1, true))
		case sfnt.SegmentOpCubeTo:
			*last = appendCubic(*last, (*last)[len(*last)-1], at(0, false), at(1, false), at(2, true))
		default:
			*last = append(*last, at(0, true))
		}
	}
	for i, c := range all {
		if len(c) > 1 && c[0] == c[len(c)-1] { // TrueType closes a contour itself
			all[i] = slices.Clip(c[:len(c)-1])
		}
	}
	return all
}

// appendCubic adds quadratic pieces that stay within a unit of a cubic curve, halving it until one piece does.
func appendCubic(contour []contourPoint, a, b, c, d contourPoint) []contourPoint {
	maxError := math.Sqrt(3) / 36 * math.Hypot(d.x-3*c.x+3*b.x-a.x, d.y-3*c.y+3*b.y-a.y)
	if maxError <= 1 {
		return append(contour, contourPoint{x: (3*(b.x+c.x) - a.x - d.x) / 4, y: (3*(b.y+c.y) - a.y - d.y) / 4}, d)
	}
	ab := midpoint(a, b)
	bc := midpoint(b, c)
	cd := midpoint(c, d)
	abc, bcd := midpoint(ab, bc), midpoint(bc, cd)
	middle := midpoint(abc, bcd)
	return appendCubic(appendCubic(contour, a, ab, abc, middle), middle, bcd, cd, d)
}

func midpoint(a, b contourPoint) contourPoint {
	return contourPoint{(a.x + b.x) / 2, (a.y + b.y) / 2, true}
}
