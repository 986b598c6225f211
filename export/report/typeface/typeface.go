// Package typeface makes the small TrueType fonts that a PDF embeds.
//
// The PDF library takes only a single font with TrueType outlines, while the Chinese fonts of real machines are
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

// ErrNoFont is wrapped by every error that installing or naming a font would fix.
var ErrNoFont = errors.New("no suitable font")

const (
	lastBasicPlane  = 0xFFFD // the PDF library knows nothing beyond Unicode's basic plane
	firstPrivateUse = 0xE000 // the private use area, to which characters beyond the basic plane are remapped
	lastPrivateUse  = 0xF8FF
)

// Face draws one document's text.
type Face struct {
	regular, bold map[rune]glyph
	fromFallback  map[rune]bool   // not from the built-in font, so with no bold form
	substitutes   map[rune]string // what stands for a character that no font has
	remapped      map[rune]rune   // the private-use code of each character beyond the basic plane
}

// New returns a face for a text. Characters that the built-in font lacks come from the first of the files that has
// them. One that no file has gets a substitute, or is an error: see findSubstitutes.
func New(text string, sources Sources) (*Face, error) {
	wanted := neededRunes(text)
	f := &Face{fromFallback: map[rune]bool{}, substitutes: map[rune]string{}, remapped: map[rune]rune{}}
	var err error
	if f.regular, err = builtInGlyphs(goregular.TTF, wanted); err != nil {
		return nil, err
	}
	if f.bold, err = builtInGlyphs(gobold.TTF, wanted); err != nil {
		return nil, err
	}
	missing := f.missingRunes(wanted)
	if len(missing) == 0 {
		return f, nil
	}
	for path := range sources.files() {
		found, err := readGlyphs(path, missing)
		if err != nil && sources.File != "" {
			return nil, fmt.Errorf("%w: reading %s: %w; set font in [report] to a .ttf, .ttc or .otf file, or remove the key",
				ErrNoFont, path, err)
		}
		f.addFallbackGlyphs(found)
		missing = f.missingRunes(missing)
		if len(missing) == 0 {
			break
		}
	}
	return f, f.findSubstitutes(missing, sources)
}

// neededRunes returns a text's characters, sorted, with an ellipsis and all of printable ASCII, which page numbers and
// substitutes use.
func neededRunes(text string) []rune {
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

// builtInGlyphs returns a built-in font's glyphs for the wanted characters and for their plainer (NFKC) forms.
func builtInGlyphs(ttf []byte, wanted []rune) (map[rune]glyph, error) {
	font, err := sfnt.Parse(ttf)
	if err != nil {
		return nil, fmt.Errorf("reading the built-in font: %w", err)
	}
	plain := []rune(norm.NFKC.String(string(wanted)))
	return outlines(font, slices.Concat(wanted, plain)), nil
}

func (f *Face) missingRunes(wanted []rune) []rune {
	return slices.DeleteFunc(slices.Clone(wanted), func(r rune) bool { return f.has(r) || f.fromFallback[r] })
}

func (f *Face) has(r rune) bool {
	_, ok := f.regular[r]
	return ok
}

func (f *Face) addFallbackGlyphs(found map[rune]glyph) {
	for _, r := range slices.Sorted(maps.Keys(found)) {
		code := r
		if r > lastBasicPlane {
			code = firstPrivateUse + rune(len(f.remapped))
			if code > lastPrivateUse {
				continue
			}
			f.remapped[r] = code
		}
		f.regular[code] = found[r]
		f.fromFallback[r] = true
	}
}

// findSubstitutes finds a substitute for each missing character: "°C" for "℃", or else its code point. A letter of the
// basic plane that has no plainer form is an error.
func (f *Face) findSubstitutes(missing []rune, sources Sources) error {
	var letters []rune
	for _, r := range missing {
		switch plain := norm.NFKC.String(string(r)); {
		case len(f.missingRunes([]rune(plain))) == 0:
			f.substitutes[r] = plain
		case unicode.IsLetter(r) && r <= lastBasicPlane:
			letters = append(letters, r)
		default:
			f.substitutes[r] = Spell(r)
		}
	}
	if len(letters) > 0 {
		return sources.missingFontError(letters)
	}
	return nil
}

// Spell returns the code point of a character that cannot be shown, as in "[U+1F525]".
func Spell(r rune) string { return fmt.Sprintf("[U+%04X]", r) }

// Printable replaces each character that no font has by its substitute.
func (f *Face) Printable(text string) string {
	if len(f.substitutes) == 0 {
		return text
	}
	var b strings.Builder
	for _, r := range text {
		if s, ok := f.substitutes[r]; ok {
			b.WriteString(s)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Encode returns a printable text in the character codes of the embedded fonts. The two differ only for characters
// beyond the basic plane.
func (f *Face) Encode(text string) string { return strings.Map(f.remap, text) }

func (f *Face) remap(r rune) rune {
	if code, ok := f.remapped[r]; ok {
		return code
	}
	return r
}

// HasBold reports whether the bold font holds all of a printable text.
func (f *Face) HasBold(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return f.fromFallback[r] })
}

// Width returns the width of a printable text at size 1, in the bold font if that is asked for and holds the text.
func (f *Face) Width(text string, bold bool) float64 {
	glyphs := f.regular
	if bold && f.HasBold(text) {
		glyphs = f.bold
	}
	total := 0
	for _, r := range text {
		total += glyphs[f.remap(r)].advance
	}
	return float64(total) / unitsPerEm
}

// TrueType returns the regular or the bold font as a file.
func (f *Face) TrueType(bold bool) []byte {
	if bold {
		return encodeFont(f.bold)
	}
	return encodeFont(f.regular)
}
