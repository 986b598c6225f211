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
	soakTime = flag.Duration("soak", 12*time.Second, "how long the soak run has faults")
	soakSeed = flag.Uint64("seed", 1, "the seed of the soak run's faults")
)

const soakTimeout = 150 * time.Millisecond

// TestSoak has faults throughout. Its first third has kills too; after that one process runs on, so that a leak can grow.
func TestSoak(t *testing.T) {
	t.Parallel()
	t.Logf("-soak %v -seed %d", *soakTime, *soakSeed)
	// With so short a time-out, a simulator that is kept waiting for the processor sees a retry as one of these.
	p := servePlant(t, 2*soakTimeout+50*time.Millisecond, sim.Overlap, sim.ShortPause)
	s := &soak{t: t, plant: p, db: testenv.StartInflux(t), random: rand.New(rand.NewPCG(*soakSeed, 0))}
	central := destination("central", s.db.URL, "")
	s.logger = newLogger(t, "plant-a", p.config(soakTimeout.String()), central)
	s.start()
	s.awaitMetric("device_online", 1)

	s.storm(*soakTime/3, true)
	s.storm(*soakTime/6, false) // lets buffers and caches reach their size
	before := s.level()
	s.storm(*soakTime/2, false)
	after := s.level()
	// A leak stays. A compaction or a redial that was under way does not.
	for tries := 0; after.exceeds(before) && tries < 20; tries++ {
		after = s.level()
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

type soak struct {
	*logger
	t      *testing.T
	plant  *plant
	db     *testenv.Influx
	random *rand.Rand

	faults                atomic.Int64
	busOutages, dbOutages int
}

// storm has about one exchange in six go wrong, a bus cut off at every turn, and InfluxDB down through its middle third
// and now and then besides. It ends with everything mended.
func (s *soak) storm(length time.Duration, kills bool) {
	for _, b := range s.plant.buses {
		b.line.SetFaults(s.chooser(s.random.Uint64()))
	}
	turns, down := max(3, int(length/time.Second)), false
	for turn := range turns {
		if outage := turn*3/turns == 1 || s.random.IntN(8) == 0; outage && !down {
			s.db.Stop()
			s.dbOutages, down = s.dbOutages+1, true
		} else if !outage && down {
			s.db.Start()
			down = false
		}
		mend := s.cut(s.plant.buses[s.random.IntN(len(s.plant.buses))])
		outage := time.Duration(s.random.Int64N(int64(time.Second)))
		if kills && (turn == 0 || s.random.IntN(2) == 0) {
			s.killAfter(outage)
			mend()
			s.plant.replugTerminals(s.t)
			s.start()
			continue
		}
		time.Sleep(outage)
		mend()
		time.Sleep(time.Second - outage)
	}
	for _, b := range s.plant.buses {
		b.line.SetFaults(nil)
	}
	if down {
		s.db.Start()
	}
}

func (s *soak) chooser(seed uint64) func(sim.Request) sim.Fault {
	faults := []sim.Fault{
		{Drop: true}, {Damage: true}, {Truncate: true}, {Foreign: true}, {Noise: []byte("\x00\xff\x02\r\n:")},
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
			if last = none; random.IntN(10) == 0 {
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

// cut takes a bus or an instrument away in one of several ways, and returns what brings it back.
func (s *soak) cut(b *bus) (mend func()) {
	s.busOutages++
	switch way := s.random.IntN(5); {
	case way == 0:
		d := b.instruments[s.random.IntN(len(b.instruments))]
		d.Silence(true)
		return func() { d.Silence(false) }
	case way == 1 && !b.serial():
		b.line.Mute() // the logger has to dial again by itself
		return func() {}
	case way == 2 && !b.serial():
		b.line.ResetNew(true)
		b.line.Reset()
		return func() { b.line.ResetNew(false) }
	}
	b.line.Unplug()
	return func() {
		testenv.Eventually(s.t, "the port of "+b.name+" is free", func() bool { return b.line.Replug() == nil })
	}
}

type level struct{ goroutines, descriptors, mebibytes float64 }

// exceeds leaves room for what opens on first use, such as a second connection to the store.
func (l level) exceeds(before level) bool {
	return l.goroutines > before.goroutines+3 || l.descriptors > before.descriptors+4 || l.mebibytes > before.mebibytes+16
}

// level waits until the service has recovered by itself, and returns the least that it then holds.
func (s *soak) level() level {
	s.awaitDelivery()
	s.awaitMetric("device_online", 1)
	least := level{math.Inf(1), math.Inf(1), math.Inf(1)}
	for range 10 {
		time.Sleep(30 * time.Millisecond)
		least = level{
			min(least.goroutines, s.metric("goroutines")),
			min(least.descriptors, s.metric("process_open_fds")),
			min(least.mebibytes, math.Round(s.metric("process_resident_memory_bytes")/(1<<20))),
		}
	}
	if min(least.goroutines, least.descriptors, least.mebibytes) <= 0 {
		s.t.Fatalf("/metrics lacks a figure: %+v", least)
	}
	return least
}
