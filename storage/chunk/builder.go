// This file encodes a stream's rows as chunks, and replays a chunk to check its hashes.

package chunk

import (
	"slices"

	"looplog/storage/ints"
	"looplog/storage/point"
	"looplog/storage/wire"
)

// Built is an encoded chunk.
type Built struct {
	Head
	HeadRecord, Record []byte
	After              Hash // the stream's hash after its last scan
}

// Builder encodes the rows of a stream as chunks. It keeps its buffers from one stream to the next.
type Builder struct {
	source        Source
	span          Span
	before, after Hash
	times, shapes []int64
	columns       []columnBuilder
	columnIndex   map[Column]int
	shapeIndex    map[Hash]int
	shapeColumns  [][]int
	encoder       ints.Encoder
	built         []Built
}

type columnBuilder struct {
	Stat
	tags, counts []int64
	texts        []byte
}

// Start begins work on a stream whose hash so far is given.
func (b *Builder) Start(source Source, hash Hash) {
	b.source = source
	b.after = hash
	b.built = nil
	if b.columnIndex == nil {
		b.columnIndex = map[Column]int{}
		b.shapeIndex = map[Hash]int{}
	}
	b.reset()
}

func (b *Builder) reset() {
	b.span = Span{}
	b.before = b.after
	b.times = b.times[:0]
	b.shapes = b.shapes[:0]
	b.columns = b.columns[:0]
	b.shapeColumns = b.shapeColumns[:0]
	clear(b.columnIndex)
	clear(b.shapeIndex)
}

// Add takes the scan with the given number, in a new chunk if it cannot join the last.
func (b *Builder) Add(number int64, row Row) {
	single := Span{First: number, Scans: 1, Samples: int64(len(row.Layout.Columns)), Start: row.Time, End: row.Time}
	span, ok := b.span.Join(single)
	if !ok {
		b.finishChunk()
		span = single
	}
	b.span = span
	b.after = row.Extend(b.after)
	shape := b.shapeOf(row.Layout)
	b.times = append(b.times, row.Time)
	b.shapes = append(b.shapes, int64(shape))
	in := wire.NewReader(row.Values)
	for _, i := range b.shapeColumns[shape] {
		b.columns[i].add(row.Time, readReading(in))
	}
}

// shapeOf returns the number of a layout within the chunk.
func (b *Builder) shapeOf(layout *Layout) int {
	if shape, ok := b.shapeIndex[layout.Hash]; ok {
		return shape
	}
	columns := make([]int, len(layout.Columns))
	for i, c := range layout.Columns {
		at, ok := b.columnIndex[c]
		if !ok {
			at = len(b.columns)
			b.columnIndex[c] = len(b.columns)
			b.columns = slices.Grow(b.columns, 1)[:at+1]
			old := b.columns[at]
			b.columns[at] = columnBuilder{Stat: Stat{Column: c}, tags: old.tags[:0], counts: old.counts[:0]}
		}
		columns[i] = at
	}
	b.shapeIndex[layout.Hash] = len(b.shapeColumns)
	b.shapeColumns = append(b.shapeColumns, columns)
	return len(b.shapeColumns) - 1
}

func (c *columnBuilder) add(ms int64, r reading) {
	if len(c.tags) == 0 {
		c.Start = ms
		c.Constant = true
	} else if c.Constant && r != c.last {
		c.Constant = false
	}
	c.End = ms
	c.last = r
	c.tags = append(c.tags, int64(r.tag))
	switch kind := r.tag.kind(); kind {
	case point.KindNone:
	case point.KindText:
		c.Kind = kind
		c.texts = wire.AppendBytes(c.texts, r.text)
	default:
		c.Kind = kind
		c.counts = append(c.counts, r.counts)
	}
}

// Hash returns the stream's hash after the last row.
func (b *Builder) Hash() Hash { return b.after }

// Replay recomputes a chunk's hashes and head from its scans, and reports whether they match the stored ones. It calls
// each after every scan, with the stream's number of scans and its hash at that moment.
func (b *Builder) Replay(c *Chunk, each func(scans, ms int64, hash Hash)) bool {
	r, err := c.Read(nil)
	if err != nil {
		return false
	}
	b.Start(c.Source, c.Before)
	var row Row
	for r.More() {
		number := r.Number()
		row = r.Row(row.Values)
		b.Add(number, row)
		each(number+1, row.Time, b.after)
	}
	return b.after == c.After && b.span == c.Span &&
		slices.EqualFunc(b.columns, c.Stats, func(c columnBuilder, s Stat) bool { return c.Stat == s })
}

// Finish returns the chunks of all rows since Start.
func (b *Builder) Finish() []Built {
	if b.span.Scans > 0 {
		b.finishChunk()
	}
	return b.built
}

func (b *Builder) finishChunk() {
	built := Built{Head: Head{Source: b.source, Span: b.span, Stats: make([]Stat, len(b.columns))}, After: b.after}
	for i := range b.columns {
		built.Stats[i] = b.columns[i].Stat
	}
	built.HeadRecord = built.Head.Record()

	var shapes, column []byte
	for _, columns := range b.shapeColumns {
		list := make([]int64, len(columns))
		for i, at := range columns {
			list[i] = int64(at)
		}
		shapes = b.encoder.Append(shapes, list)
	}
	record := append(append(wire.Begin('C', version), b.before[:]...), b.after[:]...)
	record = wire.AppendBytes(wire.AppendBytes(record, built.HeadRecord), shapes)
	record = b.encoder.Append(b.encoder.Append(record, b.times), b.shapes)
	for i := range b.columns {
		if c := &b.columns[i]; !c.Constant {
			column = wire.AppendDeflated(b.encoder.Append(b.encoder.Append(column[:0], c.tags), c.counts), c.texts)
			record = wire.AppendBytes(record, column)
		}
	}
	built.Record = wire.End(record)
	b.built = append(b.built, built)
	b.reset()
}
