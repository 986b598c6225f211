// This file decodes a list, one number at a time.

package ints

import (
	"sync"

	"github.com/klauspost/compress/fse"

	"looplog/storage/wire"
)

// maxLen keeps damaged input from taking all memory.
const maxLen = 1 << 24

var decoders = sync.Pool{New: func() any { return new(fse.Scratch) }}

// Reader gives a list's numbers one at a time, and holds at most a byte for each.
// Past the end it repeats the last; the zero Reader gives zeros.
type Reader struct {
	mode          int
	len, index    int
	last          int64
	difference    int64  // of the current run
	repeats       uint64 // left in the current run
	in            wire.Reader
	filter        filter
	symbols       []byte
	extra         []byte
	extraBitsUsed int // bits of extra
}

// Open reads one list from in. If the bytes are not a list, it marks in as failed.
func Open(in *wire.Reader) Reader {
	header := in.Uint()
	r := Reader{mode: int(header & 3), len: int(header >> 2), in: *wire.NewReader(in.Bytes())}
	if header>>2 > maxLen || r.mode >= modeFiltered && !r.openFiltered() {
		in.Fail()
		return Reader{}
	}
	return r
}

func (r *Reader) openFiltered() bool {
	r.last = r.in.Int()
	r.filter = filter{gain: uint(r.in.Int()), limit: r.in.Int(), slope: r.in.Int() << fractionBits}
	r.symbols = r.in.Bytes()
	r.extra = r.in.Bytes()
	if r.mode == modeCoded {
		decoder := decoders.Get().(*fse.Scratch)
		defer decoders.Put(decoder)
		decoder.Out = make([]byte, 0, r.len+8)
		decoder.DecompressLimit = r.len + 256
		var err error
		if r.symbols, err = fse.Decompress(r.symbols, decoder); err != nil {
			return false
		}
	}
	return r.in.Err() == nil && len(r.symbols) == r.len-1 && r.filter.gain <= maxGain
}

// Len returns the length of the whole list.
func (r *Reader) Len() int { return r.len }

// Next returns the next number.
func (r *Reader) Next() int64 {
	if r.repeats > 0 {
		r.repeats--
		r.last += r.difference
		return r.last
	}
	return r.decode()
}

// Fill sets each element of dst to the next number.
func Fill[T int64 | uint16](r *Reader, dst []T) {
	for len(dst) > 0 {
		dst[0] = T(r.Next())
		run := dst[1 : 1+min(r.repeats, uint64(len(dst)-1))]
		last := r.last
		difference := r.difference
		for i := range run {
			last += difference
			run[i] = T(last)
		}
		r.last = last
		r.repeats -= uint64(len(run))
		dst = dst[1+len(run):]
	}
}

func (r *Reader) decode() int64 {
	switch {
	case r.mode == modeRuns:
		r.difference = r.in.Int()
		r.repeats = max(r.in.Uint(), 1) - 1
		r.last += r.difference
	case r.mode == modePlain:
		r.last += r.in.Int()
	case r.index > 0 && r.index < r.len:
		u := uint64(r.symbols[r.index-1])
		if u >= directLimit {
			u = r.readWide(int(u) - directLimit + directBits)
		}
		r.last += r.filter.difference(int64(u>>1) ^ -int64(u&1))
	}
	r.index++
	return r.last
}

// readWide reads width extra bits, and returns them below a leading one.
func (r *Reader) readWide(width int) uint64 {
	u := uint64(1) << width
	for got := 0; got < width && r.extraBitsUsed/8 < len(r.extra); {
		take := min(8-r.extraBitsUsed%8, width-got)
		u |= uint64(r.extra[r.extraBitsUsed/8]) >> (r.extraBitsUsed % 8) & (1<<take - 1) << got
		got += take
		r.extraBitsUsed += take
	}
	return u
}
