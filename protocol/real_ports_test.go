// This file tests the protocols in real time, on sockets and pseudo-terminals.

package protocol_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"runtime"
	"testing"
	"time"

	"looplog/internal/sim"
	"looplog/internal/testenv"
	"looplog/protocol/line"
)

// longTimeout is a timeout that a loaded machine does not reach.
const longTimeout = 20 * time.Second

// onRealPorts runs a test in real time, for each protocol on a socket and on a pseudo-terminal.
func onRealPorts(t *testing.T, test func(*testing.T, *fixture, *station)) {
	for name, serve := range map[string]transport{"tcp": onTCP, "serial": onPTY} {
		for _, p := range protocols {
			t.Run(name+"/"+string(p), func(t *testing.T) {
				t.Parallel()
				fx := newFixture(t, p, serve, 1)
				fx.stations[0].conn.Timeout = longTimeout
				fx.mustRead(fx.stations[0], longerRead)
				test(t, fx, fx.stations[0])
			})
		}
	}
}

func TestRealPortsWithFaults(t *testing.T) {
	onRealPorts(t, func(_ *testing.T, fx *fixture, s *station) {
		for _, f := range []sim.Fault{
			{}, {Echo: sim.EchoPieces}, {Echo: sim.EchoJoined, Foreign: true}, {Pieces: 3, Noise: []byte{0, 0xFF}},
		} {
			fx.injectAlways(f)
			fx.mustRead(s, firstRead, secondRead, refusedRead)
		}
	})
}

// The late reply is still in the system's buffer long after it has expired, and must not be accepted.
func TestStaleInputIsDrained(t *testing.T) {
	onRealPorts(t, func(_ *testing.T, fx *fixture, s *station) {
		s.conn.Timeout = 30 * time.Millisecond
		fx.inject(sim.Fault{Late: 60 * time.Millisecond})
		_ = fx.tryRead(s, firstRead)
		time.Sleep(300 * time.Millisecond)
		s.conn.Timeout = longTimeout
		fx.mustRead(s, secondRead)
	})
}

func TestCancelInterruptsARealRead(t *testing.T) {
	onRealPorts(t, func(t *testing.T, fx *fixture, s *station) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		fx.simLine.SetFaults(func(sim.Request) sim.Fault {
			cancel()
			return sim.Fault{Drop: true}
		})
		var err error
		if took := timeOf(func() { _, err = s.read(ctx, firstRead) }); !errors.Is(err, context.Canceled) || took > longTimeout/2 {
			t.Errorf("got %v after %v", err, took)
		}
		fx.injectAlways(sim.Fault{})
		fx.mustRead(s, longerRead)
	})
}

func TestReplyToTheLineBeforeAReload(t *testing.T) {
	fx := newFixture(t, sim.ModbusRTU, onPTY, 1)
	s := fx.stations[0]
	s.conn.Timeout = longTimeout
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	fx.simLine.SetFaults(func(sim.Request) sim.Fault {
		cancel()
		return sim.Fault{Late: 300 * time.Millisecond}
	})
	_, _ = s.read(ctx, firstRead)
	fx.line.Close()
	fx.connect()
	fx.mustRead(s, secondRead)
}

func TestUnplugAndReplug(t *testing.T) {
	onRealPorts(t, func(t *testing.T, fx *fixture, s *station) {
		gone := map[bool]line.Cause{true: line.Refused, false: line.Missing}[line.IsNetwork(fx.settings.Port)]
		s.conn.Timeout = time.Second
		fx.simLine.Unplug()
		wantCause(t, fx.tryRead(s, firstRead), gone)
		fx.line.Close()
		wantCause(t, fx.line.Open(t.Context()), gone) // as when it is missing at start
		if err := fx.simLine.Replug(); err != nil {
			t.Skip("the port was taken meanwhile:", err)
		}
		testenv.Eventually(t, "an answer", func() bool { return fx.tryRead(s, longerRead) == nil })
		if fx.line.Openings() != 2 {
			t.Errorf("opened %d times", fx.line.Openings())
		}
	})
}

func TestLinkPointedAtAnotherAdapter(t *testing.T) {
	fx, other := newFixture(t, sim.ModbusRTU, onPTY, 1), newFixture(t, sim.ModbusRTU, onPTY, 1)
	s := fx.stations[0]
	s.conn.Timeout = longTimeout
	fx.mustRead(s, firstRead)
	s.SetSilent(true)
	if err := os.Rename(other.settings.Port, fx.settings.Port); err != nil {
		t.Fatal(err)
	}
	s.conn.Timeout = 10 * time.Millisecond
	wantCause(t, fx.tryRead(s, firstRead), line.Silence)
	s.conn.Timeout = longTimeout
	fx.mustRead(s, longerRead)
}

func TestChangeOfLineSettings(t *testing.T) {
	fx := newFixture(t, sim.Shimaden, func(t *testing.T, simLine *sim.Line) line.Settings {
		simLine.DeviceBaud = 19200
		return onPTY(t, simLine)
	}, 1)
	s := fx.stations[0]
	s.conn.Timeout = 20 * time.Millisecond
	wantCause(t, fx.tryRead(s, firstRead), line.Silence)
	s.conn.Timeout = longTimeout
	for _, format := range []string{"7E1", "8E1", "8O2", "8N1", "7E1"} {
		if err := fx.line.Configure(19200, format); err != nil {
			t.Fatal(err)
		}
		fx.mustRead(s, longerRead)
	}
	if fx.line.Openings() != 1 {
		t.Errorf("opened %d times", fx.line.Openings())
	}
	for range 2 { // a pseudo-terminal may refuse 7E1 only when nothing else changes
		fx.line.Close()
		fx.mustRead(s, firstRead)
	}
}

func countDescriptors() int {
	open, _ := os.ReadDir("/proc/self/fd") // none are counted on other systems
	return len(open)
}

func TestAlwaysReconnectsAndLeaksNothing(t *testing.T) {
	fx := newFixture(t, sim.ModbusTCP, onTCP, 1)
	s := fx.stations[0]
	s.conn.Timeout = longTimeout
	fx.mustRead(s, firstRead)
	files := countDescriptors()
	goroutines := runtime.NumGoroutine()
	random := rand.New(rand.NewPCG(9, 9))
	for range 200 {
		switch n := random.IntN(40); {
		case n == 0: // seldom, since a refusal is cached for a while
			fx.simLine.Unplug()
			wantCause(t, fx.tryRead(s, firstRead), line.Refused)
			testenv.Eventually(t, "the port to be free", func() bool { return fx.simLine.Replug() == nil })
		case n < 20:
			fx.simLine.ResetNewConnections(true)
			fx.simLine.Reset()
			wantCause(t, fx.tryRead(s, firstRead), line.Lost)
			fx.simLine.ResetNewConnections(false)
		default:
			fx.injectAlways(sim.Fault{Reset: true})
			wantCause(t, fx.tryRead(s, firstRead), line.Lost)
			fx.injectAlways(sim.Fault{})
		}
		testenv.Eventually(t, "an answer", func() bool { return fx.tryRead(s, secondRead) == nil })
	}
	testenv.Eventually(t, "descriptors and goroutines to be level", func() bool {
		return countDescriptors() <= files && runtime.NumGoroutine() <= goroutines
	})
}
