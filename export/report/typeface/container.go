// This file builds the container of a font file: the table directory, followed by the tables.

package typeface

import (
	"encoding/binary"
	"io"
	"maps"
	"math/bits"
	"slices"
)

const trueTypeTag = "\x00\x01\x00\x00"

type fontHeader struct {
	Tag                                            [4]byte
	Tables, SearchRange, EntrySelector, RangeShift uint16
}

type tableRecord struct {
	Tag                      [4]byte
	Checksum, Offset, Length uint32
}

// fontFile is a font file assembled from sections of other readers, each beginning at a multiple of four bytes.
type fontFile []*io.SectionReader

// newFontFile lays tables out after their directory. Checksums are left at zero: neither the parser nor the PDF library
// reads them, and the latter computes its own.
func newFontFile(formatTag string, tables map[string]*io.SectionReader) fontFile {
	n := len(tables)
	power, exponent := searchHints(n)
	directory := append([]byte(formatTag), pack16(n, 16*power, exponent, 16*(n-power))...)
	file := fontFile{nil}
	offset := int64(len(directory) + n*binary.Size(tableRecord{}))
	for _, tag := range slices.Sorted(maps.Keys(tables)) {
		directory = append(append(directory, tag...), 0, 0, 0, 0)
		directory = binary.BigEndian.AppendUint32(directory, uint32(offset))
		directory = binary.BigEndian.AppendUint32(directory, uint32(tables[tag].Size()))
		file = append(file, tables[tag])
		offset += aligned(tables[tag].Size())
	}
	file[0] = section(directory)
	return file
}

// ReadAt reads within one part, which is all that a parser asks.
func (f fontFile) ReadAt(p []byte, offset int64) (int, error) {
	for _, part := range f {
		if offset < aligned(part.Size()) {
			return part.ReadAt(p, offset)
		}
		offset -= aligned(part.Size())
	}
	return 0, io.EOF
}

// bytes returns the whole of a file whose parts are in memory.
func (f fontFile) bytes() []byte {
	var all []byte
	for _, part := range f {
		data := make([]byte, aligned(part.Size()))
		_, _ = part.ReadAt(data, 0) // only the padding lies past the end
		all = append(all, data...)
	}
	return all
}

func aligned(size int64) int64 { return (size + 3) &^ 3 }

// searchHints returns the greatest power of two within n, and its logarithm.
func searchHints(n int) (power, exponent int) {
	exponent = bits.Len(uint(n)) - 1
	return 1 << exponent, exponent
}

// pack16 packs 16-bit numbers, signed or not.
func pack16(values ...int) []byte {
	data := make([]byte, 0, 2*len(values))
	for _, v := range values {
		data = binary.BigEndian.AppendUint16(data, uint16(v))
	}
	return data
}
