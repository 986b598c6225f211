// This file holds the helpers that fill a store and run a forwarder.

package influx

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"looplog/internal/testenv"
	"looplog/storage"
	"looplog/storage/point"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const site = "plant-a"

var t0 = time.UnixMilli(1772352000042)

func newStore(t testing.TB) *storage.Store {
	t.Helper()
	store, err := storage.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	return store
}

func appendScans(t testing.TB, store *storage.Store, scans ...point.Scan) {
	t.Helper()
	if err := store.Append(t.Context(), scans, nil); err != nil {
		t.Fatal(err)
	}
}

func numberSample(name string, tenths int64) point.Sample {
	return point.Sample{Point: name, Unit: "°C", Value: point.Decimal(tenths, -1)}
}

func boolSample(name string, on bool) point.Sample {
	return point.Sample{Point: name, Value: point.Bool(on)}
}

// makeScans returns n scans of an oven and of a recorder, a second apart, beginning with the given one.
func makeScans(first, n int) (all []point.Scan) {
	for i := first; i < first+n; i++ {
		at := t0.Add(time.Duration(i) * time.Second)
		second := numberSample("ch2.pv", int64(-i))
		if i%7 == 3 {
			second = point.Sample{Point: "ch2.pv", Unit: "°C", Quality: point.Burnout}
		}
		all = append(all,
			point.Scan{Device: "oven1", Model: "m", Time: at, Samples: []point.Sample{
				boolSample("online", true), numberSample("pv", int64(250+i)), numberSample("sp", 8500),
			}},
			point.Scan{Device: "rec1", Model: "m", Time: at, Samples: []point.Sample{
				numberSample("ch1.pv", int64(i)), boolSample("ch1.alarm1", i%2 == 1), second,
			}})
	}
	return all
}

func storedSamples(t testing.TB, store *storage.Store) testenv.Samples {
	t.Helper()
	samples := testenv.Samples{}
	for scan, err := range store.Scans(t.Context(), storage.Query{}) {
		if err != nil {
			t.Fatal(err)
		}
		samples.AddSamples(scan)
	}
	return samples
}

func configFor(url string) Config {
	var c Config
	c.SetDefaults()
	c.URL = url
	c.Org = "org"
	c.Bucket = testenv.InfluxBucket
	return c
}

func drain(t testing.TB, c Config, store *storage.Store) Status {
	t.Helper()
	f := NewForwarder(c, site, store, nil, zerolog.Nop())
	if err := f.Drain(t.Context(), func(Progress) {}); err != nil {
		t.Fatal(err)
	}
	return f.Status()
}

// startForwarder runs a forwarder with a hundredth of its interval, until stop is called or the test ends.
func startForwarder(t testing.TB, f *Forwarder) (stop func()) {
	f.interval /= 100
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { f.Run(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func waitCaughtUp(t testing.TB, f *Forwarder) {
	t.Helper()
	testenv.Eventually(t, "the backlog is sent", func() bool {
		s := f.Status()
		return s.Backlog == 0 && s.Error == "" && !s.LastSuccess.IsZero()
	})
}

func refusalEvents(t testing.TB, store *storage.Store) (refusals []point.Event) {
	t.Helper()
	events, err := store.Events(t.Context(), storage.EventQuery{})
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range events {
		if e.Kind == point.EventDataRefused {
			refusals = append(refusals, e)
		}
	}
	return refusals
}
