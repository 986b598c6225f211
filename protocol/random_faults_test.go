package protocol_test

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/protocol/line"
)

// randomFault returns up to two faults at once, and none for most exchanges.
func randomFault(random *rand.Rand, p sim.Protocol) (f sim.Fault) {
	for range 2 {
		switch random.IntN(30) {
		case 0, 1:
			f.Echo = sim.Echo(1 + random.IntN(3))
		case 2:
			for range random.IntN(12) {
				f.Noise = append(f.Noise, byte(random.Uint32()>>random.IntN(32)))
			}
		case 3:
			f.Foreign = true
		case 4:
			f.Corrupt = true
		case 5:
			f.Truncate = p != sim.ModbusTCP // with no checksum, nothing could tell its data from the noise after it
		case 6:
			f.Pieces = 1 + random.IntN(5)
		case 7:
			f.Drop = true
		case 8:
			f.Late = 2 * time.Second
		case 9, 10:
			f.Late = time.Duration(random.Int64N(int64(2 * time.Second)))
		case 11:
			f.Reset = random.IntN(4) == 0
		}
	}
	return f
}

func TestNoWrongNumberUnderRandomFaults(t *testing.T) {
	for _, p := range protocols {
		for seed := range uint64(6) {
			t.Run(fmt.Sprint(p, "/", seed), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) { runRandomFaults(t, p, seed) })
			})
		}
	}
}

func runRandomFaults(t *testing.T, p sim.Protocol, seed uint64) {
	const reads = 250
	fx := newFixture(t, p, func(t *testing.T, simLine *sim.Line) line.Settings {
		simtest.Watch(t, simLine, sim.Overlap, sim.ShortPause) // a late reply can run into any request
		return pipeTo(simLine)
	}, 3)

	var mu sync.Mutex
	faults, random := rand.New(rand.NewPCG(seed, 1)), rand.New(rand.NewPCG(seed, 2))
	fx.simLine.SetFaults(func(sim.Request) sim.Fault {
		mu.Lock()
		defer mu.Unlock()
		return randomFault(faults, p)
	})
	failed := 0
	for range reads {
		s := fx.stations[random.IntN(1+int(seed)%3)]
		s.conn.Retries = random.IntN(3)
		if fx.tryRead(s, readKind(random.IntN(4))) != nil {
			failed++
		}
		if random.IntN(5) == 0 {
			time.Sleep(time.Duration(random.Int64N(int64(time.Second))))
		}
	}
	if failed == 0 || failed > reads/3 {
		t.Errorf("%d of %d reads failed", failed, reads)
	}
	fx.simLine.SetFaults(nil)
	time.Sleep(3 * time.Second)
	for _, s := range fx.stations {
		fx.mustRead(s, firstRead, secondRead, longerRead, refusedRead)
	}
}
