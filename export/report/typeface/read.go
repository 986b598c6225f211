// This file opens a font file or collection and selects the font to read.

package typeface

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/image/font/sfnt"
)

var errNotAFont = errors.New("it is not a TrueType or OpenType font")

// readGlyphs returns the outlines that a font file has for the wanted characters.
func readGlyphs(path string, wanted []rune) (map[rune]glyph, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	font, err := selectFont(file)
	if err != nil {
		return nil, err
	}
	return outlines(font, wanted), nil
}

// selectFont returns a collection's font for simplified Chinese, or else its first: Japanese and Korean fonts draw
// the same characters differently.
func selectFont(file io.ReaderAt) (*sfnt.Font, error) {
	offsets, err := fontOffsets(file)
	if err != nil {
		return nil, err
	}
	for _, offset := range offsets[1:] {
		if font, err := parseFont(file, offset); err == nil {
			name, _ := font.Name(nil, sfnt.NameIDFamily)
			if strings.HasSuffix(name, " SC") && !strings.Contains(name, "Mono") {
				return font, nil
			}
		}
	}
	return parseFont(file, offsets[0])
}

func fontOffsets(file io.ReaderAt) ([]uint32, error) {
	const maxFonts = 256
	var header struct {
		Tag            [4]byte
		Version, Count uint32
	}
	if readAt(file, 0, &header) != nil {
		return nil, errNotAFont
	}
	if string(header.Tag[:]) != "ttcf" {
		return []uint32{0}, nil
	}
	offsets := make([]uint32, min(header.Count, maxFonts))
	if len(offsets) == 0 || readAt(file, int64(binary.Size(header)), offsets) != nil {
		return nil, errNotAFont
	}
	return offsets, nil
}

func readAt[T any](file io.ReaderAt, offset int64, into T) error {
	return binary.Read(io.NewSectionReader(file, offset, 1<<30), binary.BigEndian, into)
}

// neededTables are the tables that outlines and widths come from.
var neededTables = []string{"CFF ", "OS/2", "cmap", "glyf", "head", "hhea", "hmtx", "loca", "maxp", "name"}

// parseFont parses a view of one font that has only the needed tables, aligned, without reading it into memory. The
// parser would refuse a whole font for an error in a table that is not needed, or for tables that are not aligned, as
// in Debian's wqy-microhei.ttc.
func parseFont(file io.ReaderAt, offset uint32) (*sfnt.Font, error) {
	var header fontHeader
	if readAt(file, int64(offset), &header) != nil ||
		!slices.Contains([]string{trueTypeTag, "true", "OTTO"}, string(header.Tag[:])) {
		return nil, errNotAFont
	}
	records := make([]tableRecord, header.Tables)
	if readAt(file, int64(offset)+int64(binary.Size(header)), records) != nil {
		return nil, errNotAFont
	}
	tables := map[string]*io.SectionReader{"post": section(postTable())}
	for _, r := range records {
		if tag := string(r.Tag[:]); slices.Contains(neededTables, tag) {
			tables[tag] = io.NewSectionReader(file, int64(r.Offset), int64(r.Length))
		}
	}
	if tables["glyf"] == nil && tables["CFF "] == nil {
		return nil, errors.New("it is a variable or a bitmap font, which cannot be used")
	}
	if forbidsEmbedding(tables["OS/2"]) {
		return nil, errors.New("its licence forbids embedding it in a document")
	}
	return sfnt.ParseReaderAt(newFontFile(string(header.Tag[:]), tables))
}

func forbidsEmbedding(os2 *io.SectionReader) bool {
	const (
		fsTypeOffset = 8
		usageMask    = 0x000F
		restricted   = 0x0002
		bitmapOnly   = 0x0200
	)
	var rights uint16
	return os2 != nil && readAt(os2, fsTypeOffset, &rights) == nil && (rights&usageMask == restricted || rights&bitmapOnly != 0)
}

func section(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}
