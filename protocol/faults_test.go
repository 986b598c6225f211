// This file tests every protocol against one fault at a time, in fake time: echoes, noise, late replies and more.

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
	eachProtocol(t, 2, func(t *testing.T, fx *fixture, s *station) {
		for _, echo := range []sim.Echo{sim.EchoWhole, sim.EchoPieces, sim.EchoJoined} {
			fx.injectAlways(sim.Fault{Echo: echo})
			fx.mustRead(fx.stations[1], firstRead)
			fx.mustRead(s, firstRead, secondRead, longerRead, refusedRead)
		}
		fx.injectAlways(sim.Fault{Echo: sim.EchoPieces, Drop: true})
		wantCause(t, fx.tryRead(s, firstRead), line.EchoOnly)
	})
}

func TestReplyInPieces(t *testing.T) {
	eachProtocol(t, 1, func(_ *testing.T, fx *fixture, s *station) {
		for _, f := range []sim.Fault{{Pieces: 1}, {Pieces: 3, Gap: 16 * time.Millisecond}, {Pieces: 4, Gap: 100 * time.Millisecond}} {
			fx.injectAlways(f)
			fx.mustRead(s, firstRead, secondRead, longerRead, refusedRead)
		}
	})
}

func TestStrayBytes(t *testing.T) {
	eachProtocolOn(t, inMemoryInstant, 1, func(_ *testing.T, fx *fixture, s *station) {
		noises := [][]byte{
			nil, {0}, {0xFF, 0xFF}, {1}, {1, 3}, {1, 3, 0xF0}, {1, 3, 4},
			[]byte("\x02:01"), []byte("\r\n"), bytes.Repeat([]byte{0x55}, 800),
		}
		random := rand.NewChaCha8([32]byte{})
		for size := range 60 {
			noise := make([]byte, size)
			_, _ = random.Read(noise)
			noises = append(noises, noise)
		}
		for i, noise := range noises {
			fx.injectAlways(sim.Fault{Noise: noise, Foreign: i%2 == 0})
			fx.mustRead(s, firstRead, secondRead, refusedRead)
		}
	})
}

func TestDamagedOrTruncatedReply(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, fx *fixture, s *station) {
		for _, f := range []sim.Fault{{Corrupt: true}, {Truncate: true}, {Reset: true}} {
			s.conn.Retries = 1
			fx.inject(f)
			fx.mustRead(s, firstRead, secondRead, longerRead)
			s.conn.Retries = 0
			fx.inject(f, f)
			if fx.tryRead(s, firstRead) == nil {
				t.Errorf("%+v gave a value", f)
			}
			fx.inject()
			fx.mustRead(s, secondRead, firstRead)
		}
	})
}

func TestDamagedReplyIsRetriedWithoutWaitingForTheTimeout(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, fx *fixture, s *station) {
		if fx.simLine.Protocol() == sim.ModbusTCP {
			t.Skip("it has no checksum")
		}
		fx.inject(sim.Fault{Corrupt: true}, sim.Fault{Corrupt: true})
		wantCause(t, fx.tryRead(s, firstRead), line.BadChecksum)
		s.conn.Retries = 1
		if took := timeOf(func() { fx.mustRead(s, longerRead) }); took > s.conn.Timeout/2 {
			t.Errorf("took %v", took)
		}
		if got := s.conn.Counts; got.Damaged != 2 || got.Retries != 1 || got.Timeouts != 0 {
			t.Errorf("counts %+v", got)
		}
	})
}

func TestLateReplyNeverGivesAWrongValue(t *testing.T) {
	eachProtocolOn(t, inMemoryInstant, 2, func(_ *testing.T, fx *fixture, s *station) {
		for _, late := range []time.Duration{1000, 1100, 1500, 2000} {
			f := sim.Fault{Late: late * time.Millisecond}
			for s.conn.Retries = range 3 {
				// All but the first of these delay the answer to a retry too.
				for _, faults := range [][]sim.Fault{
					{f}, {f, f}, {f, f, f}, {{Drop: true}, f}, {f, {Late: 300 * time.Millisecond}}, {{Corrupt: true}, f},
				} {
					for _, next := range [][]readKind{{secondRead}, {longerRead, secondRead}, {refusedRead, secondRead}} {
						for _, kind := range []readKind{firstRead, refusedRead} {
							fx.inject(faults...)
							_ = fx.tryRead(s, kind)
							_ = fx.tryRead(fx.stations[len(next)-1], firstRead)
							for _, kind := range next {
								_ = fx.tryRead(s, kind)
							}
							fx.inject()
							time.Sleep(5 * time.Second)
							fx.mustRead(s, secondRead)
						}
					}
				}
			}
		}
	})
}

func TestLateReplyIsNotTheNextScansValue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx := newFixture(t, sim.ModbusRTU, inMemory, 1)
		s := fx.stations[0]
		s.Set(sim.Holding, 0x0400, 666)
		fx.simLine.Inject(sim.Fault{Late: 1500 * time.Millisecond})
		wantCause(t, fx.tryRead(s, firstRead), line.Silence)
		s.Set(sim.Holding, 0x0400, s.value(firstRead))
		if took := timeOf(func() { fx.mustRead(s, firstRead) }); took > 600*time.Millisecond {
			t.Errorf("waited %v, though the late reply came after half a second", took)
		}
	})
}

// A station that queues requests is later with each reply.
func TestLateRepliesFromAQueue(t *testing.T) {
	eachProtocol(t, 1, func(_ *testing.T, fx *fixture, s *station) {
		s.conn.Retries = 2
		fx.inject(sim.Fault{Late: 2 * time.Second}, sim.Fault{Late: 3 * time.Second}, sim.Fault{Late: 4 * time.Second})
		_ = fx.tryRead(s, firstRead)
		_ = fx.tryRead(s, secondRead)
		_ = fx.tryRead(s, firstRead)
		fx.mustRead(s, secondRead)
	})
}

func TestLateReplyAcrossAReconnection(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, fx *fixture, s *station) {
		if p := fx.simLine.Protocol(); p == sim.ModbusTCP || p == sim.CPL {
			t.Skip("its replies say which request they answer")
		}
		fx.inject(sim.Fault{Drop: true})
		asked := time.Now()
		_ = fx.tryRead(s, firstRead)
		fx.line.Close()
		fx.mustRead(s, secondRead)
		if time.Since(asked) < 2*s.conn.Timeout {
			t.Error("did not wait, though a device server hands a late reply to the next connection")
		}
	})
}

func TestModbusTCPResynchronisesAfterALateReply(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx := newFixture(t, sim.ModbusTCP, inMemory, 1)
		s := fx.stations[0]
		fx.simLine.Inject(sim.Fault{Late: 1500 * time.Millisecond})
		wantCause(t, fx.tryRead(s, firstRead), line.Silence)
		fx.mustRead(s, secondRead, firstRead, secondRead)
	})
}

func TestSlowStationIsReportedAsLate(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, fx *fixture, s *station) {
		if p := fx.simLine.Protocol(); p != sim.ModbusTCP && p != sim.CPL {
			t.Skip("a retry accepts the late reply")
		}
		s.conn.Retries = 1
		fx.injectAlways(sim.Fault{Late: 1200 * time.Millisecond})
		wantCause(t, fx.tryRead(s, firstRead), line.TooLate)
	})
}

func TestPendingReplyExpires(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, fx *fixture, s *station) {
		fx.inject(sim.Fault{Drop: true})
		_ = fx.tryRead(s, firstRead)
		for range 5 {
			fx.mustRead(s, longerRead, refusedRead)
			time.Sleep(time.Second)
		}
		took := timeOf(func() { fx.mustRead(s, refusedRead, secondRead, firstRead) })
		if took > 500*time.Millisecond || !s.conn.ReadyAt().IsZero() {
			t.Errorf("took %v, ready at %v", took, s.conn.ReadyAt())
		}
	})
}

func TestDeadStationDoesNotStallTheLine(t *testing.T) {
	eachProtocol(t, 3, func(t *testing.T, fx *fixture, live *station) {
		dead := fx.stations[2]
		scan := func() {
			fx.mustRead(fx.stations[1], firstRead)
			fx.mustRead(live, firstRead)
		}
		usual := timeOf(scan)
		dead.SetSilent(true)
		dead.conn.Probe = 100 * time.Millisecond
		dead.conn.Retries = 2
		for range 3 {
			time.Sleep(max(time.Until(dead.conn.ReadyAt()), 0))
			took := timeOf(func() {
				wantCause(t, fx.tryRead(dead, firstRead), line.Silence)
				scan()
			})
			if took > usual+dead.conn.Probe+30*time.Millisecond {
				t.Errorf("a probe and a scan took %v, a scan alone %v", took, usual)
			}
		}
		if fx.line.Openings() != 1 {
			t.Errorf("the port was opened %d times", fx.line.Openings())
		}
		dead.SetSilent(false)
		fx.mustRead(dead, firstRead)
		fx.inject(sim.Fault{Late: 500 * time.Millisecond})
		fx.mustRead(dead, secondRead) // the probe ended at its first reply
	})
}

func TestReplyAfterAShortProbe(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, fx *fixture, s *station) {
		s.conn.Probe = 100 * time.Millisecond
		s.conn.FirstReply = time.Time{}
		fx.inject(sim.Fault{Late: 2 * time.Second})
		wantCause(t, fx.tryRead(s, firstRead), line.Silence)
		s.conn.Probe = 0
		s.conn.Timeout = 3 * time.Second
		fx.mustRead(s, secondRead)
		if fx.simLine.Protocol() != sim.ModbusTCP && s.conn.Slowest < 1900*time.Millisecond {
			t.Errorf("the slowest reply took %v", s.conn.Slowest)
		}
	})
}

func TestTimeoutIsAnError(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, fx *fixture, s *station) {
		for _, c := range []struct {
			fault sim.Fault
			cause line.Cause
		}{
			{sim.Fault{Drop: true}, line.Silence},
			{sim.Fault{Truncate: true}, line.Noise},
			{sim.Fault{Trickle: 10 * time.Second}, line.Noise},
		} {
			time.Sleep(5 * time.Second)
			fx.inject(c.fault)
			took := timeOf(func() { wantCause(t, fx.tryRead(s, firstRead), c.cause) })
			if took < time.Second || took > 1300*time.Millisecond {
				t.Errorf("%+v took %v", c.fault, took)
			}
		}
		if took := timeOf(func() { _ = fx.tryRead(s, longerRead) }); took > 2*time.Second {
			t.Errorf("an exchange amid the trickle took %v", took)
		}
		time.Sleep(10 * time.Second)
		_ = fx.tryRead(s, secondRead)
		fx.mustRead(s, secondRead)
	})
}

func TestTimeOnTheWireIsNotCounted(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, fx *fixture, s *station) {
		fx.line.Close()
		synctest.Wait()
		fx.simLine.Baud = 1200
		s.conn.Timeout = s.ReplyDelay + 40*time.Millisecond
		if err := fx.line.Configure(1200, "8N1"); err != nil {
			t.Fatal(err)
		}
		fx.mustRead(s, longerRead)
	})
}

func TestDeviceServerThatSendsOnlyWholeReplies(t *testing.T) {
	eachProtocolOn(t, inMemoryInstant, 1, func(t *testing.T, fx *fixture, s *station) {
		if err := fx.line.Configure(1200, "8N1"); err != nil {
			t.Fatal(err)
		}
		s.conn.Timeout = 20 * time.Millisecond
		fx.simLine.SetFaults(func(request sim.Request) sim.Fault {
			return sim.Fault{Late: time.Duration(len(request.Frame)+len(request.Reply)) * line.CharTime(1200, "8N1")}
		})
		fx.mustRead(s, firstRead, longerRead)
	})
}

func TestStoppingIsPrompt(t *testing.T) {
	eachProtocol(t, 1, func(t *testing.T, fx *fixture, s *station) {
		fx.injectAlways(sim.Fault{Drop: true})
		for range 3 { // the later ones wait for the first's reply
			ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
			var err error
			took := timeOf(func() { _, err = s.read(ctx, firstRead) })
			if took > 201*time.Millisecond || !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("got %v after %v", err, took)
			}
			cancel()
		}
		fx.injectAlways(sim.Fault{})
		fx.mustRead(s, secondRead)
	})
}

func TestHalfOpenTCP(t *testing.T) {
	eachProtocol(t, 2, func(t *testing.T, fx *fixture, s *station) {
		fx.simLine.Mute()
		wantCause(t, fx.tryRead(s, firstRead), line.Silence)
		wantCause(t, fx.tryRead(fx.stations[1], firstRead), line.Silence)
		time.Sleep(time.Second)
		fx.mustRead(s, firstRead)
		fx.mustRead(fx.stations[1], firstRead)
	})
}

func TestIdleConnectionClosedByThePeer(t *testing.T) {
	eachProtocol(t, 1, func(_ *testing.T, fx *fixture, s *station) {
		fx.simLine.Reset()
		fx.mustRead(s, firstRead)
	})
}

func TestTransMode(t *testing.T) {
	for _, p := range []sim.Protocol{sim.ChinoPrivate, sim.ModbusRTU, sim.ModbusASCII} {
		synctest.Test(t, func(t *testing.T) {
			fx := newFixture(t, p, inMemory, 1)
			unit := sim.KP1000(1)
			unit.SetTrans(300 * time.Millisecond)
			fx.simLine.SetDevices(unit)
			err := fx.tryRead(fx.stations[0], firstRead)
			wantCause(t, err, line.OtherMaster)
			if !strings.Contains(fmt.Sprint(err), "COM KIND = COM") {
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
			fx := newFixture(t, p, inMemory, 1)
			fx.settings.Trace = func(e line.Event) { fmt.Fprintln(&trace, e) }
			fx.connect()
			fx.inject(sim.Fault{Echo: sim.EchoJoined, Noise: []byte{0xEE}, Foreign: true}, sim.Fault{},
				sim.Fault{Late: 1500 * time.Millisecond})
			fx.mustRead(fx.stations[0], firstRead, refusedRead)
			_ = fx.tryRead(fx.stations[0], firstRead)
			fx.mustRead(fx.stations[0], secondRead)
			common := []string{
				"echo of the request", "< EE  stray bytes", "not for this request", "! no reply within 1s", "late, dropped",
			}
			for _, text := range append(want[p], common...) {
				if !strings.Contains(trace.String(), text) {
					t.Errorf("%s: no %q in\n%s", p, text, &trace)
				}
			}
		})
	}
}
