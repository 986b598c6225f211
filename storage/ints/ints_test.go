package ints

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"looplog/storage/wire"
)

func decode(data []byte) ([]int64, error) {
	in := wire.NewReader(data)
	r := Open(in)
	list := make([]int64, min(r.Len(), 1<<16))
	Fill(&r, list)
	return list, in.Err()
}

func TestEveryListRoundTrips(t *testing.T) {
	var e Encoder
	rapid.Check(t, func(t *rapid.T) {
		var list []int64
		for range rapid.IntRange(0, 5).Draw(t, "parts") {
			random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
			level := rapid.Int64().Draw(t, "level")
			slope := rapid.Int64().Draw(t, "slope")
			noise := rapid.IntRange(0, 64).Draw(t, "bits of noise")
			for i := range rapid.Int64Range(1, 600).Draw(t, "length") {
				list = append(list, level+slope*i+int64(random.Uint64()>>(64-noise)))
			}
		}
		if got, err := decode(e.Append(nil, list)); err != nil || !slices.Equal(got, list) {
			t.Fatalf("got %v, %v; want %v", got, err, list)
		}
	})
}

func TestANoisyRampTakesLittleMoreThanItsEntropyAndASteadyListAlmostNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	ramp := make([]int64, 8192)
	steady := make([]int64, 8192)
	for i := range ramp {
		ramp[i] = int64(math.Round(250 + float64(i)/3 + random.NormFloat64()))
		steady[i] = 1772352000000 + 1000*int64(i)
	}
	var e Encoder
	if size := float64(len(e.Append(nil, ramp))) / 8192; size > 0.275 { // the entropy is 0.263
		t.Errorf("the ramp takes %.3f bytes a number", size)
	}
	if size := len(e.Append(nil, steady)); size > 16 {
		t.Errorf("steady times take %d bytes", size)
	}
}

func FuzzOpen(f *testing.F) {
	list := make([]int64, 300)
	for i := range list {
		list[i] = int64(i * i % 5 << (i % 50 / 49 * 20))
	}
	for _, n := range []int{0, 3, 300} {
		f.Add(new(Encoder).Append(nil, list[:n]))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		list, err := decode(data)
		if again, _ := decode(new(Encoder).Append(nil, list)); err == nil && !slices.Equal(again, list) {
			t.Errorf("%v came back as %v", list, again)
		}
	})
}

// Each mode's bytes are part of the store's format. The numbers follow from docs/store-format.md.
func TestTheDocumentedBytes(t *testing.T) {
	for data, want := range map[string][]int64{
		"\x10\x04\x14\x01\x01\x03": {10, 9, 8, 7},
		"\x0d\x03\x14\x03\x06":     {10, 8, 11},
		// From 10, with gain 1, limit 16 and slope 2: residuals of 0, 1 and 50, the last with its sign flipped since
		// 2.5 is rounded up.
		"\x12\x0a\x14\x02\x20\x04\x03\x00\x02\x40\x01\x24": {10, 12, 15, -32},
	} {
		if got, err := decode([]byte(data)); err != nil || !slices.Equal(got, want) {
			t.Errorf("% x gives %v, %v; want %v", data, got, err, want)
		}
	}
}
