package chart

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"looplog/export/report/drawing"
)

var (
	start   = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	dayAxis = newTimeAxis(start, start.Add(day), time.UTC, 0, 480)
)

func everySecond(value func(second int) float64) []Reading {
	readings := make([]Reading, 86400)
	for i := range readings {
		readings[i] = Reading{Milli: start.UnixMilli() + int64(i)*1000, Value: value(i)}
	}
	return readings
}

func TestOneOutlierInADayIsDrawn(t *testing.T) {
	y := newValueAxis(0, 1000, 0, 200)
	readings := everySecond(func(s int) float64 { return 850 + map[int]float64{40001: 100, 40002: -700}[s] })
	drawn := joinColumns(downsample(readings, dayAxis), y)
	if len(drawn) != 1 || len(drawn[0]) > 10 {
		t.Fatalf("a level day with a spike and a dip became %v", drawn)
	}
	for _, want := range []float64{950, 150} {
		if !slices.ContainsFunc(drawn[0], func(p drawing.Point) bool { return p.Y == y.at(want) && math.Abs(p.X-222.2) < 0.1 }) {
			t.Errorf("%v is not in %v", want, drawn)
		}
	}
}

func TestNoLineCrossesAGapAndALoneReadingShows(t *testing.T) {
	drawn := joinColumns(downsample(everySecond(func(s int) float64 {
		if s > 18000 && s < 36000 && s != 27000 {
			return math.NaN()
		}
		return 850
	}), dayAxis), newValueAxis(0, 1000, 0, 200))
	var got []float64
	for _, line := range drawn {
		got = append(got, math.Round(2*line[0].X)/2, math.Round(2*line[len(line)-1].X)/2)
	}
	if want := []float64{0, 100, 149.5, 150.5, 200, 480}; !slices.Equal(got, want) {
		t.Errorf("the lines end at %v, want %v", got, want)
	}
}

func TestASpikeAmongManyTracesCarriesItsOwnNumber(t *testing.T) {
	var panel Panel
	for n := 1; n <= 24; n++ {
		panel.Traces = append(panel.Traces, Trace{Number: n, Readings: everySecond(func(s int) float64 {
			if n == 7 && s == 43200 {
				return 950
			}
			return 850
		})})
	}
	d := Chart{From: start, To: start.Add(day), Zone: time.UTC, Panels: []Panel{panel}}.Draw(510, 300)
	var tags []string
	for i, s := range d.Shapes {
		if _, ok := s.(drawing.Disc); ok {
			tags = append(tags, d.Shapes[i+1].(drawing.Label).Text)
		}
	}
	if !slices.Equal(tags, []string{"7"}) {
		t.Errorf("got the tags %v", tags)
	}
}

func TestTicksKeepToTheLocalClockAcrossSummerTime(t *testing.T) {
	for _, c := range []struct {
		zone, from string
		span       time.Duration
		want       string
	}{
		{"Europe/Berlin", "2026-03-28T20:10:00Z", 14 * time.Hour, "22:00 00:00 04:00 06:00 08:00 10:00 12:00"},
		{"Europe/Berlin", "2026-10-24T22:10:00Z", 6 * time.Hour, "01:00 02:00 02:00 03:00 04:00 05:00"},
		{"Asia/Kathmandu", "2026-03-01T00:00:00Z", 4 * time.Hour, "06:00 06:30 07:00 07:30 08:00 08:30 09:00 09:30"},
	} {
		zone, err := time.LoadLocation(c.zone)
		if err != nil {
			t.Fatal(err)
		}
		from, _ := time.Parse(time.RFC3339, c.from)
		var got []string
		for _, tick := range newTimeAxis(from, from.Add(c.span), zone, 0, 480).ticks {
			got = append(got, tick.Format("15:04"))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %v, want %s", c.zone, got, c.want)
		}
	}
}

func TestEveryValueOnTheAxisIsLabelledAsItself(t *testing.T) {
	for _, c := range []struct {
		least, most float64
		want        string
	}{
		{838, 862, "840 850 860"}, {-0.004, 0.003, "-0.004 -0.002 0 0.002"}, {25, 25, "24.0 24.5 25.0 25.5 26.0"},
	} {
		y := newValueAxis(c.least, c.most, 0, 70)
		var got []string
		for _, tick := range y.ticks() {
			got = append(got, y.formatTick(tick))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%v to %v: got %v, want %s", c.least, c.most, got, c.want)
		}
	}
}

func TestAnyPeriodAndAnyValuesStayInsideTheDrawing(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for trial := range 300 {
		length := int64(math.Pow(10, random.Float64()*14)) - 1 // up to three thousand years, as after a clock step
		at := func() time.Time { return time.UnixMilli(start.UnixMilli() + random.Int64N(length+1)) }
		size := math.Pow10(random.IntN(30) - 15)
		centre := math.Pow10(random.IntN(20)-5) * float64(random.IntN(3)-1)
		trace := Trace{Number: trial + 1}
		for range random.IntN(20) {
			trace.Readings = append(trace.Readings, Reading{at().UnixMilli(), centre + size*random.NormFloat64()})
		}
		slices.SortFunc(trace.Readings, func(a, b Reading) int { return time.UnixMilli(a.Milli).Compare(time.UnixMilli(b.Milli)) })
		spans := []Span{{From: start.Add(-day), To: at()}, {From: at(), To: at()}}
		panel := Panel{Traces: []Trace{trace}, Gaps: spans, Bands: []Band{{Low: math.NaN(), High: centre, Shaded: true}}[:trial%2]}
		d := Chart{
			From: start, To: time.UnixMilli(start.UnixMilli() + length), Zone: time.UTC,
			Panels: []Panel{panel}, Lanes: []Lane{{Mark: Gap, Spans: spans}},
		}.Draw(510, 200)
		for _, s := range d.Shapes {
			path, _ := s.(drawing.Path)
			for _, p := range slices.Concat(path.Lines...) {
				if inside := p.X >= 0 && p.X <= d.Width && p.Y >= 0 && p.Y <= d.Height; !inside {
					t.Fatalf("trial %d draws at %v", trial, p)
				}
			}
		}
	}
}
