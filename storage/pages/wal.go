// This file reads the frames of a WAL, and detects commits that SQLite would discard.

package pages

import (
	"encoding/binary"
	"io"
)

const (
	walHeaderSize   = 32
	frameHeaderSize = 24
	frameSize       = frameHeaderSize + Size
)

// frame is the header of one page in the WAL.
type frame struct {
	page   uint32
	commit bool
	salt   uint64 // differs each time the WAL is restarted
	sum    checksum
}

type checksum [2]uint32

func readChecksum(b []byte) checksum {
	return checksum{binary.BigEndian.Uint32(b), binary.BigEndian.Uint32(b[4:])}
}

// extend is SQLite's checksum as every platform of looplog computes it: on little-endian words.
func (c checksum) extend(b []byte) checksum {
	for ; len(b) >= 8; b = b[8:] {
		c[0] += binary.LittleEndian.Uint32(b) + c[1]
		c[1] += binary.LittleEndian.Uint32(b[4:]) + c[0]
	}
	return c
}

func eachFrame(wal *io.SectionReader, visit func(fr frame, raw []byte)) {
	raw := make([]byte, frameSize)
	for offset := int64(walHeaderSize); offset+frameSize <= wal.Size(); offset += frameSize {
		n, _ := wal.ReadAt(raw, offset)
		clear(raw[n:])
		visit(frame{page: binary.BigEndian.Uint32(raw), commit: binary.BigEndian.Uint32(raw[4:]) != 0,
			salt: binary.BigEndian.Uint64(raw[8:]), sum: readChecksum(raw[16:])}, raw)
	}
}

// LogBroken reports whether SQLite would discard whole commits in a WAL, as it silently does with everything after a
// corrupt byte. A torn last commit does not count: any power cut can leave one.
func LogBroken(wal *io.SectionReader) bool {
	header := make([]byte, walHeaderSize)
	if _, err := wal.ReadAt(header, 0); err != nil {
		return false
	}
	salt := binary.BigEndian.Uint64(header[16:])
	sum := readChecksum(header[24:])
	badHeader := checksum{}.extend(header[:24]) != sum
	broken := badHeader
	lostCommits := 0 // commits from the break on
	eachFrame(wal, func(fr frame, raw []byte) {
		valid := (badHeader || fr.salt == salt) && sum.extend(raw[:8]).extend(raw[frameHeaderSize:]) == fr.sum
		broken = broken || !valid
		if broken && fr.commit && (valid || fr.salt == salt) {
			lostCommits++
		}
		sum = fr.sum
	})
	return lostCommits > 1 || badHeader && lostCommits > 0
}
