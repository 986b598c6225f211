// This file walks the pages, and decodes the cells of table leaves.

// Package pages reads rows straight from the pages of an SQLite file and its write-ahead log (WAL). It needs no header,
// schema or tree, so it works where SQLite gives up. It also finds deleted and half-overwritten rows: the caller must
// check each one. The layout is that of https://sqlite.org/fileformat2.html.
package pages

import (
	"encoding/binary"
	"io"
)

// Size is the size of a page.
const Size = 4096

const (
	tableLeaf      = 13
	fileHeaderSize = 100
	maxLocal       = Size - 35
	minLocal       = (Size-12)*32/255 - 23
	maxRowBytes    = 64 << 20
)

// Column is one value of a row: an integer, or the bytes of a text or blob.
type Column struct {
	Int   int64
	Bytes []byte
}

// Row is a row of some table. A column that is the table's integer primary key is empty, and ID has its value.
type Row struct {
	ID      int64
	Columns []Column
	Place   Place
}

// Place says where a row was found.
type Place struct {
	page   uint32
	cell   uint16
	frames int32 // how many WAL frames were in effect
}

// File is a database file and its WAL. Either may be empty.
type File struct {
	db, wal      *io.SectionReader
	frames       []frame
	framesByPage map[uint32][]int32 // the frames of each page
}

// Open reads the headers of the WAL's frames.
func Open(db, wal *io.SectionReader) *File {
	f := &File{db: db, wal: wal, framesByPage: map[uint32][]int32{}}
	eachFrame(wal, func(fr frame, _ []byte) {
		f.framesByPage[fr.page] = append(f.framesByPage[fr.page], int32(len(f.frames)))
		f.frames = append(f.frames, fr)
	})
	return f
}

// Rows visits the rows on every page of the database, and then on every version of a page in the WAL.
func (f *File) Rows(visit func(Row) error) error {
	page := make([]byte, Size)
	onPage := func(at Place) error {
		header := f.readLeaf(page, at)
		for cells := min(binary.BigEndian.Uint16(page[max(header, 0)+3:]), Size/4); header >= 0 && at.cell < cells; at.cell++ {
			if row, ok := f.readCell(page, header, at); ok {
				if err := visit(row); err != nil {
					return err
				}
			}
		}
		return nil
	}
	for n := int64(0); n*Size < f.db.Size(); n++ {
		if err := onPage(Place{page: uint32(n + 1), frames: 0}); err != nil {
			return err
		}
	}
	start := 0
	for end, last := range f.frames {
		if !last.commit && end+1 < len(f.frames) && f.frames[end+1].salt == last.salt {
			continue
		}
		for ; start <= end; start++ {
			if err := onPage(Place{page: f.frames[start].page, frames: int32(end + 1)}); err != nil {
				return err
			}
		}
	}
	return nil
}

// Row reads a row again.
func (f *File) Row(at Place) (Row, bool) {
	page := make([]byte, Size)
	if header := f.readLeaf(page, at); header >= 0 {
		return f.readCell(page, header, at)
	}
	return Row{}, false
}

// readPage reads a page as it was after some frames of the WAL. What cannot be read is zeros.
func (f *File) readPage(page []byte, number uint32, frames int32) {
	source := f.db
	offset := (int64(number) - 1) * Size
	for _, i := range f.framesByPage[number] {
		if i < frames {
			source = f.wal
			offset = walHeaderSize + int64(i)*frameSize + frameHeaderSize
		}
	}
	n, _ := source.ReadAt(page, offset)
	clear(page[n:])
}

// readLeaf reads a page, and returns the offset of its header, or -1 if it is not a table leaf.
func (f *File) readLeaf(page []byte, at Place) (header int) {
	f.readPage(page, at.page, at.frames)
	if at.page == 1 {
		header = fileHeaderSize
	}
	if page[header] != tableLeaf {
		return -1
	}
	return header
}

func (f *File) readCell(page []byte, header int, at Place) (Row, bool) {
	offset := int(binary.BigEndian.Uint16(page[header+8+2*int(at.cell):]))
	size, rest := varint(page[min(offset, Size):])
	id, rest := varint(rest)
	if size <= 0 || size > maxRowBytes {
		return Row{}, false
	}
	local := int(size)
	pointerSize := 0
	if size > maxLocal {
		local = minLocal + (local-minLocal)%(Size-4)
		pointerSize = 4
		if local > maxLocal {
			local = minLocal
		}
	}
	if len(rest) < local+pointerSize {
		return Row{}, false
	}
	payload := append([]byte(nil), rest[:local]...)
	if pointerSize > 0 {
		overflow := make([]byte, Size)
		for next := binary.BigEndian.Uint32(rest[local:]); len(payload) < int(size); next = binary.BigEndian.Uint32(overflow) {
			if next == 0 {
				return Row{}, false
			}
			f.readPage(overflow, next, at.frames)
			payload = append(payload, overflow[4:min(Size, 4+int(size)-len(payload))]...)
		}
	}
	columns, ok := decodeRecord(payload)
	return Row{ID: id, Columns: columns, Place: at}, ok
}

func decodeRecord(payload []byte) (columns []Column, ok bool) {
	size, types := varint(payload)
	used := len(payload) - len(types)
	if size < int64(used) || size > int64(min(len(payload), Size)) {
		return nil, false
	}
	for types, body := payload[used:size], payload[size:]; len(types) > 0; {
		var serial int64
		serial, types = varint(types)
		if serial < 0 {
			return nil, false
		}
		width := (serial - 12) / 2
		if serial < 12 {
			width = [12]int64{0, 1, 2, 3, 4, 6, 8, 8}[serial]
		}
		if width > int64(len(body)) {
			return nil, false
		}
		var c Column
		switch {
		case serial >= 12:
			c.Bytes = body[:width:width]
		case serial == 9:
			c.Int = 1
		case width > 0:
			c.Int = int64(int8(body[0]))
			for _, b := range body[1:width] {
				c.Int = c.Int<<8 | int64(b)
			}
		}
		columns = append(columns, c)
		body = body[width:]
	}
	return columns, true
}

// varint reads SQLite's big-endian integer of one to nine bytes. It returns -1 for one that is cut short.
func varint(b []byte) (int64, []byte) {
	var v int64
	for i, x := range b {
		if i == 8 {
			return v<<8 | int64(x), b[9:]
		}
		v = v<<7 | int64(x&0x7f)
		if x < 0x80 {
			return v, b[i+1:]
		}
	}
	return -1, nil
}
