package web

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"looplog/storage/point"
)

// formatTrend writes a trend's buckets as their means, with | for a gap and a quality or ? for no value.
func formatTrend(t trend) string {
	var parts []string
	for _, b := range t.Buckets {
		if b.Gap {
			parts = append(parts, "|")
		}
		switch {
		case b.Mean != nil:
			parts = append(parts, fmt.Sprintf("%.1f", *b.Mean))
		case b.Quality != point.Good:
			parts = append(parts, b.Quality.String())
		default:
			parts = append(parts, "?")
		}
	}
	return strings.Join(parts, " ")
}

func TestBucketsAgreeWithTheSamplesAtEveryZoom(t *testing.T) {
	fx := newFixture(t)
	random := rand.New(rand.NewPCG(1, 2))
	stored := ovenScans(morning, 7*time.Second, 3000, func(int) int64 { return random.Int64N(20000) - 10000 })
	fx.append(stored...)
	for _, n := range []int{1, 7, 100, 2999, 3000} {
		got := getJSON[trend](fx, fmt.Sprintf("trend?point=oven1.pv&from=&to=&buckets=%d", n))
		total := 0
		if len(got.Buckets) > n || (got.BucketSeconds == 0) != (n == 3000) || got.Unit != "°C" || got.Decimals != 1 {
			t.Fatalf("%d buckets: got %d of %v s, in %s with %d decimals", n, len(got.Buckets), got.BucketSeconds, got.Unit, got.Decimals)
		}
		for _, b := range got.Buckets {
			var values []float64
			sum := 0.0
			for _, scan := range stored[total : total+int(b.Count)] {
				values = append(values, scan.Samples[1].Value.Float())
				sum += scan.Samples[1].Value.Float()
			}
			diff := *b.Mean - sum/float64(b.Count)
			if *b.Min != slices.Min(values) || *b.Max != slices.Max(values) || diff*diff > 1e-12 || b.Gap {
				t.Fatalf("%d buckets: got %v %v %v (gap: %v) for %v", n, *b.Min, *b.Mean, *b.Max, b.Gap, values)
			}
			total += int(b.Count)
		}
		if total != len(stored) {
			t.Errorf("%d buckets hold %d samples of %d", n, total, len(stored))
		}
	}
}

func TestMissingDataIsAGapAndNeverAValue(t *testing.T) {
	at := func(seconds int) time.Time { return morning.Add(time.Duration(seconds) * time.Second) }
	run := func(from, every, n int) []point.Scan {
		return ovenScans(at(from), time.Duration(every)*time.Second, n, func(int) int64 { return 10 })
	}
	for name, c := range map[string]struct {
		scans   []point.Scan
		buckets int
		want    string
	}{
		"the logger was stopped": {
			slices.Concat(run(0, 1, 3), run(60, 1, 3)),
			100, "1.0 1.0 1.0 | 1.0 1.0 1.0",
		},
		"the same, zoomed out": {
			slices.Concat(run(0, 1, 40), run(60, 1, 40)),
			5, "1.0 1.0 | 1.0 1.0",
		},
		"one scan went unanswered": {
			slices.Concat(run(0, 1, 2), []point.Scan{point.Offline("oven1", "shimaden-fp93", at(2))}, run(3, 1, 2)),
			100, "1.0 1.0 | 1.0 1.0",
		},
		"a sensor burnt out": {
			slices.Concat(run(0, 1, 1), []point.Scan{withBadPV(ovenScan(at(1), 0), point.Burnout)}, run(2, 1, 1)),
			100, "1.0 burnout 1.0",
		},
		"a whole bucket is bad": {
			slices.Concat(run(0, 1, 50), []point.Scan{withBadPV(ovenScan(at(50), 0), point.Burnout)}),
			2, "1.0 ?",
		},
		"a slow schedule is no gap": {
			run(0, 30, 4),
			100, "1.0 1.0 1.0 1.0",
		},
		"nor is a change of schedule": {
			slices.Concat(run(0, 1, 6), run(15, 10, 6)),
			100, strings.Repeat("1.0 ", 11) + "1.0",
		},
		"two samples give no usual spacing": {
			slices.Concat(run(0, 1, 1), run(90, 1, 1)),
			100, "1.0 | 1.0",
		},
	} {
		t.Run(name, func(t *testing.T) {
			fx := newFixture(t)
			fx.append(c.scans...)
			path := fmt.Sprintf("trend?point=oven1.pv&from=2025-03-01+08:00&to=2025-03-01+08:01:40&buckets=%d", c.buckets)
			if got := formatTrend(getJSON[trend](fx, path)); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestTimesAreReadAsOnTheCommandLine(t *testing.T) {
	fx := newFixture(t)
	fx.append(ovenScans(morning, time.Minute, 4, func(i int) int64 { return int64(10 * i) })...)
	for period, want := range map[string]string{
		"": "0.0 1.0 2.0 3.0",
		"from=2025-03-01+08:01&to=2025-03-01T00:04:00Z": "1.0 2.0 3.0",
		"to=2025-03-01T08:03:00%2B08:00":                "0.0 1.0 2.0",
		"to=2025-03-01T08:03:00+08:00":                  "0.0 1.0 2.0",
		"from=1970-01-01&to=9999-01-01":                 "0.0 1.0 2.0 3.0",
		"from=-2h":                                      "",
		"to=2020-01-01":                                 "",
	} {
		if got := formatTrend(getJSON[trend](fx, "trend?point=oven1.pv&"+period)); got != want {
			t.Errorf("%s: got %q, want %q", period, got, want)
		}
	}
}

func TestASettingHoldsFromBeforeThePeriodUntilTheLastScan(t *testing.T) {
	fx := newFixture(t)
	setting := func(at time.Time, value point.Value, name string) point.Scan {
		return point.Scan{Device: "oven1", Model: "shimaden-fp93", Time: at, Samples: []point.Sample{
			{Point: name, Value: value, Slow: true},
		}}
	}
	last := morning.Add(2 * time.Hour)
	fx.append(setting(morning.AddDate(0, -1, 0), point.Int(120), "pid1_i"), setting(morning, point.Text("FP93"), "model"),
		setting(morning.Add(time.Hour), point.Int(90), "pid1_i"), ovenScan(last, 1))
	got := getJSON[trend](fx, "trend?point=oven1.pid1_i&from=2025-03-01&to=2025-03-02")
	if formatTrend(got) != "120.0 90.0" || !got.HeldUntil.Equal(last) || got.Buckets[0].Count != 0 {
		t.Errorf("got %s until %v", formatTrend(got), got.HeldUntil.Time)
	}
	if got := formatTrend(getJSON[trend](fx, "trend?point=oven1.pid1_i&from=2025-03-02&to=2025-03-03")); got != "" {
		t.Errorf("after the last scan: got %s", got)
	}
	fx.wantContains(fx.wantStatus(http.StatusBadRequest, "GET /api/v1/trend?point=oven1.model", "").body, "holds text")
}

func TestImportedDataAndAnotherUnitAreMarkedAndNeverAveragedIn(t *testing.T) {
	fx := newFixture(t)
	old := ovenScans(morning, time.Second, 10, func(int) int64 { return 2120 })
	for i := range old {
		old[i].Imported = true
		old[i].Samples[1].Unit = "°F"
	}
	fx.append(append(old, ovenScans(morning.Add(10*time.Second), time.Second, 10, func(int) int64 { return 1000 })...)...)
	got := getJSON[trend](fx, "trend?point=oven1.pv&buckets=1")
	if len(got.Buckets) != 2 || got.Unit != "°C" {
		t.Fatalf("got %s in %s", formatTrend(got), got.Unit)
	}
	for _, b := range got.Buckets {
		if *b.Mean != map[string]float64{"°F": 212, "°C": 100}[b.Unit] || b.Imported != (b.Unit == "°F") {
			t.Errorf("got %v %s, imported: %v", *b.Mean, b.Unit, b.Imported)
		}
	}
	points := getJSON[pointList](fx, "points").Points
	pv := points[slices.IndexFunc(points, func(sp storedPoint) bool { return sp.Name == "oven1.pv" })]
	if len(points) != 6 || !pv.Imported || !pv.First.Equal(morning) {
		t.Errorf("got %d points, with %+v", len(points), pv)
	}
}
