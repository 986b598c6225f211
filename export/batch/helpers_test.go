// This file holds what the tests share: builders of scans, a batch with no store, and a book over a real one.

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

// curve makes one point's scans, step apart from t0. Each token of spec is a number, true, false, a quality, "-" for no
// sample or "off" for a device that does not answer; "850*10" repeats one, and "[°F]" sets the unit from there on.
func curve(name string, step time.Duration, spec string) []point.Scan {
	device, pointName := point.Split(name)
	var scans []point.Scan
	at := t0
	unit := celsius
	for token := range strings.FieldsSeq(spec) {
		if strings.HasPrefix(token, "[") {
			unit = strings.Trim(token, "[]")
			continue
		}
		token, times, _ := strings.Cut(token+"*1", "*")
		times, _, _ = strings.Cut(times, "*")
		s := point.Sample{Point: pointName, Unit: unit}
		if quality, bad := point.ParseQuality(token); bad {
			s.Quality = quality
		} else if token == "true" || token == "false" {
			s.Value = point.Bool(token == "true")
			s.Unit = ""
		} else if token != "-" && token != "off" {
			s.Value = num(token)
		}
		for range num(times).Counts() {
			if token == "off" {
				scans = append(scans, point.Offline(device, "test", at))
			} else if token != "-" {
				scans = append(scans, point.Scan{Device: device, Model: "test", Time: at, Samples: []point.Sample{s}})
			}
			at = at.Add(step)
		}
	}
	return scans
}

func pv(spec string) []point.Scan { return curve("oven.pv", time.Second, spec) }

func running(spec string) []point.Scan { return curve("oven.running", time.Second, spec) }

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

// scenario is a batch from t0 that is judged without a store.
type scenario struct {
	checks       []Check
	maxGap       time.Duration
	batch        Batch // record sets its Start
	calibrations []Calibration
	events       []point.Event
	scans        []point.Scan
}

func (s scenario) record() *Record {
	s.batch.Start = Time{t0}
	rule := Rule{Name: "oven", Points: []string{"oven.pv"}, MaxGap: cmp.Or(s.maxGap, time.Minute), Checks: s.checks}
	snapshot := newRuleSnapshot(rule, s.calibrations, dateOf(t0))
	state := &batchState{Batch: s.batch, snapshot: &snapshot}
	var series []storage.Series
	now := t0
	for _, scan := range s.scans {
		now = scan.Time.Add(time.Millisecond)
		for _, sample := range scan.Samples {
			candidate := storage.Series{
				Device: scan.Device, Point: sample.Point, Kind: sample.Value.Kind(), Slow: sample.Slow, First: t0, Last: t0,
			}
			if !slices.Contains(series, candidate) {
				series = append(series, candidate)
			}
		}
	}
	rb := newRecordBuilder(newTimeframe(state, now, newClockHistory(s.events), time.UTC), state.snapshot, series)
	for _, scan := range s.scans {
		if scan.Time.UnixMilli() < rb.end {
			rb.addScan(scan)
		}
	}
	r := &Record{Batch: state.toBatch()}
	rb.finish(r)
	state.Digest = r.Digest
	r.setVerdict(state)
	return r
}

func endingAt(at time.Time) Batch { return Batch{End: Time{at}} }

// fixture is a book over a real store, with a clock that the test moves.
type fixture struct {
	testing.TB
	*Book
	dir   string
	clock time.Time
}

func newFixture(t testing.TB, rules ...Rule) *fixture {
	f := &fixture{TB: t, dir: t.TempDir(), clock: t0.Add(24 * time.Hour)}
	f.Book = f.reopen(rules...)
	return f
}

// reopen returns another book on the same folder, as another process would have.
func (f *fixture) reopen(rules ...Rule) *Book {
	store, err := storage.Open(f.Context(), f.dir)
	f.must(err)
	f.Cleanup(func() { store.Close() })
	return NewBook(store, Options{Rules: rules, Zone: time.UTC, Now: func() time.Time { return f.clock }})
}

func (f *fixture) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *fixture) appendScans(curves ...[]point.Scan) {
	f.Helper()
	f.must(f.store.Append(f.Context(), merge(curves...), nil))
}

func (f *fixture) importScans(scans []point.Scan) {
	f.Helper()
	_, err := f.store.Import(f.Context(), "old.csv", func(yield func(point.Scan, error) bool) {
		for _, s := range scans {
			if !yield(s, nil) {
				return
			}
		}
	})
	f.must(err)
}

func (f *fixture) edits(args ...string) []Edit {
	f.Helper()
	edits, err := ParseEdits(args)
	f.must(err)
	return edits
}

func (f *fixture) addBatch(from, to float64, fields ...string) Batch {
	f.Helper()
	b, err := f.Add(f.Context(), "oven", sec(from), sec(to), f.edits(fields...), Author{})
	f.must(err)
	return b
}

func (f *fixture) record(id string) *Record {
	f.Helper()
	r, err := f.Record(f.Context(), id)
	f.must(err)
	return r
}

func (f *fixture) list(filter Filter) []Batch {
	f.Helper()
	batches, err := f.List(f.Context(), filter)
	f.must(err)
	return batches
}

func (f *fixture) rebuildAll() []Batch {
	f.Helper()
	batches, err := f.Rebuild(f.Context(), "", time.Time{}, time.Time{})
	f.must(err)
	return batches
}

// stepTracker moves the clock and lets a tracker take one step.
func (f *fixture) stepTracker(t *Tracker, now time.Time) {
	f.Helper()
	f.clock = now
	f.must(t.step(f.Context(), f.currentRules()))
}

func (f *fixture) newTracker() *Tracker { return NewTracker(f.Book, zerolog.Nop()) }

// formatPeriods writes batches as "2-9", with "?" after a time that is uncertain and nothing for an open end.
func formatPeriods(batches []Batch) string {
	var periods []string
	at := func(t Time, uncertain bool) string {
		if t.IsZero() {
			return ""
		}
		return fmt.Sprint(t.Sub(t0).Seconds(), map[bool]string{true: "?"}[uncertain])
	}
	for _, b := range batches {
		periods = append(periods, at(b.Start, b.StartUncertain)+"-"+at(b.End, b.EndUncertain))
	}
	return strings.Join(periods, " ")
}

func soakCheck(minLength string) Check {
	return Check{Kind: Soak, Low: num("840"), High: num("860"), Min: point.Text(minLength)}
}

func ovenRule(checks ...Check) Rule {
	return Rule{
		Name: "oven", When: "oven.running", Debounce: time.Second,
		Points: []string{"oven.pv"}, MaxGap: 3 * time.Second, Checks: checks,
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func modified(c Check, change func(*Check)) Check {
	change(&c)
	return c
}

func clockStep(from, to time.Time) point.Event {
	return point.Event{Time: to, Kind: point.EventClockStep, From: from, To: to}
}

const noValue = -999

func expectFirstCheck(t *testing.T, r *Record, verdict Verdict, value float64) {
	t.Helper()
	c := r.Checks[0]
	got := float64(noValue)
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
