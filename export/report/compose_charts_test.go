package report

import (
	"fmt"
	"math"
	"testing"

	"looplog/export/batch"
	"looplog/storage/point"
)

func TestABandInFahrenheitIsDrawnInTheChannelsCelsius(t *testing.T) {
	r := passedRecord(1)
	r.Checks[0].Low = point.Int(1544)
	r.Checks[0].High = point.Value{}
	r.Checks[0].BandUnit = "°F"
	bands := (&composer{record: r}).panels(func(batch.Channel) bool { return true })[0].Bands
	if len(bands) != 1 || math.Abs(bands[0].Low-840) > 1e-9 || !math.IsNaN(bands[0].High) {
		t.Errorf("got %v", bands)
	}
}

func TestABucketsSpikeAndBreakReachTheChart(t *testing.T) {
	var got []float64
	buckets := []batch.Bucket{{Min: 1, Mean: 1, Max: 1.5}, {Min: 1.5, Mean: 2, Max: 9}, {Min: 0, Mean: 3, Max: 3, Break: true}}
	for _, r := range bucketReadings(buckets) {
		got = append(got, r.Value)
	}
	if want := "[1 2 9 2 NaN 3 0 3]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}
