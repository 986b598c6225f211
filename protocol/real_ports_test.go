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

// patient is a time-out that a loaded machine does not reach.
const patient = 20 * time.Second

// onRealPorts runs a test in real time, for each protocol on a socket and on a pseudo-terminal.
func onRealPorts(t *testing.T, test func(*testing.T, *rig, *station)) {
	for name, serve := range map[string]medium{"tcp": onTCP, "serial": onTerminal} {
		for _, p := range protocols {
			t.Run(name+"/"+string(p), func(t *testing.T) {
				t.Parallel()
				r := newRig(t, p, serve, 1)
				r.stations[0].conn.Timeout = patient
				r.must(r.stations[0], longer)
				test(t, r, r.stations[0])
			})
		}
	}
}

func TestRealPortsWithFaults(t *testing.T) {
	onRealPorts(t, func(_ *testing.T, r *rig, s *station) {
		for _, f := range []sim.Fault{{}, {Echo: sim.EchoPieces}, {Echo: sim.EchoJoined, Foreign: true}, {Pieces: 3, Noise: []byte{0, 0xFF}}} {
			r.always(f)
			r.must(s, first, second, refused)
		}
	})
}

// The late reply lies in the system's buffer when its time is long over, and must still not be taken.
func TestStaleInputIsDrained(t *testing.T) {
	onRealPorts(t, func(_ *testing.T, r *rig, s *station) {
		s.conn.Timeout = 30 * time.Millisecond
		r.injectText(sim.Fault{Late: 60 * time.Millisecond})
		_ = r.try(s, first)
		time.Sleep(300 * time.Millisecond)
		s.conn.Timeout = patient
		r.must(s, second)
	})
}

func TestCancelInterruptsARealRead(t *testing.T) {
	onRealPorts(t, func(t *testing.T, r *rig, s *station) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		r.far.SetFaults(func(sim.Request) sim.Fault {
			cancel()
			return sim.Fault{Drop: true}
		})
		var err error
		if took := timed(func() { _, err = s.ask(ctx, first) }); !errors.Is(err, context.Canceled) || took > patient/2 {
			t.Errorf("got %v after %v", err, took)
		}
		r.always(sim.Fault{})
		r.must(s, longer)
	})
}

func TestReplyToTheLineBeforeAReload(t *testing.T) {
	r := newRig(t, sim.ModbusRTU, onTerminal, 1)
	s := r.stations[0]
	s.conn.Timeout = patient
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r.far.SetFaults(func(sim.Request) sim.Fault {
		cancel()
		return sim.Fault{Late: 300 * time.Millisecond}
	})
	_, _ = s.ask(ctx, first)
	r.line.Close()
	r.connect()
	r.must(s, second)
}

func TestUnplugAndReplug(t *testing.T) {
	onRealPorts(t, func(t *testing.T, r *rig, s *station) {
		gone := map[bool]line.Cause{true: line.Refused, false: line.Missing}[line.IsNetwork(r.settings.Port)]
		s.conn.Timeout = time.Second
		r.far.Unplug()
		wantCause(t, r.try(s, first), gone)
		r.line.Close()
		wantCause(t, r.line.Open(t.Context()), gone) // as when it is missing at start
		if err := r.far.Replug(); err != nil {
			t.Skip("the port was taken meanwhile:", err)
		}
		testenv.Eventually(t, "an answer", func() bool { return r.try(s, longer) == nil })
		if r.line.Openings() != 2 {
			t.Errorf("opened %d times", r.line.Openings())
		}
	})
}

func TestLinkPointedAtAnotherAdapter(t *testing.T) {
	r, other := newRig(t, sim.ModbusRTU, onTerminal, 1), newRig(t, sim.ModbusRTU, onTerminal, 1)
	s := r.stations[0]
	s.conn.Timeout = patient
	r.must(s, first)
	s.Silence(true)
	if err := os.Rename(other.settings.Port, r.settings.Port); err != nil {
		t.Fatal(err)
	}
	s.conn.Timeout = 10 * time.Millisecond
	wantCause(t, r.try(s, first), line.Silence)
	s.conn.Timeout = patient
	r.must(s, longer)
}

func TestChangeOfLineSettings(t *testing.T) {
	r := newRig(t, sim.Shimaden, func(t *testing.T, far *sim.Line) line.Settings {
		far.PanelBaud = 19200
		return onTerminal(t, far)
	}, 1)
	s := r.stations[0]
	s.conn.Timeout = 20 * time.Millisecond
	wantCause(t, r.try(s, first), line.Silence)
	s.conn.Timeout = patient
	for _, format := range []string{"7E1", "8E1", "8O2", "8N1", "7E1"} {
		if err := r.line.Configure(19200, format); err != nil {
			t.Fatal(err)
		}
		r.must(s, longer)
	}
	if r.line.Openings() != 1 {
		t.Errorf("opened %d times", r.line.Openings())
	}
	for range 2 { // a pseudo-terminal may refuse 7E1 only when nothing else changes
		r.line.Close()
		r.must(s, first)
	}
}

func descriptors() int {
	open, _ := os.ReadDir("/proc/self/fd") // none are counted on other systems
	return len(open)
}

func TestReconnectDeadEnd(t *testing.T) {
	r := newRig(t, sim.ModbusTCP, onTCP, 1)
	s := r.stations[0]
	s.conn.Timeout = patient
	r.must(s, first)
	files, goroutines := descriptors(), runtime.NumGoroutine()
	random := rand.New(rand.NewPCG(9, 9))
	for range 200 {
		switch n := random.IntN(40); {
		case n == 0: // seldom, since a refusal stands for a while
			r.far.Unplug()
			wantCause(t, r.try(s, first), line.Refused)
			testenv.Eventually(t, "the port to be free", func() bool { return r.far.Replug() == nil })
		case n < 20:
			r.far.ResetNew(true)
			r.far.Reset()
			wantCause(t, r.try(s, first), line.Lost)
			r.far.ResetNew(false)
		default:
			r.always(sim.Fault{Reset: true})
			wantCause(t, r.try(s, first), line.Lost)
			r.always(sim.Fault{})
		}
		testenv.Eventually(t, "an answer", func() bool { return r.try(s, second) == nil })
	}
	testenv.Eventually(t, "descriptors and goroutines to be level", func() bool {
		return descriptors() <= files && runtime.NumGoroutine() <= goroutines
	})
}
