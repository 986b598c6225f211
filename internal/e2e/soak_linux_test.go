// This file runs the service under random injected faults, and looks for wrong values, lost scans and leaks.

package e2e

import (
	"flag"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"looplog/internal/sim"
	"looplog/internal/testenv"
)

var (
	soakDuration = flag.Duration("soak", 12*time.Second, "how long the soak run has faults")
	soakSeed     = flag.Uint64("seed", 1, "the seed of the soak run's faults")
)

const soakTimeout = 150 * time.Millisecond

// TestSoak injects faults throughout. Its first third has kills too; after that one process runs on,
// so that a leak can grow.
func TestSoak(t *testing.T) {
	t.Parallel()
	t.Logf("-soak %v -seed %d", *soakDuration, *soakSeed)
	// With so short a timeout, a simulator that is kept waiting for the processor sees a retry as one of these.
	p := servePlant(t, 2*soakTimeout+50*time.Millisecond, sim.Overlap, sim.ShortPause)
	s := &soakTest{t: t, plant: p, db: testenv.StartInflux(t), random: rand.New(rand.NewPCG(*soakSeed, 0))}
	central := influxConfig("central", s.db.URL, "")
	s.logger = newLogger(t, "plant-a", p.config(soakTimeout.String()), central)
	s.start()
	s.awaitMetric("device_online", 1)

	s.injectFaults(*soakDuration/3, true)
	s.injectFaults(*soakDuration/6, false) // lets buffers and caches reach their size
	before := s.measureUsage()
	s.injectFaults(*soakDuration/2, false)
	after := s.measureUsage()
	// A leak stays. A compaction or a redial that was under way does not.
	for tries := 0; after.exceeds(before) && tries < 20; tries++ {
		after = s.measureUsage()
	}
	s.stop()
	s.drain(central)

	t.Logf("%d faulty exchanges, %d bus outages, %d database outages", s.faults.Load(), s.busOutages, s.dbOutages)
	t.Logf("before: %+v; after: %+v", before, after)
	if after.exceeds(before) {
		t.Errorf("the service grew from %+v to %+v", before, after)
	}
	scans := s.checkStore()
	p.checkValues(t, scans)
	want := samplesOf(scans)
	checkEqual(t, "InfluxDB", s.db.Samples("plant-a"), want)
	t.Logf("%d samples compared", len(want))
}

type soakTest struct {
	*logger
	t      *testing.T
	plant  *plant
	db     *testenv.Influx
	random *rand.Rand

	faults                atomic.Int64
	busOutages, dbOutages int
}

// injectFaults makes about one exchange in six fail, disconnects a bus in every round, and stops InfluxDB for the
// middle third and in random other rounds. It ends with everything restored.
func (s *soakTest) injectFaults(duration time.Duration, withKills bool) {
	for _, b := range s.plant.buses {
		b.line.SetFaults(s.newFaultChooser(s.random.Uint64()))
	}
	rounds := max(3, int(duration/time.Second))
	down := false
	for round := range rounds {
		if outage := round*3/rounds == 1 || s.random.IntN(8) == 0; outage && !down {
			s.db.Stop()
			s.dbOutages++
			down = true
		} else if !outage && down {
			s.db.Start()
			down = false
		}
		restore := s.disconnect(s.plant.buses[s.random.IntN(len(s.plant.buses))])
		outage := time.Duration(s.random.Int64N(int64(time.Second)))
		if withKills && (round == 0 || s.random.IntN(2) == 0) {
			s.killAfter(outage)
			restore()
			s.plant.replugTerminals(s.t)
			s.start()
			continue
		}
		time.Sleep(outage)
		restore()
		time.Sleep(time.Second - outage)
	}
	for _, b := range s.plant.buses {
		b.line.SetFaults(nil)
	}
	if down {
		s.db.Start()
	}
}

func (s *soakTest) newFaultChooser(seed uint64) func(sim.Request) sim.Fault {
	faults := []sim.Fault{
		{Drop: true}, {Corrupt: true}, {Truncate: true}, {Foreign: true}, {Noise: []byte("\x00\xff\x02\r\n:")},
		{Echo: sim.EchoWhole}, {Echo: sim.EchoPieces}, {Echo: sim.EchoJoined}, {Pieces: 7}, {Trickle: soakTimeout},
		{Late: soakTimeout * 11 / 10}, {Late: soakTimeout * 3 / 2}, {Late: soakTimeout * 2},
	}
	var mu sync.Mutex // an old connection can still be answering beside a new one
	random := rand.New(rand.NewPCG(seed, 0))
	const none = -1
	last := none
	return func(sim.Request) sim.Fault {
		mu.Lock()
		defer mu.Unlock()
		// A fault often strikes the retry too, which is when a late reply can pass for the next request's.
		if last == none || random.IntN(2) == 0 {
			last = none
			if random.IntN(10) == 0 {
				last = random.IntN(len(faults))
			}
		}
		if last == none {
			return sim.Fault{}
		}
		s.faults.Add(1)
		return faults[last]
	}
}

// disconnect takes a bus or an instrument away in one of several ways, and returns what brings it back.
func (s *soakTest) disconnect(b *bus) (restore func()) {
	s.busOutages++
	switch way := s.random.IntN(5); {
	case way == 0:
		d := b.instruments[s.random.IntN(len(b.instruments))]
		d.SetSilent(true)
		return func() { d.SetSilent(false) }
	case way == 1 && !b.serial():
		b.line.Mute() // the logger has to dial again by itself
		return func() {}
	case way == 2 && !b.serial():
		b.line.ResetNewConnections(true)
		b.line.Reset()
		return func() { b.line.ResetNewConnections(false) }
	}
	b.line.Unplug()
	return func() {
		testenv.Eventually(s.t, "the port of "+b.name+" is free", func() bool { return b.line.Replug() == nil })
	}
}

type resourceUsage struct{ goroutines, descriptors, mebibytes float64 }

// exceeds leaves room for what opens on first use, such as a second connection to the store.
func (u resourceUsage) exceeds(before resourceUsage) bool {
	return u.goroutines > before.goroutines+3 || u.descriptors > before.descriptors+4 || u.mebibytes > before.mebibytes+16
}

// measureUsage waits until the service has recovered by itself,
// and returns the minimum of each resource over ten readings.
func (s *soakTest) measureUsage() resourceUsage {
	s.awaitDelivery()
	s.awaitMetric("device_online", 1)
	lowest := resourceUsage{math.Inf(1), math.Inf(1), math.Inf(1)}
	for range 10 {
		time.Sleep(30 * time.Millisecond)
		lowest = resourceUsage{
			min(lowest.goroutines, s.metric("goroutines")),
			min(lowest.descriptors, s.metric("process_open_fds")),
			min(lowest.mebibytes, math.Round(s.metric("process_resident_memory_bytes")/(1<<20))),
		}
	}
	if min(lowest.goroutines, lowest.descriptors, lowest.mebibytes) <= 0 {
		s.t.Fatalf("/metrics lacks a figure: %+v", lowest)
	}
	return lowest
}
