// This file decodes a chunk, and reads its scans.

// Package chunk encodes scans: singly as rows, by the thousand as columnar chunks, and by the day as summaries.
// It knows nothing of the database. docs/store-format.md gives every byte.
package chunk

import (
	"slices"

	"looplog/storage/ints"
	"looplog/storage/point"
	"looplog/storage/wire"
)

// Chunk is an opened chunk. Its columns stay compressed until they are read.
type Chunk struct {
	Head
	HeadRecord    []byte
	Before, After Hash    // the stream's hash on either side of the chunk
	Times         []int64 // of each scan

	shapes       []uint16  // of each scan; a shape is a layout's number within the chunk
	shapeColumns [][]int32 // of each shape, as indexes into Stats
	layouts      []*Layout // of each shape, made when first needed
	columns      [][]byte
}

// Open checks and opens a Built's Record.
func Open(record []byte) (*Chunk, error) {
	c := new(Chunk)
	in := wire.Open(record, 'C', version)
	in.Fill(c.Before[:])
	in.Fill(c.After[:])
	c.HeadRecord = in.Bytes()
	var err error
	if c.Head, err = OpenHead(c.HeadRecord); err != nil {
		return nil, err
	}
	if err := c.openShapes(wire.NewReader(in.Bytes())); err != nil {
		return nil, err
	}
	times, shapes := ints.Open(in), ints.Open(in)
	c.Times = make([]int64, c.Scans)
	c.shapes = make([]uint16, c.Scans)
	ints.Fill(&times, c.Times)
	ints.Fill(&shapes, c.shapes)
	if int(slices.Max(c.shapes)) >= len(c.shapeColumns) ||
		c.Times[0] != c.Start || c.Times[c.Scans-1] != c.End || !slices.IsSorted(c.Times) {
		return nil, wire.ErrDamaged
	}
	c.columns = make([][]byte, len(c.Stats))
	for i := range c.Stats {
		if !c.Stats[i].Constant {
			c.columns[i] = in.Bytes()
		}
	}
	return c, in.Err()
}

func (c *Chunk) openShapes(in *wire.Reader) error {
	for in.More() {
		list := ints.Open(in)
		columns := make([]int32, list.Len())
		for i := range columns {
			columns[i] = int32(list.Next())
			if columns[i] < 0 || int(columns[i]) >= len(c.Stats) {
				return wire.ErrDamaged
			}
		}
		c.shapeColumns = append(c.shapeColumns, columns)
	}
	c.layouts = make([]*Layout, len(c.shapeColumns))
	return in.Err()
}

// Layout returns the layout of the scan at an index of Times.
func (c *Chunk) Layout(index int) *Layout {
	shape := c.shapes[index]
	if c.layouts[shape] == nil {
		columns := make([]Column, len(c.shapeColumns[shape]))
		for i, at := range c.shapeColumns[shape] {
			columns[i] = c.Stats[at].Column
		}
		c.layouts[shape] = layoutOf(columns)
	}
	return c.layouts[shape]
}

type columnReader struct {
	*Stat
	tags, counts ints.Reader
	texts        *wire.Reader
}

func (c *Chunk) openColumn(i int) (*columnReader, error) {
	r := &columnReader{Stat: &c.Stats[i]}
	if r.Constant {
		return r, nil
	}
	in := wire.NewReader(c.columns[i])
	r.tags = ints.Open(in)
	r.counts = ints.Open(in)
	r.texts = in.Inflated()
	return r, r.texts.Err()
}

func (r *columnReader) next() reading {
	if r.Constant {
		return r.last
	}
	t := tag(r.tags.Next())
	switch t.kind() {
	case point.KindNone:
		return reading{tag: t}
	case point.KindText:
		return reading{tag: t, text: r.texts.Text()}
	}
	return reading{tag: t, counts: r.counts.Next()}
}

// Reader gives a chunk's scans in order, decoding only the chosen columns.
type Reader struct {
	*Chunk
	Index  int               // in Times, of the next scan
	chosen [][]*columnReader // for each shape
}

// Read returns a Reader at the first scan.
func (c *Chunk) Read(keep Filter) (*Reader, error) {
	columns := make([]*columnReader, len(c.Stats))
	for i := range columns {
		if keep.Keeps(c.Stats[i].Point) {
			var err error
			if columns[i], err = c.openColumn(i); err != nil {
				return nil, err
			}
		}
	}
	r := &Reader{Chunk: c, chosen: make([][]*columnReader, len(c.shapeColumns))}
	for shape, all := range c.shapeColumns {
		for _, i := range all {
			if columns[i] != nil {
				r.chosen[shape] = append(r.chosen[shape], columns[i])
			}
		}
	}
	return r, nil
}

// More reports whether a scan is left.
func (r *Reader) More() bool { return r.Index < len(r.Times) }

// Number returns the next scan's number in its stream.
func (r *Reader) Number() int64 { return r.First + int64(r.Index) }

// Time returns the next scan's time.
func (r *Reader) Time() int64 { return r.Times[r.Index] }

// Width returns how many chosen samples the next scan has.
func (r *Reader) Width() int { return len(r.chosen[r.shapes[r.Index]]) }

func (r *Reader) advance() []*columnReader {
	r.Index++
	return r.chosen[r.shapes[r.Index-1]]
}

// Skip passes over the next scan.
func (r *Reader) Skip() {
	for _, column := range r.advance() {
		column.next()
	}
}

// AppendSamples adds the chosen samples of the next scan.
func (r *Reader) AppendSamples(dst []point.Sample) []point.Sample {
	for _, column := range r.advance() {
		dst = column.next().appendSample(dst, &column.Column)
	}
	return dst
}

// Row returns the next scan, with its Values in buf. The Reader must have no filter.
func (r *Reader) Row(buf []byte) Row {
	row := Row{Time: r.Time(), Layout: r.Layout(r.Index), Values: buf[:0]}
	for _, column := range r.advance() {
		row.Values = column.next().append(row.Values)
	}
	return row
}
