// Package typeface makes the small TrueType fonts that a PDF embeds.
//
// The PDF library takes only a lone font with TrueType outlines, while the Chinese fonts of real machines are
// collections, often with PostScript outlines. So the outlines that a text needs are read from whatever holds them
// and written into a new font: the built-in Go font first, other fonts for the rest.
package typeface

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/image/font/gofont/gobold"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/text/unicode/norm"
)

// ErrNoFont is wrapped by every error that installing or naming a font would cure.
var ErrNoFont = errors.New("no suitable font")

const (
	lastBasic = 0xFFFD // the PDF library knows nothing beyond Unicode's basic plane
	firstFree = 0xE000 // private use, where characters beyond it are given a place
	lastFree  = 0xF8FF
)

// Face draws one document's text.
type Face struct {
	regular, bold map[rune]glyph
	borrowed      map[rune]bool   // not from the built-in font, so with no bold form
	spelling      map[rune]string // what stands for a character that no font has
	moved         map[rune]rune
}

// New returns a face for a text. Characters that the built-in font lacks come from the first of the files that has
// them. A letter that none has is an error; any other such character is spelt out, as in "[U+1F525]".
func New(text string, sources Sources) (*Face, error) {
	wanted := characters(text)
	f := &Face{borrowed: map[rune]bool{}, spelling: map[rune]string{}, moved: map[rune]rune{}}
	var err error
	if f.regular, err = builtIn(goregular.TTF, wanted); err != nil {
		return nil, err
	}
	if f.bold, err = builtIn(gobold.TTF, wanted); err != nil {
		return nil, err
	}
	missing := f.lacking(wanted)
	if len(missing) == 0 {
		return f, nil
	}
	for path := range sources.files() {
		found, err := borrow(path, missing)
		if err != nil && sources.File != "" {
			return nil, fmt.Errorf("%w: reading %s: %w; set font in [report] to a .ttf, .ttc or .otf file, or remove the key", ErrNoFont, path, err)
		}
		f.adopt(found)
		if missing = f.lacking(missing); len(missing) == 0 {
			break
		}
	}
	return f, f.spell(missing, sources)
}

// characters returns what a text needs, with its plainer spellings and all of ASCII, which page numbers and
// spellings draw on.
func characters(text string) []rune {
	set := map[rune]bool{'…': true}
	for r := ' '; r <= '~'; r++ {
		set[r] = true
	}
	for _, r := range text {
		if !unicode.IsControl(r) {
			set[r] = true
		}
	}
	return slices.Sorted(maps.Keys(set))
}

func builtIn(ttf []byte, wanted []rune) (map[rune]glyph, error) {
	font, err := sfnt.Parse(ttf)
	if err != nil {
		return nil, fmt.Errorf("reading the built-in font: %w", err)
	}
	plain := []rune(norm.NFKC.String(string(wanted)))
	return outlines(font, slices.Concat(wanted, plain)), nil
}

func (f *Face) lacking(wanted []rune) []rune {
	return slices.DeleteFunc(slices.Clone(wanted), func(r rune) bool { return f.has(r) || f.borrowed[r] })
}

func (f *Face) has(r rune) bool {
	_, ok := f.regular[r]
	return ok
}

func (f *Face) adopt(found map[rune]glyph) {
	for _, r := range slices.Sorted(maps.Keys(found)) {
		place := r
		if r > lastBasic {
			if place = firstFree + rune(len(f.moved)); place > lastFree {
				continue
			}
			f.moved[r] = place
		}
		f.regular[place], f.borrowed[r] = found[r], true
	}
}

// spell finds a stand-in for each missing character: "°C" for "℃", or else its number.
func (f *Face) spell(missing []rune, sources Sources) error {
	var letters []rune
	for _, r := range missing {
		switch plain := norm.NFKC.String(string(r)); {
		case len(f.lacking([]rune(plain))) == 0:
			f.spelling[r] = plain
		case unicode.IsLetter(r) && r <= lastBasic:
			letters = append(letters, r)
		default:
			f.spelling[r] = Spell(r)
		}
	}
	if len(letters) > 0 {
		return sources.advice(letters)
	}
	return nil
}

// Spell writes a character that cannot be shown as its number.
func Spell(r rune) string { return fmt.Sprintf("[U+%04X]", r) }

// Printable returns the text with the characters that no font has spelt out.
func (f *Face) Printable(text string) string {
	if len(f.spelling) == 0 {
		return text
	}
	var b strings.Builder
	for _, r := range text {
		if s, ok := f.spelling[r]; ok {
			b.WriteString(s)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Encode returns a printable text as the embedded fonts number it. The two differ only for characters beyond the
// basic plane.
func (f *Face) Encode(text string) string { return strings.Map(f.place, text) }

func (f *Face) place(r rune) rune {
	if place, ok := f.moved[r]; ok {
		return place
	}
	return r
}

// HasBold reports whether the bold font holds all of a printable text.
func (f *Face) HasBold(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return f.borrowed[r] })
}

// Width returns the width of a printable text at size 1, in the bold font if that is asked for and holds the text.
func (f *Face) Width(text string, bold bool) float64 {
	glyphs := f.regular
	if bold && f.HasBold(text) {
		glyphs = f.bold
	}
	total := 0
	for _, r := range text {
		total += glyphs[f.place(r)].advance
	}
	return float64(total) / unitsPerEm
}

// TrueType returns the regular or the bold font as a file.
func (f *Face) TrueType(bold bool) []byte {
	if bold {
		return trueType(f.bold)
	}
	return trueType(f.regular)
}
