// This file chooses an encoding for a list, and writes it.

// Package ints compresses lists of integers without loss: times, counts, and the small numbers that describe them.
package ints

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/klauspost/compress/fse"

	"looplog/storage/wire"
)

// The ways a list is stored.
const (
	modeRuns     = iota // each difference with the number of times it repeats
	modePlain           // each difference
	modeFiltered        // the filter's residuals, as symbols and extra bits
	modeCoded           // the same, with the symbols entropy-coded
)

const (
	minFiltered = 128 // for a shorter list, the entropy coder's table costs more than it saves
	directLimit = 64  // a residual below this is its own symbol; a larger one gives its length and has extra bits
	directBits  = 6
)

// Encoder compresses lists. It keeps its buffers between them; the zero Encoder is ready for use.
type Encoder struct {
	best, filtered, symbols, extra []byte
	coder, checker                 fse.Scratch
}

// Append adds the list to dst in the encoding that suits it.
func (e *Encoder) Append(dst []byte, list []int64) []byte {
	mode := modeRuns
	if countRuns(list) <= len(list)/2 {
		e.best = appendRuns(e.best[:0], list)
	} else {
		mode = modePlain
		e.best = appendPlain(e.best[:0], list)
	}
	if len(list) >= minFiltered && len(e.best) > 32 {
		filteredMode := e.encodeFiltered(list)
		if len(e.filtered) < len(e.best) {
			mode = filteredMode
			e.best, e.filtered = e.filtered, e.best
		}
	}
	return wire.AppendBytes(binary.AppendUvarint(dst, uint64(len(list))<<2|uint64(mode)), e.best)
}

func countRuns(list []int64) int {
	runs := min(len(list), 2)
	for i := 2; i < len(list); i++ {
		change := list[i] - 2*list[i-1] + list[i-2]
		runs += int(uint64(change|-change) >> 63)
	}
	return runs
}

func appendPlain(dst []byte, list []int64) []byte {
	var last int64
	for _, x := range list {
		dst = binary.AppendVarint(dst, x-last)
		last = x
	}
	return dst
}

func appendRuns(dst []byte, list []int64) []byte {
	var last int64
	for i := 0; i < len(list); {
		start := i
		difference := list[i] - last
		for ; i < len(list) && list[i]-last == difference; i++ {
			last = list[i]
		}
		dst = wire.AppendLen(binary.AppendVarint(dst, difference), i-start)
	}
	return dst
}

// encodeFiltered leaves the filtered encoding in e.filtered and returns its mode.
func (e *Encoder) encodeFiltered(list []int64) int {
	f := tuneFilter(list)
	e.filtered = wire.AppendInts(e.filtered[:0], list[0], int64(f.gain), f.limit, f.slope>>fractionBits)
	e.symbols = e.symbols[:0]
	e.extra = e.extra[:0]
	extraBitsUsed := 0 // bits of e.extra
	for i := 1; i < len(list); i++ {
		r := f.residual(list[i] - list[i-1])
		u := uint64(r<<1 ^ r>>63)
		if u < directLimit {
			e.symbols = append(e.symbols, byte(u))
			continue
		}
		width := bits.Len64(u) - 1
		e.symbols = append(e.symbols, byte(directLimit+width-directBits))
		for ; width > 0; width-- {
			if extraBitsUsed%8 == 0 {
				e.extra = append(e.extra, 0)
			}
			e.extra[extraBitsUsed/8] |= byte(u&1) << (extraBitsUsed % 8)
			extraBitsUsed++
			u >>= 1
		}
	}
	mode := modeFiltered
	symbols := e.symbols
	if coded, ok := e.entropyCode(); ok {
		mode = modeCoded
		symbols = coded
	}
	e.filtered = wire.AppendBytes(wire.AppendBytes(e.filtered, symbols), e.extra)
	return mode
}

// entropyCode entropy-codes the symbols. The originals are about to be deleted, so it checks that the result decodes.
func (e *Encoder) entropyCode() ([]byte, bool) {
	e.coder.Out = e.coder.Out[:0]
	e.checker.Out = e.checker.Out[:0]
	coded, err := fse.Compress(e.symbols, &e.coder)
	if err != nil {
		return nil, false
	}
	decoded, err := fse.Decompress(coded, &e.checker)
	return coded, err == nil && bytes.Equal(decoded, e.symbols)
}

// tuneFilter returns the filter that predicts the list best. How it chooses is not part of the format.
func tuneFilter(list []int64) filter {
	var probes [31]int64
	for i := range probes {
		at := 1 + i*((len(list)-1)/len(probes))
		probes[i] = list[at] - list[at-1]
	}
	slices.Sort(probes[:])
	spread := min(uint64(probes[23]-probes[7]), 1<<32)
	best := filter{gain: 5, limit: 16 + 8*int64(spread), slope: probes[15] << fractionBits}
	minCost := cost(best, list)
	for _, step := range [...]int{1, -1} {
		start := best.gain
		for f := best; ; best = f {
			f.gain = uint(int(f.gain) + step)
			if f.gain < 1 || f.gain > maxGain {
				break
			}
			c := cost(f, list)
			if c >= minCost {
				break
			}
			minCost = c
		}
		if best.gain != start {
			break
		}
	}
	if none := (filter{limit: best.limit}); cost(none, list) <= minCost {
		return none
	}
	return best
}

// cost estimates the coded size: the sum of the residuals' magnitudes, each capped at the filter's limit.
func cost(f filter, list []int64) (sum uint64) {
	for i := 1; i < len(list); i++ {
		r := f.residual(list[i] - list[i-1])
		sum += min(uint64(max(r, -r)), uint64(f.limit))
	}
	return sum
}
