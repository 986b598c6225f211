// This file encodes glyphs as the tables of a TrueType font.

package typeface

import (
	"encoding/binary"
	"io"
	"maps"
	"math"
	"slices"
)

const (
	ascent  = unitsPerEm * 95 / 100
	descent = -unitsPerEm * 25 / 100
)

// encodeFont writes a font whose glyph 0 is blank and whose others are in the order of their characters.
func encodeFont(glyphs map[rune]glyph) []byte {
	runes := slices.Sorted(maps.Keys(glyphs))
	var glyf []byte
	loca := make([]byte, 8)
	hmtx := pack16(unitsPerEm/2, 0)
	var maxPoints, maxContours, maxAdvance int
	for _, r := range runes {
		g := glyphs[r]
		data, left, points := g.encode()
		glyf = append(glyf, data...)
		loca = binary.BigEndian.AppendUint32(loca, uint32(len(glyf)))
		hmtx = append(hmtx, pack16(g.advance, left)...)
		maxPoints = max(maxPoints, points)
		maxContours = max(maxContours, len(g.contours))
		maxAdvance = max(maxAdvance, g.advance)
	}
	count := len(runes) + 1
	return newFontFile(trueTypeTag, map[string]*io.SectionReader{
		"cmap": section(cmapTable(runes)),
		"glyf": section(glyf),
		"head": section(headTable(maxAdvance)),
		"hhea": section(pack16(1, 0, ascent, descent, 0, maxAdvance, 0, 0, maxAdvance, 1, 0, 0, 0, 0, 0, 0, 0, count)),
		"hmtx": section(hmtx),
		"loca": section(loca),
		"maxp": section(pack16(1, 0, count, maxPoints, maxContours, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0)),
		"name": section(pack16(0, 0, 6)),
		"post": section(postTable()),
	}).bytes()
}

// encode returns the glyph's entry in the glyf table, its left edge and its number of points.
func (g glyph) encode() (data []byte, left, points int) {
	if len(g.contours) == 0 {
		return nil, 0, 0
	}
	var ends, xs, ys []int
	var flags []byte
	for _, contour := range g.contours {
		for _, n := range contour {
			xs = append(xs, int(math.Round(n.x)))
			ys = append(ys, int(math.Round(n.y)))
			flags = append(flags, 0)
			if n.onCurve {
				flags[len(flags)-1] = 1
			}
		}
		ends = append(ends, len(xs)-1)
	}
	const instructions = 0
	data = slices.Concat(pack16(len(ends), slices.Min(xs), slices.Min(ys), slices.Max(xs), slices.Max(ys)),
		pack16(ends...), pack16(instructions), flags, pack16(deltaEncode(xs)...), pack16(deltaEncode(ys)...))
	return append(data, make([]byte, -len(data)&3)...), slices.Min(xs), len(xs)
}

func deltaEncode(positions []int) []int {
	deltas := make([]int, len(positions))
	previous := 0
	for i, p := range positions {
		deltas[i] = p - previous
		previous = p
	}
	return deltas
}

func headTable(maxAdvance int) []byte {
	const (
		magicHigh, magicLow = 0x5F0F, 0x3CF5
		baselineAtZero      = 1
		longOffsets         = 1
	)
	return slices.Concat(pack16(1, 0, 1, 0, 0, 0, magicHigh, magicLow, baselineAtZero, unitsPerEm), make([]byte, 16),
		pack16(-unitsPerEm/2, 2*descent, maxAdvance, ascent-descent, 0, 8, 2, longOffsets, 0))
}

// postTable is version 3, which names no glyph.
func postTable() []byte { return append(pack16(3, 0), make([]byte, 28)...) }

// cmapTable maps sorted characters to glyphs 1, 2, 3... in format 4, a segment for each run of neighbours.
func cmapTable(runes []rune) []byte {
	var starts, ends, deltas []int
	for i, r := range runes {
		if i > 0 && r == runes[i-1]+1 {
			ends[len(ends)-1]++
		} else {
			starts = append(starts, int(r))
			ends = append(ends, int(r))
			deltas = append(deltas, i+1-int(r))
		}
	}
	starts = append(starts, 0xFFFF)
	ends = append(ends, 0xFFFF)
	deltas = append(deltas, 1)
	n := len(starts)
	power, exponent := searchHints(n)
	return slices.Concat(pack16(0, 1, 3, 1, 0, 12), pack16(4, 16+8*n, 0, 2*n, 2*power, exponent, 2*(n-power)),
		pack16(ends...), pack16(0), pack16(starts...), pack16(deltas...), make([]byte, 2*n))
}
