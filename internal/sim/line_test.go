package sim_test

import (
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/internal/testenv"
)

const (
	readPV  = "\x020100XRS,1004W,1\x0398\r\n"
	replyPV = "\x020100X00,250\x03BF\r\n"
)

func newDMCLine() *sim.Line { return sim.NewLine(sim.CPL, sim.DMC10(1, 4)) }

func wantPVReply(t *testing.T, conn io.ReadWriter) {
	t.Helper()
	if _, err := io.WriteString(conn, readPV); err != nil {
		t.Fatal(err)
	}
	got := make([]byte, len(replyPV))
	if _, err := io.ReadFull(conn, got); err != nil || string(got) != replyPV {
		t.Fatalf("got %q, %v; want %q", got, err, replyPV)
	}
}

func dial(t *testing.T, port string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(port, "tcp://"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func wantViolation(t *testing.T, line *sim.Line, kind sim.ViolationKind) {
	t.Helper()
	if got := line.Violations(); len(got) != 1 || got[0].Kind != kind {
		t.Errorf("violations are %v, want one: %s", got, kind)
	}
}

func TestViolatingRequests(t *testing.T) {
	for name, c := range map[string]struct {
		line    *sim.Line
		request string
		want    sim.ViolationKind
	}{
		"Modbus write":      {sim.NewLine(sim.ModbusRTU, sim.FP93(1)), unhex("0106030000648865"), sim.Write},
		"Modbus long write": {sim.NewLine(sim.ModbusRTU), unhex("011005DD00020401A00E5345B9"), sim.Write},
		"Shimaden write":    {sim.NewLine(sim.Shimaden, sim.FP93(1)), "\x02011W018C0,0001\x03E7\r", sim.Write},
		"CPL write":         {newDMCLine(), cplFrame("XWS,1501W,1,65"), sim.Write},
		"PRIVATE command":   {sim.NewLine(sim.ChinoPrivate, sim.KP1000(0)), "\x02 2, 5,\x0320\r\n", sim.Write},
		"KR passwords":      {sim.NewLine(sim.ModbusTCP, sim.KR(1, 6)), unhex("0000 0000 0006 01 03 1389 004B"), sim.ForbiddenAddress},
		"DMC10 gap":         {newDMCLine(), cplFrame("XRD03E9001C"), sim.ForbiddenAddress},
		"KP1000 end in gap": {sim.NewLine(sim.ModbusASCII, sim.KP1000(1)), ":01040064000493\r\n", sim.ForbiddenAddress},
		"two at once":       {newDMCLine(), readPV + readPV, sim.Overlap},
	} {
		t.Run(name, func(t *testing.T) {
			onPipe(t, c.line, func(t *testing.T, conn net.Conn) { ask(t, conn, c.request) })
			wantViolation(t, c.line, c.want)
		})
	}
}

func TestRequestDuringReplyOverlaps(t *testing.T) {
	line := newDMCLine()
	line.Baud = 9600
	onPipe(t, line, func(t *testing.T, conn net.Conn) {
		if _, err := io.WriteString(conn, readPV); err != nil {
			t.Fatal(err)
		}
		time.Sleep(25 * time.Millisecond)
		ask(t, conn, readPV)
	})
	wantViolation(t, line, sim.Overlap)
}

func TestRTURequestWithAGapIsDropped(t *testing.T) {
	request := unhex("01 04 0064 000C B1D0")
	for gap, answered := range map[time.Duration]bool{2 * time.Millisecond: true, 4 * time.Millisecond: false} {
		onPipe(t, sim.NewLine(sim.ModbusRTU, sim.KR(1, 6)), func(t *testing.T, conn net.Conn) {
			if _, err := io.WriteString(conn, request[:4]); err != nil {
				t.Fatal(err)
			}
			time.Sleep(gap)
			if reply := ask(t, conn, request[4:]); (reply != "") != answered {
				t.Errorf("a gap of %v drew %q", gap, reply)
			}
		})
	}
}

func TestShortPause(t *testing.T) {
	line := newDMCLine()
	onPipe(t, line, func(t *testing.T, conn net.Conn) {
		for _, pause := range []time.Duration{0, 10 * time.Millisecond, 9 * time.Millisecond} {
			time.Sleep(pause)
			wantPVReply(t, conn)
		}
	})
	wantViolation(t, line, sim.ShortPause)
}

func TestBytesTakeTheirTime(t *testing.T) {
	line := newDMCLine()
	line.Baud = 9600
	line.Bits = 11
	line.Record = true
	onPipe(t, line, func(t *testing.T, conn net.Conn) {
		start := time.Now()
		wantPVReply(t, conn)
		const want = (21+17)*11*time.Second/9600 + 10*time.Millisecond
		if got := time.Since(start); (got - want).Abs() > time.Microsecond {
			t.Errorf("the exchange took %v", got)
		}
		got := line.Requests()[0].Cost
		took := time.Since(start)
		if (got - took - 10*time.Millisecond).Abs() > time.Microsecond {
			t.Errorf("Cost is %v for an exchange of %v and a pause of 10 ms", got, took)
		}
	})
}

func TestFaults(t *testing.T) {
	for name, c := range map[string]struct {
		fault sim.Fault
		want  string
	}{
		"echo":           {sim.Fault{Echo: sim.EchoWhole}, readPV + replyPV},
		"echo in pieces": {sim.Fault{Echo: sim.EchoPieces, Pieces: 3}, readPV + replyPV},
		"echo joined":    {sim.Fault{Echo: sim.EchoJoined}, readPV + replyPV},
		"echo alone":     {sim.Fault{Echo: sim.EchoJoined, Drop: true}, readPV},
		"noise":          {sim.Fault{Noise: []byte{0, 0xFF}}, "\x00\xff" + replyPV},
		"foreign":        {sim.Fault{Foreign: true}, "\x020200X00,361\x03BB\r\n" + replyPV},
		"damage":         {sim.Fault{Corrupt: true}, "\x020100X00,251\x03BF\r\n"},
		"truncation":     {sim.Fault{Truncate: true}, replyPV[:8]},
		"trickle":        {sim.Fault{Trickle: 20 * time.Millisecond}, "0000"},
		"drop":           {sim.Fault{Drop: true}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			line := newDMCLine()
			line.Inject(c.fault)
			onPipe(t, line, func(t *testing.T, conn net.Conn) {
				if got := ask(t, conn, readPV); got != c.want {
					t.Errorf("got %q, want %q", got, c.want)
				}
				wantPVReply(t, conn)
			})
		})
	}
}

func TestLateReplyComesBeforeTheNext(t *testing.T) {
	line := newDMCLine()
	line.Inject(sim.Fault{Late: 1500 * time.Millisecond})
	onPipe(t, line, func(t *testing.T, conn net.Conn) {
		if got := ask(t, conn, readPV); got != "" {
			t.Errorf("got %q in the first second", got)
		}
		if got, want := ask(t, conn, cplFrame("XRS,1032W,1")), replyPV+cplFrame("X00,1"); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestTransModeSendsUnasked(t *testing.T) {
	kp := sim.KP1000(0)
	kp.SetLoop(1, sim.Loop{SP: 300})
	kp.SetTrans(600 * time.Millisecond)
	onPipe(t, sim.NewLine(sim.ChinoPrivate, kp), func(t *testing.T, conn net.Conn) {
		if got, want := ask(t, conn, "\x02 1, 1,\x03DF\r\n"), strings.Repeat("\x02   300.0\x0345\r\n", 2); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestTerminalComesBackUnderItsLink(t *testing.T) {
	line := newDMCLine()
	link := simtest.Serial(t, line)
	for range 3 {
		port, err := os.OpenFile(link, os.O_RDWR, 0)
		if err != nil {
			t.Fatal(err)
		}
		wantPVReply(t, port)
		line.Unplug()
		if _, err := port.Read(make([]byte, 1)); err == nil {
			t.Error("an unplugged port can still be read")
		}
		port.Close()
		if _, err := os.Lstat(link); err == nil {
			t.Error("an unplugged port still has its link")
		}
		if err := line.Replug(); err != nil {
			t.Fatal(err)
		}
	}
}

func TestSecondConnectionIsReset(t *testing.T) {
	line := newDMCLine()
	port := simtest.TCP(t, line, sim.SecondConnection)
	for range 20 { // closing first is no violation, however soon the next comes
		conn := dial(t, port)
		wantPVReply(t, conn)
		conn.Close()
	}
	wantPVReply(t, dial(t, port))
	if _, err := dial(t, port).Read(make([]byte, 1)); err == nil {
		t.Error("a second connection was served")
	}
	wantViolation(t, line, sim.SecondConnection)
}

func TestMuteSocketGivesWayToANewOne(t *testing.T) {
	line := newDMCLine()
	port := simtest.TCP(t, line)
	old := dial(t, port)
	wantPVReply(t, old)
	line.Mute()
	if _, err := io.WriteString(old, readPV); err != nil {
		t.Fatal(err)
	}
	wantPVReply(t, dial(t, port))
	old.Close()
	testenv.Eventually(t, "the old socket is gone", func() bool {
		_, open := line.Connections()
		return open == 1
	})
	if got := len(line.Requests()); got != 2 {
		t.Errorf("%d requests were heard, want 2", got)
	}
}

func TestUnpluggedGatewayRefuses(t *testing.T) {
	line := newDMCLine()
	port := simtest.TCP(t, line)
	line.Unplug()
	if conn, err := net.Dial("tcp", strings.TrimPrefix(port, "tcp://")); err == nil {
		conn.Close()
		t.Error("an unplugged gateway accepted a connection")
	}
	if err := line.Replug(); err != nil {
		t.Fatal(err)
	}
	line.Inject(sim.Fault{Reset: true})
	if got := ask(t, dial(t, port), readPV); len(got) >= len(replyPV) {
		t.Errorf("got %q through a reset in mid-frame", got)
	}
	wantPVReply(t, dial(t, port))
}
