package protocol_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"looplog/internal/sim"
	"looplog/protocol/line"
)

func TestEcho(t *testing.T) {
	eachProtocol(t, 2, func(t *testing.T, r *rig, s *station) {
		for _, echo := range []sim.Echo{sim.EchoWhole, sim.EchoPieces, sim.EchoJoined} {
			r.always(sim.Fault{Echo: echo})
			r.must(r.stations[1], first)
			r.must(s, first, second, longer, refused)
		}
		r.always(sim.Fault{Echo: sim.EchoPieces, Drop: true})
		wantCause(t, r.try(s, first), line.EchoOnly)
	})
}

func TestReplyInPieces(t *testing.T) {
	eachProtocol(t, 1, func(_ *testing.T, r *rig, s *station) {
		for _, f := range []sim.Fault{{Pieces: 1}, {Pieces: 3, Gap: 16 * time.Millisecond}, {Pieces: 4, Gap: 100 * time.Millisecond}} {
			r.always(f)
			r.must(s, first, second, longer, refused)
		}
	})
}

func TestStrayBytes(t *testing.T) {
	eachProtocolOn(t, instant, 1, func(_ *testing.T, r *rig, s *station) {
		noises := [][]byte{nil, {0}, {0xFF, 0xFF}, {1}, {1, 3}, {1, 3, 0xF0}, {1, 3, 4}, []byte("\x02:01"), []byte("\r\n"), bytes.Repeat([]byte{0x55}, 800)}
		random := rand.NewChaCha8([32]byte{})
		for size := range 60 {
			noise := make([]byte, size)
			_, _ = random.Read(noise)
			noises = append(noises, noise)
		}
		for i, noise := range noises {
			r.always(sim.Fault{Noise: noise, Foreign: i%2 == 0})
			r.must(s, first, second, refused)
		}
	})
}

func TestDamagedOrTruncatedReply(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, r *rig, s *station) {
		for _, f := range []sim.Fault{{Damage: true}, {Truncate: true}, {Reset: true}} {
			s.conn.Retries = 1
			r.injectText(f)
			r.must(s, first, second, longer)
			s.conn.Retries = 0
			r.injectText(f, f)
			if r.try(s, first) == nil {
				t.Errorf("%+v gave a value", f)
			}
			r.injectText()
			r.must(s, second, first)
		}
	})
}

func TestDamagedReplyIsRetriedWithoutWaitingForTheTimeout(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, r *rig, s *station) {
		if r.far.Protocol() == sim.ModbusTCP {
			t.Skip("it has no checksum")
		}
		r.injectText(sim.Fault{Damage: true}, sim.Fault{Damage: true})
		wantCause(t, r.try(s, first), line.BadChecksum)
		s.conn.Retries = 1
		if took := timed(func() { r.must(s, longer) }); took > s.conn.Timeout/2 {
			t.Errorf("took %v", took)
		}
		if got := s.conn.Counts; got.Damaged != 2 || got.Retries != 1 || got.Timeouts != 0 {
			t.Errorf("counts %+v", got)
		}
	})
}

func TestLateReplyWrongValue(t *testing.T) {
	eachProtocolOn(t, instant, 2, func(_ *testing.T, r *rig, s *station) {
		for _, late := range []time.Duration{1000, 1100, 1500, 2000} {
			f := sim.Fault{Late: late * time.Millisecond}
			for s.conn.Retries = range 3 {
				// All but the first of these delay the answer to a retry too.
				for _, faults := range [][]sim.Fault{{f}, {f, f}, {f, f, f}, {{Drop: true}, f}, {f, {Late: 300 * time.Millisecond}}, {{Damage: true}, f}} {
					for _, next := range [][]question{{second}, {longer, second}, {refused, second}} {
						for _, q := range []question{first, refused} {
							r.injectText(faults...)
							_ = r.try(s, q)
							_ = r.try(r.stations[len(next)-1], first)
							for _, q := range next {
								_ = r.try(s, q)
							}
							r.injectText()
							time.Sleep(5 * time.Second)
							r.must(s, second)
						}
					}
				}
			}
		}
	})
}

func TestLateReplyIsNotTheNextScansValue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, sim.ModbusRTU, inMemory, 1)
		s := r.stations[0]
		s.Set(sim.Holding, 0x0400, 666)
		r.far.Inject(sim.Fault{Late: 1500 * time.Millisecond})
		wantCause(t, r.try(s, first), line.Silence)
		s.Set(sim.Holding, 0x0400, s.value(first))
		if took := timed(func() { r.must(s, first) }); took > 600*time.Millisecond {
			t.Errorf("waited %v, though the late reply came after half a second", took)
		}
	})
}

// A station that takes up a request only when it has answered the last is late by more each time.
func TestLateRepliesFromAQueue(t *testing.T) {
	eachProtocol(t, 1, func(_ *testing.T, r *rig, s *station) {
		s.conn.Retries = 2
		r.injectText(sim.Fault{Late: 2 * time.Second}, sim.Fault{Late: 3 * time.Second}, sim.Fault{Late: 4 * time.Second})
		_ = r.try(s, first)
		_ = r.try(s, second)
		_ = r.try(s, first)
		r.must(s, second)
	})
}

func TestLateReplyAcrossAReconnection(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, r *rig, s *station) {
		if p := r.far.Protocol(); p == sim.ModbusTCP || p == sim.CPL {
			t.Skip("its replies say which request they answer")
		}
		r.injectText(sim.Fault{Drop: true})
		asked := time.Now()
		_ = r.try(s, first)
		r.line.Close()
		if r.must(s, second); time.Since(asked) < 2*s.conn.Timeout {
			t.Error("did not wait, though a device server hands a late reply to the next connection")
		}
	})
}

func TestLastingLossOfStep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, sim.ModbusTCP, inMemory, 1)
		s := r.stations[0]
		r.far.Inject(sim.Fault{Late: 1500 * time.Millisecond})
		wantCause(t, r.try(s, first), line.Silence)
		r.must(s, second, first, second)
	})
}

func TestSlowStationIsNamedAsLate(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, r *rig, s *station) {
		if p := r.far.Protocol(); p != sim.ModbusTCP && p != sim.CPL {
			t.Skip("a retry accepts the late reply")
		}
		s.conn.Retries = 1
		r.always(sim.Fault{Late: 1200 * time.Millisecond})
		wantCause(t, r.try(s, first), line.TooLate)
	})
}

func TestOneLostReplyIsSoonForgotten(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, r *rig, s *station) {
		r.injectText(sim.Fault{Drop: true})
		_ = r.try(s, first)
		for range 5 {
			r.must(s, longer, refused)
			time.Sleep(time.Second)
		}
		if took := timed(func() { r.must(s, refused, second, first) }); took > 500*time.Millisecond || !s.conn.ReadyAt().IsZero() {
			t.Errorf("took %v, ready at %v", took, s.conn.ReadyAt())
		}
	})
}

func TestDeadSlaveStallsTheBus(t *testing.T) {
	eachProtocol(t, 3, func(t *testing.T, r *rig, live *station) {
		dead := r.stations[2]
		scan := func() { r.must(r.stations[1], first); r.must(live, first) }
		usual := timed(scan)
		dead.Silence(true)
		dead.conn.Probe, dead.conn.Retries = 100*time.Millisecond, 2
		for range 3 {
			time.Sleep(max(time.Until(dead.conn.ReadyAt()), 0))
			took := timed(func() {
				wantCause(t, r.try(dead, first), line.Silence)
				scan()
			})
			if took > usual+dead.conn.Probe+30*time.Millisecond {
				t.Errorf("a probe and a scan took %v, a scan alone %v", took, usual)
			}
		}
		if r.line.Openings() != 1 {
			t.Errorf("the port was opened %d times", r.line.Openings())
		}
		dead.Silence(false)
		r.must(dead, first)
		r.injectText(sim.Fault{Late: 500 * time.Millisecond})
		r.must(dead, second) // the probe ended at its first reply
	})
}

func TestReplyAfterAShortProbe(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, r *rig, s *station) {
		s.conn.Probe, s.conn.FirstReply = 100*time.Millisecond, time.Time{}
		r.injectText(sim.Fault{Late: 2 * time.Second})
		wantCause(t, r.try(s, first), line.Silence)
		s.conn.Probe, s.conn.Timeout = 0, 3*time.Second
		r.must(s, second)
		if r.far.Protocol() != sim.ModbusTCP && s.conn.Slowest < 1900*time.Millisecond {
			t.Errorf("the slowest reply took %v", s.conn.Slowest)
		}
	})
}

func TestTimeoutIsAnError(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, r *rig, s *station) {
		for _, c := range []struct {
			fault sim.Fault
			cause line.Cause
		}{{sim.Fault{Drop: true}, line.Silence}, {sim.Fault{Truncate: true}, line.Noise}, {sim.Fault{Trickle: 10 * time.Second}, line.Noise}} {
			time.Sleep(5 * time.Second)
			r.injectText(c.fault)
			if took := timed(func() { wantCause(t, r.try(s, first), c.cause) }); took < time.Second || took > 1300*time.Millisecond {
				t.Errorf("%+v took %v", c.fault, took)
			}
		}
		if took := timed(func() { _ = r.try(s, longer) }); took > 2*time.Second {
			t.Errorf("an exchange amid the trickle took %v", took)
		}
		time.Sleep(10 * time.Second)
		_ = r.try(s, second)
		r.must(s, second)
	})
}

func TestTimeOnTheWireIsNotCounted(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, r *rig, s *station) {
		r.line.Close()
		synctest.Wait()
		r.far.Baud, s.conn.Timeout = 1200, s.ReplyDelay+40*time.Millisecond
		if err := r.line.Configure(1200, "8N1"); err != nil {
			t.Fatal(err)
		}
		r.must(s, longer)
	})
}

func TestDeviceServerThatSendsOnlyWholeReplies(t *testing.T) {
	eachProtocolOn(t, instant, 1, func(t *testing.T, r *rig, s *station) {
		if err := r.line.Configure(1200, "8N1"); err != nil {
			t.Fatal(err)
		}
		s.conn.Timeout = 20 * time.Millisecond
		r.far.SetFaults(func(request sim.Request) sim.Fault {
			return sim.Fault{Late: time.Duration(len(request.Frame)+len(request.Reply)) * line.CharTime(1200, "8N1")}
		})
		r.must(s, first, longer)
	})
}

func TestStoppingIsPrompt(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, r *rig, s *station) {
		r.always(sim.Fault{Drop: true})
		for range 3 { // the later ones wait for the first's reply
			ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
			var err error
			if took := timed(func() { _, err = s.ask(ctx, first) }); took > 201*time.Millisecond || !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("got %v after %v", err, took)
			}
			cancel()
		}
		r.always(sim.Fault{})
		r.must(s, second)
	})
}

func TestHalfOpenTCP(t *testing.T) {
	eachProtocol(t, 2, func(t *testing.T, r *rig, s *station) {
		r.far.Mute()
		wantCause(t, r.try(s, first), line.Silence)
		wantCause(t, r.try(r.stations[1], first), line.Silence)
		time.Sleep(time.Second)
		r.must(s, first)
		r.must(r.stations[1], first)
	})
}

func TestIdleConnectionClosedByThePeer(t *testing.T) {
	eachProtocol(t, 1, func(_ *testing.T, r *rig, s *station) {
		r.far.Reset()
		r.must(s, first)
	})
}

func TestTransMode(t *testing.T) {
	for _, p := range []sim.Protocol{sim.ChinoPrivate, sim.ModbusRTU, sim.ModbusASCII} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, p, inMemory, 1)
			unit := sim.KP1000(1)
			unit.SetTrans(300 * time.Millisecond)
			r.far.SetDevices(unit)
			err := r.try(r.stations[0], first)
			if wantCause(t, err, line.OtherMaster); !strings.Contains(fmt.Sprint(err), "COM KIND = COM") {
				t.Errorf("%s: %v does not say what to set", p, err)
			}
		})
	}
}

func TestTraceGivesEachFrameItsMeaning(t *testing.T) {
	want := map[sim.Protocol][]string{
		sim.ModbusRTU:    {"> 01 03 04 00 00 02 C5 3B  address 1: read 2 holding registers from 1024 (0x0400)", "2 holding registers [101 0]", "exception 08"},
		sim.ModbusASCII:  {"> :010304000002F6<CR><LF>  address 1: read 2", "2 holding registers [101 0]", "exception 08"},
		sim.ModbusTCP:    {"transaction 1, address 1: read 2", "2 holding registers [101 0]", "exception 08"},
		sim.Shimaden:     {"> <STX>011R04001<ETX>DE<CR>  address 1: read 2 from word 0400", "words [101 0]", "code 08 (bad address or count)"},
		sim.CPL:          {"address 1: read 2 from word 1024", "words [101 0]", "end code 41"},
		sim.ChinoPrivate: {"> <ENQ>01<CR><LF>  select unit 1", "unit 1 is selected", "read setting 35, number 1", "NAK 20 (out of range)"},
	}
	for _, p := range protocols {
		synctest.Test(t, func(t *testing.T) {
			var trace strings.Builder
			r := newRig(t, p, inMemory, 1)
			r.settings.Trace = func(e line.Event) { fmt.Fprintln(&trace, e) }
			r.connect()
			r.injectText(sim.Fault{Echo: sim.EchoJoined, Noise: []byte{0xEE}, Foreign: true}, sim.Fault{}, sim.Fault{Late: 1500 * time.Millisecond})
			r.must(r.stations[0], first, refused)
			_ = r.try(r.stations[0], first)
			r.must(r.stations[0], second)
			for _, text := range append(want[p], "echo of the request", "< EE  stray bytes", "not for this request", "! no reply within 1s", "late, dropped") {
				if !strings.Contains(trace.String(), text) {
					t.Errorf("%s: no %q in\n%s", p, text, &trace)
				}
			}
		})
	}
}
