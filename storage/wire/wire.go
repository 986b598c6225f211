// Package wire holds the byte-level pieces of the store's format: varints, strings, checksums and deflate.
package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"
)

// ErrDamaged means that stored bytes are not what was written.
var ErrDamaged = errors.New("the stored bytes are damaged")

// maxInflated keeps damaged input from taking all memory.
const maxInflated = 1 << 30

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// AppendInts adds each number as a signed varint.
func AppendInts(dst []byte, numbers ...int64) []byte {
	for _, n := range numbers {
		dst = binary.AppendVarint(dst, n)
	}
	return dst
}

// AppendBytes adds a length and the bytes.
func AppendBytes[T string | []byte](dst []byte, b T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(b))), b...)
}

// AppendLen adds the length of a list whose items follow.
func AppendLen(dst []byte, n int) []byte { return binary.AppendUvarint(dst, uint64(n)) }

// AppendFlags adds one byte, with the first flag in its lowest bit.
func AppendFlags(dst []byte, flags ...bool) []byte {
	var b byte
	for i, set := range flags {
		if set {
			b |= 1 << i
		}
	}
	return append(dst, b)
}

// Sum returns the CRC-32C of b.
func Sum(b []byte) uint32 { return crc32.Checksum(b, castagnoli) }

// Begin starts a record: a letter for its type and the version of its encoding.
func Begin(letter, version byte) []byte { return append(make([]byte, 0, 256), letter, version) }

// End finishes a record by adding its checksum.
func End(record []byte) []byte { return binary.LittleEndian.AppendUint32(record, Sum(record)) }

// Open checks a record's type, version and checksum, and returns a Reader of what lies between them.
func Open(record []byte, letter, version byte) *Reader {
	n := len(record) - crc32.Size
	if n < 2 || record[0] != letter || record[1] != version || binary.LittleEndian.Uint32(record[n:]) != Sum(record[:n]) {
		return &Reader{failed: true}
	}
	return NewReader(record[2:n])
}

// Reader takes fields from the front of a byte slice. After a failure every field is zero and Err is ErrDamaged.
type Reader struct {
	rest   []byte
	failed bool
}

// NewReader returns a Reader of b.
func NewReader(b []byte) *Reader { return &Reader{rest: b} }

// Fail marks the input as damaged.
func (r *Reader) Fail() { r.rest, r.failed = nil, true }

// Err returns ErrDamaged if any field could not be read.
func (r *Reader) Err() error {
	if r.failed {
		return ErrDamaged
	}
	return nil
}

// More reports whether bytes are left.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// Uint reads an unsigned varint.
func (r *Reader) Uint() uint64 {
	switch b := r.rest; { // nearly all tags and counts
	case len(b) > 0 && b[0] < 0x80:
		r.rest = b[1:]
		return uint64(b[0])
	case len(b) > 1 && b[1] < 0x80:
		r.rest = b[2:]
		return uint64(b[0]&0x7f) | uint64(b[1])<<7
	}
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.Fail()
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Int reads a signed varint.
func (r *Reader) Int() int64 {
	u := r.Uint()
	return int64(u>>1) ^ -int64(u&1)
}

// Len reads the length of a list whose items take at least a byte each.
func (r *Reader) Len() int {
	n := r.Uint()
	if n > uint64(len(r.rest)) {
		r.Fail()
		return 0
	}
	return int(n)
}

// Fill reads exactly len(dst) bytes.
func (r *Reader) Fill(dst []byte) {
	if len(r.rest) < len(dst) {
		r.Fail()
	}
	r.rest = r.rest[copy(dst, r.rest):]
}

// Byte reads one byte.
func (r *Reader) Byte() byte {
	var b [1]byte
	r.Fill(b[:])
	return b[0]
}

// Bytes reads what AppendBytes added, without copying it.
func (r *Reader) Bytes() []byte {
	n := r.Len()
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

// Text reads what AppendBytes added.
func (r *Reader) Text() string { return string(r.Bytes()) }

// AppendDeflated adds b, compressed.
func AppendDeflated(dst, b []byte) []byte {
	var compressed bytes.Buffer
	if len(b) > 0 {
		_ = flate.StatelessDeflate(&compressed, b, true, nil) // a bytes.Buffer cannot fail
	}
	return AppendBytes(dst, compressed.Bytes())
}

var inflaters = sync.Pool{New: func() any { return flate.NewReader(nil) }}

// Inflated returns a Reader of what AppendDeflated added.
func (r *Reader) Inflated() *Reader {
	compressed := r.Bytes()
	if len(compressed) == 0 {
		return &Reader{failed: r.failed}
	}
	inflater := inflaters.Get().(io.Reader)
	defer inflaters.Put(inflater)
	if inflater.(flate.Resetter).Reset(bytes.NewReader(compressed), nil) != nil {
		return &Reader{failed: true}
	}
	b, err := io.ReadAll(io.LimitReader(inflater, maxInflated))
	if err != nil {
		return &Reader{failed: true}
	}
	return NewReader(b)
}
