// This file holds the shared test data: a small store, ways to corrupt it, and the benchmarks' trace.

package storage

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"looplog/storage/point"
)

// The fixture store has two devices over two days. Each has chunks that start at scans 0, 3600 and 5000, and 20 scans
// in the journal.
const fixtureScans = 6020

var fixtureFile = sync.OnceValue(func() []byte {
	dir := must(os.MkdirTemp("", "looplog"))
	defer os.RemoveAll(dir)
	ctx := context.Background()
	s := must(Open(ctx, dir))
	must(0, s.Append(ctx, ovenScans(0, 5000, "a", "b"),
		[]point.Event{{Time: second(7), Kind: point.EventDeviceLost, Device: "a", Message: "no answer"}}))
	must(0, s.AppendEntries(ctx, 0,
		Entry{Time: second(9), Batch: "a-1", Body: []byte(`{"lot":"L42"}`), Start: second(9), End: second(99)}))
	must(0, s.Compact(ctx))
	must(0, s.Append(ctx, ovenScans(5000, 6000, "a", "b"), nil))
	must(0, s.db.packAndSeal(ctx))
	must(0, s.Append(ctx, ovenScans(6000, 6010, "a", "b"), nil))
	must(0, s.Append(ctx, ovenScans(6010, fixtureScans, "a", "b"), nil))
	must(0, errors.Join(s.db.vacuum(ctx, false), s.Close()))
	return must(os.ReadFile(filepath.Join(dir, FileName)))
})

// corruptRecord returns the fixture store with a byte changed in the record that a query selects.
func corruptRecord(t *testing.T, query string) []byte {
	var record []byte
	s := openStore(t, folderWith(t, fixtureFile()))
	check(t, s.read(t.Context(), func(t *tx) (err error) {
		record, err = t.query(query).record()
		return err
	}))
	file := slices.Clone(fixtureFile())
	for at, found := 0, 0; ; found++ { // the free parts of pages may hold old copies
		i := bytes.Index(file[at:], record[len(record)-24:])
		if i < 0 && found == 0 {
			t.Fatal("the record's end is not in one piece")
		} else if i < 0 {
			return file
		}
		at += i + 1
		file[at] ^= 0x10
	}
}

const secondChunkOfA = "SELECT record FROM bodies JOIN chunks USING (id) WHERE stream = 0 AND first = 3600"

func withoutSecondChunkOfA() []point.Scan {
	return slices.DeleteFunc(ovenScans(0, fixtureScans, "a", "b"), func(s point.Scan) bool {
		return s.Device == "a" && !s.Time.Before(second(3600)) && s.Time.Before(second(5000))
	})
}

// zeroRootPage returns the fixture store with the root page of a table or index zeroed.
func zeroRootPage(t *testing.T, table string) []byte {
	root := queryInt(t, openStore(t, folderWith(t, fixtureFile())), "SELECT rootpage FROM sqlite_schema WHERE name = '"+table+"'")
	file := slices.Clone(fixtureFile())
	clear(file[(root-1)*pageSize:][:pageSize])
	return file
}

// checkSubset fails if a scan is not one that the fixture store was given.
func checkSubset(t *testing.T, scans []point.Scan) {
	t.Helper()
	for _, scan := range scans {
		n := int(scan.Time.Sub(t0) / time.Second)
		if n < 0 || n >= fixtureScans || len(scan.Device) != 1 || !equalScan(scan, ovenScan(scan.Device, n)) {
			t.Fatalf("a wrong scan: %v", scan)
		}
	}
}

// furnaceTrace is the benchmark's trace: tenths of a degree, 2 °C a minute from 25 to 850, a soak of two hours,
// cooling at the same rate, and again, with Gaussian noise of one count. It has a scan a second of each device.
type furnaceTrace struct {
	devices, points int
	jitter          int // milliseconds, at most, by which a scan is late
	constant        int // further points, bits and settings, that never change
	start           time.Time
}

// scans reuses its slice of samples.
func (f furnaceTrace) scans(seconds int) iter.Seq2[point.Scan, error] {
	const ramp, soak = 825 * 30, 7200
	return func(yield func(point.Scan, error) bool) {
		random := rand.New(rand.NewPCG(1, 2))
		noise := make([]float64, 1<<20) // drawn once, so that making the trace costs little beside storing it
		for i := range noise {
			noise[i] = random.NormFloat64()
		}
		samples := make([]point.Sample, f.points+f.constant)
		names := make([]string, f.devices)
		for i := range samples {
			samples[i] = (point.Sample{Point: fmt.Sprintf("ch%d.pv", i+1), Unit: "°C"})
			if i >= f.points {
				samples[i] = point.Sample{Point: fmt.Sprintf("ch%d.alarm", i+1), Alarm: true, Value: point.Bool(false)}
			}
		}
		for i := range names {
			names[i] = fmt.Sprintf("rec%d", i+1)
		}
		for n := range seconds {
			phase := n % (2*ramp + soak)
			level := 250 + float64(min(phase, ramp, 2*ramp+soak-phase))/3
			for _, name := range names {
				for i := range f.points {
					samples[i].Value = point.Decimal(int64(math.Round(level+noise[random.Uint32()>>12])), -1)
				}
				at := f.start.Add(time.Duration(n)*time.Second + time.Duration(random.IntN(f.jitter+1))*time.Millisecond)
				if !yield(point.Scan{Device: name, Model: "test", Time: at, Samples: samples}, nil) {
					return
				}
			}
		}
	}
}
