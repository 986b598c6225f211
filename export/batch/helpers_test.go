package batch

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"looplog/storage"
	"looplog/storage/point"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.nofailfile", "true")
	goleak.VerifyTestMain(m)
}

var t0 = time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC)

func sec(n float64) time.Time { return t0.Add(time.Duration(n * float64(time.Second))) }

func num(text string) point.Value {
	v, err := point.ParseDecimal(text)
	if err != nil {
		panic(err)
	}
	return v
}

// curve makes one point's scans, step apart from t0. A word is a number, true, false, a quality, "-" for no
// sample or "off" for a device that does not answer; "850*10" repeats one, and "[°F]" sets the unit from there on.
func curve(name string, step time.Duration, words string) []point.Scan {
	device, pointName := point.Split(name)
	var scans []point.Scan
	at, unit := t0, celsius
	for word := range strings.FieldsSeq(words) {
		if strings.HasPrefix(word, "[") {
			unit = strings.Trim(word, "[]")
			continue
		}
		word, times, _ := strings.Cut(word+"*1", "*")
		times, _, _ = strings.Cut(times, "*")
		s := point.Sample{Point: pointName, Unit: unit}
		if quality, bad := point.ParseQuality(word); bad {
			s.Quality = quality
		} else if word == "true" || word == "false" {
			s.Value, s.Unit = point.Bool(word == "true"), ""
		} else if word != "-" && word != "off" {
			s.Value = num(word)
		}
		for range num(times).Counts() {
			if word == "off" {
				scans = append(scans, point.Offline(device, "test", at))
			} else if word != "-" {
				scans = append(scans, point.Scan{Device: device, Model: "test", Time: at, Samples: []point.Sample{s}})
			}
			at = at.Add(step)
		}
	}
	return scans
}

func pv(words string) []point.Scan { return curve("oven.pv", time.Second, words) }

func running(words string) []point.Scan { return curve("oven.running", time.Second, words) }

// merge puts curves in time order, with one scan for each device and time.
func merge(curves ...[]point.Scan) []point.Scan {
	all := slices.Concat(curves...)
	slices.SortStableFunc(all, func(a, b point.Scan) int { return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Device, b.Device)) })
	var merged []point.Scan
	for _, s := range all {
		if n := len(merged) - 1; n >= 0 && merged[n].Device == s.Device && merged[n].Time.Equal(s.Time) {
			merged[n].Samples = slices.Concat(merged[n].Samples, s.Samples)
		} else {
			merged = append(merged, s)
		}
	}
	return merged
}

func shift(scans []point.Scan, by time.Duration) []point.Scan {
	for i := range scans {
		scans[i].Time = scans[i].Time.Add(by)
	}
	return scans
}

// run is a batch from t0 that is judged without a store.
type run struct {
	checks       []Check
	maxGap       time.Duration
	batch        Batch // its Start is set for it
	calibrations []Calibration
	events       []point.Event
	scans        []point.Scan
}

func (u run) record() *Record {
	u.batch.Start = Time{t0}
	terms := newTerms(Rule{Name: "oven", Points: []string{"oven.pv"}, MaxGap: cmp.Or(u.maxGap, time.Minute), Checks: u.checks}, u.calibrations, dateOf(t0))
	s := &sheet{Batch: u.batch, terms: &terms}
	var series []storage.Series
	now := t0
	for _, scan := range u.scans {
		now = scan.Time.Add(time.Millisecond)
		for _, sample := range scan.Samples {
			one := storage.Series{Device: scan.Device, Point: sample.Point, Kind: sample.Value.Kind(), Slow: sample.Slow, First: t0, Last: t0}
			if !slices.Contains(series, one) {
				series = append(series, one)
			}
		}
	}
	v := newSurvey(newFrame(s, now, traceClock(u.events), time.UTC), s.terms, series)
	for _, scan := range u.scans {
		if scan.Time.UnixMilli() < v.end {
			v.add(scan)
		}
	}
	r := &Record{Batch: s.public()}
	v.finish(r)
	s.Digest = r.Digest
	r.conclude(s)
	return r
}

func ending(at time.Time) Batch { return Batch{End: Time{at}} }

// plant is a book over a real store, with a clock that the test moves.
type plant struct {
	testing.TB
	*Book
	dir   string
	clock time.Time
}

func newPlant(t testing.TB, rules ...Rule) *plant {
	p := &plant{TB: t, dir: t.TempDir(), clock: t0.Add(24 * time.Hour)}
	p.Book = p.reopen(rules...)
	return p
}

// reopen returns another book on the same folder, as another process would have.
func (p *plant) reopen(rules ...Rule) *Book {
	store, err := storage.Open(p.Context(), p.dir)
	p.ok(err)
	p.Cleanup(func() { store.Close() })
	return NewBook(store, Options{Rules: rules, Zone: time.UTC, Now: func() time.Time { return p.clock }})
}

func (p *plant) ok(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *plant) log(curves ...[]point.Scan) {
	p.Helper()
	p.ok(p.store.Append(p.Context(), merge(curves...), nil))
}

func (p *plant) importScans(scans []point.Scan) {
	p.Helper()
	_, err := p.store.Import(p.Context(), "old.csv", func(yield func(point.Scan, error) bool) {
		for _, s := range scans {
			if !yield(s, nil) {
				return
			}
		}
	})
	p.ok(err)
}

func (p *plant) edits(args ...string) []Edit {
	p.Helper()
	edits, err := ParseEdits(args)
	p.ok(err)
	return edits
}

func (p *plant) add(from, to float64, fields ...string) Batch {
	p.Helper()
	b, err := p.Add(p.Context(), "oven", sec(from), sec(to), p.edits(fields...), Author{})
	p.ok(err)
	return b
}

func (p *plant) record(id string) *Record {
	p.Helper()
	r, err := p.Record(p.Context(), id)
	p.ok(err)
	return r
}

func (p *plant) list(f Filter) []Batch {
	p.Helper()
	batches, err := p.List(p.Context(), f)
	p.ok(err)
	return batches
}

func (p *plant) rebuildAll() []Batch {
	p.Helper()
	batches, err := p.Rebuild(p.Context(), "", time.Time{}, time.Time{})
	p.ok(err)
	return batches
}

// track moves the clock and lets a tracker take one step.
func (p *plant) track(t *Tracker, now time.Time) {
	p.Helper()
	p.clock = now
	p.ok(t.step(p.Context(), p.currentRules()))
}

func (p *plant) tracker() *Tracker { return NewTracker(p.Book, zerolog.Nop()) }

// outline writes batches as "2-9", with "?" after a time that is uncertain and nothing for an open end.
func outline(batches []Batch) string {
	var words []string
	at := func(t Time, uncertain bool) string {
		if t.IsZero() {
			return ""
		}
		return fmt.Sprint(t.Sub(t0).Seconds(), map[bool]string{true: "?"}[uncertain])
	}
	for _, b := range batches {
		words = append(words, at(b.Start, b.StartUncertain)+"-"+at(b.End, b.EndUncertain))
	}
	return strings.Join(words, " ")
}

func soakCheck(least string) Check {
	return Check{Kind: Soak, Low: num("840"), High: num("860"), Min: point.Text(least)}
}

func ovenRule(checks ...Check) Rule {
	return Rule{Name: "oven", When: "oven.running", Debounce: time.Second, Points: []string{"oven.pv"}, MaxGap: 3 * time.Second, Checks: checks}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func with(c Check, change func(*Check)) Check {
	change(&c)
	return c
}

func step(from, to time.Time) point.Event {
	return point.Event{Time: to, Kind: point.EventClockStep, From: from, To: to}
}

const noValue = -999

func expect(t *testing.T, r *Record, verdict Verdict, value float64) {
	t.Helper()
	c, got := r.Checks[0], float64(noValue)
	if c.Value != nil {
		got = *c.Value
	}
	if c.Verdict != verdict || math.Abs(got-value) > 5e-5 {
		t.Errorf("got %s with %v, want %s with %v: %s", c.Verdict, got, verdict, value, c.Reason.En)
	}
	for _, text := range []Text{c.Required, c.Actual, c.Reason, r.Reason} {
		if text.En == "" || text.Zh == "" || strings.Contains(text.En+text.Zh, "%!") {
			t.Errorf("a phrase is incomplete: %q", text)
		}
	}
	if !strings.HasSuffix(c.Reason.En, ".") || !strings.HasSuffix(c.Reason.Zh, "。") {
		t.Errorf("the reason is not a sentence: %q", c.Reason)
	}
}
