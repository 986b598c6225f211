package protocol_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/protocol/chino"
	"looplog/protocol/cpl"
	"looplog/protocol/line"
	"looplog/protocol/modbus"
	"looplog/protocol/shimaden"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var protocols = []sim.Protocol{sim.ModbusRTU, sim.ModbusASCII, sim.ModbusTCP, sim.Shimaden, sim.CPL, sim.ChinoPrivate}

// A question is one of the reads that every station of a rig answers. The replies to first and second look alike.
type question int

const (
	first question = iota
	second
	longer
	refused
)

// station is a simulated instrument and the client that reads it.
type station struct {
	*sim.Device
	conn *line.Conn
	ask  func(context.Context, question) (int, error)
}

// value is different for every station and question.
func (s *station) value(q question) int { return 100*s.Address + int(q) + 1 }

func newStation(p sim.Protocol, address int, conn *line.Conn) *station {
	s := &station{conn: conn}
	var read func(ctx context.Context, start uint16, count int) ([]uint16, error)
	switch p {
	case sim.ChinoPrivate:
		s.speakPrivate(address)
		return s
	case sim.Shimaden:
		s.Device, read = sim.FP93(address), shimaden.NewClient(conn, shimaden.Style{}, address).Read
	case sim.CPL:
		s.Device, read = sim.DMC10(address, 4), cpl.NewClient(conn, address).ReadHex
	default:
		mode := map[sim.Protocol]modbus.Mode{sim.ModbusRTU: modbus.RTU, sim.ModbusASCII: modbus.ASCII, sim.ModbusTCP: modbus.TCP}[p]
		client := modbus.NewClient(conn, mode, address)
		s.Device = sim.Modbus(address)
		read = func(ctx context.Context, start uint16, count int) ([]uint16, error) {
			return client.Read(ctx, modbus.Holding, start, count)
		}
	}
	const base = 0x0400
	for q := first; q <= refused; q++ {
		s.Set(sim.Holding, base+5*int(q), s.value(q), 0, 0, 0, 0)
	}
	s.Refuse(sim.Holding, base+5*int(refused), map[bool]int{true: 41, false: 8}[p == sim.CPL])
	s.ask = func(ctx context.Context, q question) (int, error) {
		words, err := read(ctx, base+5*uint16(q), []int{2, 2, 4, 3}[q])
		if err != nil {
			return 0, err
		}
		return int(words[0]), nil
	}
	return s
}

func (s *station) speakPrivate(address int) {
	s.Device = sim.KP1000(address)
	s.SetReply(" 1, 4,35, 1,", fmt.Sprintf("35,%8d,", s.value(first)))
	s.SetReply(" 1, 4,35, 2,", fmt.Sprintf("35,%8d,", s.value(second)))
	s.SetReply(" 1, 4,42, 1,", fmt.Sprintf("42,%8d,       0,", s.value(longer)))
	s.Nak(" 1, 4,43, 1,", 20)
	queries := []chino.Query{chino.Setting(35, 1), chino.Setting(35, 2), chino.Setting(42, 1), chino.Setting(43, 1)}
	client := chino.NewClient(s.conn, address)
	s.ask = func(ctx context.Context, q question) (int, error) {
		text, err := client.Read(ctx, queries[q])
		if err != nil {
			return 0, err
		}
		return strconv.Atoi(strings.TrimSpace(string(text[3:11])))
	}
}

// rig is a simulated line with stations numbered from 1.
type rig struct {
	t        *testing.T
	far      *sim.Line
	line     *line.Line
	settings line.Settings
	stations []*station
}

// A medium serves the far end and says how to reach it.
type medium func(t *testing.T, far *sim.Line) line.Settings

// inMemory is for fake time. It runs at 9600 baud, with every byte taking its time.
func inMemory(t *testing.T, far *sim.Line) line.Settings {
	simtest.Watch(t, far)
	far.Baud = 9600
	return pipeTo(far)
}

// instant is inMemory with no time on the wire, for tests of many exchanges.
func instant(t *testing.T, far *sim.Line) line.Settings {
	simtest.Watch(t, far)
	return pipeTo(far)
}

func pipeTo(far *sim.Line) line.Settings {
	return line.Settings{Port: "memory", Baud: far.Baud, Format: "8N1", Dial: func(context.Context) (net.Conn, error) { return far.Pipe(), nil }}
}

func onTCP(t *testing.T, far *sim.Line) line.Settings {
	return line.Settings{Port: simtest.TCP(t, far)}
}

func onTerminal(t *testing.T, far *sim.Line) line.Settings {
	return line.Settings{Port: simtest.Serial(t, far), Baud: 38400, Format: "7E1"}
}

func newRig(t *testing.T, p sim.Protocol, serve medium, stations int) *rig {
	r := &rig{t: t, far: sim.NewLine(p)}
	var devices []*sim.Device
	for address := 1; address <= stations; address++ {
		s := newStation(p, address, &line.Conn{Timeout: time.Second})
		s.conn.Pause = s.Pause
		r.stations, devices = append(r.stations, s), append(devices, s.Device)
	}
	r.far.SetDevices(devices...)
	r.settings = serve(t, r.far)
	r.connect()
	return r
}

// connect gives the stations a new line with the rig's settings.
func (r *rig) connect() {
	r.line = line.New(r.settings)
	r.t.Cleanup(r.line.Close)
	for _, s := range r.stations {
		s.conn.Line = r.line
	}
}

// eachProtocol runs a test in fake time, on a line whose first station has just answered.
func eachProtocol(t *testing.T, stations int, test func(*testing.T, *rig, *station)) {
	eachProtocolOn(t, inMemory, stations, test)
}

func eachProtocolOn(t *testing.T, serve medium, stations int, test func(*testing.T, *rig, *station)) {
	for _, p := range protocols {
		t.Run(string(p), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := newRig(t, p, serve, stations)
				r.must(r.stations[0], longer)
				test(t, r, r.stations[0])
			})
		})
	}
}

// try fails the test on a wrong number and on a refusal that is another question's. It returns any other failure.
func (r *rig) try(s *station, q question) error {
	r.t.Helper()
	got, err := s.ask(r.t.Context(), q)
	_, isRefusal := errors.AsType[*line.Refusal](err)
	switch {
	case isRefusal && q == refused:
		return nil
	case isRefusal, err == nil && got != s.value(q):
		r.t.Errorf("station %d, question %d: got %d, %v; want %d", s.Address, q, got, err, s.value(q))
	}
	return err
}

func (r *rig) must(s *station, questions ...question) {
	r.t.Helper()
	for _, q := range questions {
		if err := r.try(s, q); err != nil {
			r.t.Fatalf("station %d, question %d: %v", s.Address, q, err)
		}
	}
}

// injectText is Inject that spares CHINO's selections.
func (r *rig) injectText(faults ...sim.Fault) {
	queue := make(chan sim.Fault, len(faults))
	for _, f := range faults {
		queue <- f
	}
	close(queue)
	r.far.SetFaults(func(request sim.Request) sim.Fault {
		if request.Command == "ENQ" || request.Command == "EOT" {
			return sim.Fault{}
		}
		return <-queue
	})
}

func (r *rig) always(fault sim.Fault) {
	r.far.SetFaults(func(sim.Request) sim.Fault { return fault })
}

func wantCause(t *testing.T, err error, want line.Cause) {
	t.Helper()
	if e, ok := errors.AsType[*line.Error](err); !ok || e.Cause != want {
		t.Errorf("got %v, want %v", err, want)
	}
}

func timed(do func()) time.Duration {
	begun := time.Now()
	do()
	return time.Since(begun)
}
