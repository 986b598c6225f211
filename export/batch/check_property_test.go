package batch

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"looplog/storage/point"
)

var drawnPoints = []string{"a.pv", "b.pv"}

func drawCheck(t *rapid.T, kind Kind) Check {
	c := Check{Kind: kind, Points: drawnPoints}
	switch kind {
	case Soak:
		minSeconds := rapid.IntRange(0, 15).Draw(t, "min")
		c.Low = num("120")
		c.High = num("122")
		c.Min = point.Text((time.Duration(minSeconds) * time.Second).String())
		if rapid.Bool().Draw(t, "capped") {
			c.Max = time.Duration(minSeconds+rapid.IntRange(1, 15).Draw(t, "max")) * time.Second
		}
	case Limit, MKT:
		c.Low = point.Int(rapid.Int64Range(110, 121).Draw(t, "low"))
		c.High = point.Int(rapid.Int64Range(121, 130).Draw(t, "high"))
		switch rapid.IntRange(0, 2).Draw(t, "sides") {
		case 0:
			c.Low = point.Value{}
		case 1:
			c.High = point.Value{}
		}
	case Ramp:
		c.MaxPerMinute = point.Int(rapid.Int64Range(0, 200).Draw(t, "rate"))
		c.Window = time.Duration(rapid.IntRange(1, 5).Draw(t, "window")) * time.Second
	case F0:
		c.Min = point.Decimal(rapid.Int64Range(1, 99).Draw(t, "minutes"), -2)
	}
	return c
}

// drawScans gives each point a sample a second, in level runs; the second point's are half a second later or not.
func drawScans(t *rapid.T, seconds int) []point.Scan {
	var curves [][]point.Scan
	for i, name := range drawnPoints {
		spec := ""
		for n := 0; n < seconds; {
			length := min(rapid.IntRange(1, 30).Draw(t, "run"), seconds-n)
			level := rapid.SampledFrom([]string{" 121", " 120", " 122", " 119", " 123", " 115", " 128"}).Draw(t, "level")
			spec += level + "*" + point.Int(int64(length)).String()
			n += length
		}
		delay := time.Duration(rapid.IntRange(0, i).Draw(t, "late")) * 500 * time.Millisecond
		curves = append(curves, shift(curve(name, time.Second, spec), delay))
	}
	return merge(curves...)
}

// A verdict on part of the samples must hold for all of them: hiding may make it undetermined and nothing else.
// With max_gap at the scan interval, every sample that is taken away counts as missing.
func TestHidingSamplesNeverTurnsAFailIntoAPass(t *testing.T) {
	for kind := range keysOfKind {
		t.Run(string(kind), func(t *testing.T) {
			seen := map[[2]Verdict]int{}
			rapid.Check(t, func(t *rapid.T) {
				seconds := rapid.IntRange(8, 40).Draw(t, "seconds")
				whole := scenario{
					checks: []Check{drawCheck(t, kind)}, maxGap: time.Second,
					batch: endingAt(sec(float64(seconds))), scans: drawScans(t, seconds),
				}
				truth := whole.record().Checks[0]
				for range 12 {
					part := whole
					part.scans = hideSamples(t, whole.scans)
					got := part.record().Checks[0]
					seen[[2]Verdict{truth.Verdict, got.Verdict}]++
					if truth.Verdict == Undetermined || (got.Verdict != truth.Verdict && got.Verdict != Undetermined) {
						t.Fatalf("all the samples give %s (%s), but part of them %s (%s)",
							truth.Verdict, truth.Reason.En, got.Verdict, got.Reason.En)
					}
				}
			})
			if seen[[2]Verdict{Fail, Undetermined}] == 0 || seen[[2]Verdict{Fail, Fail}] == 0 ||
				seen[[2]Verdict{Pass, Undetermined}] == 0 {
				t.Errorf("the cases drawn were too few to show anything: %v", seen)
			}
		})
	}
}

// hideSamples drops a few runs of one device's scans, or makes their samples bad.
func hideSamples(t *rapid.T, scans []point.Scan) []point.Scan {
	scans = slices.Clone(scans)
	for range rapid.IntRange(1, 3).Draw(t, "holes") {
		from := rapid.IntRange(0, len(scans)-1).Draw(t, "from")
		device := scans[from].Device
		makeBad := rapid.Bool().Draw(t, "spoil")
		for i := range min(rapid.IntRange(1, 20).Draw(t, "length"), len(scans)-from) {
			if s := &scans[from+i]; s.Device == device && makeBad {
				s.Samples = []point.Sample{{Point: "pv", Unit: celsius, Quality: point.OverRange}}
			} else if s.Device == device {
				s.Samples = nil
			}
		}
	}
	return scans
}

// The streaming soak evaluator, which compacts its state, must agree with the definition applied to all the samples.
func TestALongNoisySoakAgreesWithItsDefinition(t *testing.T) {
	const seconds = 8000
	for seed := range uint64(6) {
		random := rand.New(rand.NewPCG(seed, 1))
		var scans []point.Scan
		proven := 0
		longest := 0
		for i := range seconds {
			all := true
			for _, device := range []string{"a", "b"} {
				s := point.Sample{Point: "pv", Value: num("850")}
				switch n := random.IntN(16); {
				case device == "b" && seed%2 == 1 && i > 1000 && i < 7000:
					all = false
					continue
				case n == 0:
					s.Value = point.Value{}
					s.Quality = point.Burnout
					all = false
				case n < 4:
					s.Value = num("800")
					all = false
				}
				scans = append(scans, point.Scan{Device: device, Time: sec(float64(i)), Samples: []point.Sample{s}})
			}
			proven++
			if !all {
				proven = 0
			}
			longest = max(longest, proven-1)
		}
		checks := []Check{modified(soakCheck("1s"), func(c *Check) { c.Points = drawnPoints })}
		r := scenario{checks: checks, maxGap: time.Second, batch: endingAt(sec(seconds)), scans: scans}.record()
		expectFirstCheck(t, r, Pass, float64(longest))
		if n := len(r.Channels[1].Trace); n > 2*traceBuckets {
			t.Errorf("the trace has %d buckets", n)
		}
	}
}
