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

// trueType writes a font whose glyph 0 is blank and whose others are in the order of their characters.
func trueType(glyphs map[rune]glyph) []byte {
	runes := slices.Sorted(maps.Keys(glyphs))
	var glyf []byte
	loca, hmtx := make([]byte, 8), words(unitsPerEm/2, 0)
	var mostPoints, mostContours, widest int
	for _, r := range runes {
		g := glyphs[r]
		data, left, points := g.encode()
		glyf = append(glyf, data...)
		loca = binary.BigEndian.AppendUint32(loca, uint32(len(glyf)))
		hmtx = append(hmtx, words(g.advance, left)...)
		mostPoints, mostContours, widest = max(mostPoints, points), max(mostContours, len(g.contours)), max(widest, g.advance)
	}
	count := len(runes) + 1
	return arrange(trueTypeTag, map[string]*io.SectionReader{
		"cmap": section(cmapTable(runes)),
		"glyf": section(glyf),
		"head": section(headTable(widest)),
		"hhea": section(words(1, 0, ascent, descent, 0, widest, 0, 0, widest, 1, 0, 0, 0, 0, 0, 0, 0, count)),
		"hmtx": section(hmtx),
		"loca": section(loca),
		"maxp": section(words(1, 0, count, mostPoints, mostContours, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0)),
		"name": section(words(0, 0, 6)),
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
			xs, ys, flags = append(xs, int(math.Round(n.x))), append(ys, int(math.Round(n.y))), append(flags, 0)
			if n.onCurve {
				flags[len(flags)-1] = 1
			}
		}
		ends = append(ends, len(xs)-1)
	}
	const instructions = 0
	data = slices.Concat(words(len(ends), slices.Min(xs), slices.Min(ys), slices.Max(xs), slices.Max(ys)),
		words(ends...), words(instructions), flags, words(steps(xs)...), words(steps(ys)...))
	return append(data, make([]byte, -len(data)&3)...), slices.Min(xs), len(xs)
}

func steps(positions []int) []int {
	deltas, before := make([]int, len(positions)), 0
	for i, p := range positions {
		deltas[i], before = p-before, p
	}
	return deltas
}

func headTable(widest int) []byte {
	const magicHigh, magicLow, baselineAtZero, longOffsets = 0x5F0F, 0x3CF5, 1, 1
	return slices.Concat(words(1, 0, 1, 0, 0, 0, magicHigh, magicLow, baselineAtZero, unitsPerEm), make([]byte, 16),
		words(-unitsPerEm/2, 2*descent, widest, ascent-descent, 0, 8, 2, longOffsets, 0))
}

// postTable is version 3, which names no glyph.
func postTable() []byte { return append(words(3, 0), make([]byte, 28)...) }

// cmapTable maps sorted characters to glyphs 1, 2, 3... in format 4, a segment for each run of neighbours.
func cmapTable(runes []rune) []byte {
	var starts, ends, deltas []int
	for i, r := range runes {
		if i > 0 && r == runes[i-1]+1 {
			ends[len(ends)-1]++
		} else {
			starts, ends, deltas = append(starts, int(r)), append(ends, int(r)), append(deltas, i+1-int(r))
		}
	}
	starts, ends, deltas = append(starts, 0xFFFF), append(ends, 0xFFFF), append(deltas, 1)
	n := len(starts)
	reach, depth := searchHints(n)
	return slices.Concat(words(0, 1, 3, 1, 0, 12), words(4, 16+8*n, 0, 2*n, 2*reach, depth, 2*(n-reach)),
		words(ends...), words(0), words(starts...), words(deltas...), make([]byte, 2*n))
}
