// This file computes the SHA-256 digest of a batch's samples.

package batch

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"maps"
	"slices"
	"strconv"
	"strings"

	"looplog/storage/point"
)

// The digest is defined in docs/batch-format.md, and signed reports carry it: never change it. It is taken point by
// point, so it does not depend on how the store groups or orders points.

var digestEscaper = strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", `\n`)

// pointDigest hashes the samples of one point.
type pointDigest struct {
	hash   hash.Hash
	buffer []byte

	unit, escapedUnit string
}

const digestBufferSize = 4096

func (d *pointDigest) add(timeText []byte, s *point.Sample, imported bool) {
	if s.Unit != d.unit {
		d.unit, d.escapedUnit = s.Unit, digestEscaper.Replace(s.Unit)
	}
	line := append(append(d.buffer, timeText...), '\t')
	if s.Value.Kind() == point.KindText {
		line = append(append(line, '"'), digestEscaper.Replace(s.Value.String())...)
	} else {
		line = s.Value.Append(line)
	}
	line = append(append(append(append(line, '\t'), d.escapedUnit...), '\t'), s.Quality.String()...)
	if imported {
		line = append(line, "\timported"...)
	}
	d.buffer = append(line, '\n')
	if len(d.buffer) > digestBufferSize {
		d.flush()
	}
}

func (d *pointDigest) flush() {
	d.hash.Write(d.buffer)
	d.buffer = d.buffer[:0]
}

// digester hashes a batch's samples.
type digester struct {
	points   map[string]*pointDigest
	timeText []byte // the time of the current scan
}

func (d *digester) setTime(ms int64) { d.timeText = strconv.AppendInt(d.timeText[:0], ms, 10) }

// addPoint starts a point's hash. Call it at the point's first sample.
func (d *digester) addPoint(name string) *pointDigest {
	d.points[name] = &pointDigest{hash: sha256.New()}
	return d.points[name]
}

func (d *digester) sum() string {
	all := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(d.points)) {
		p := d.points[name]
		p.flush()
		fmt.Fprintf(all, "%s\t%x\n", name, p.hash.Sum(nil))
	}
	return hex.EncodeToString(all.Sum(nil))
}
