// This file holds the fixture of these tests: a simulated line with stations, read by the real clients.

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

// A readKind is one of the reads that every station of a fixture answers. The replies to firstRead and secondRead look
// alike.
type readKind int

const (
	firstRead readKind = iota
	secondRead
	longerRead
	refusedRead
)

// station is a simulated instrument and the client that reads it.
type station struct {
	*sim.Device
	conn *line.Conn
	read func(context.Context, readKind) (int, error)
}

// value is different for every station and kind of read.
func (s *station) value(kind readKind) int { return 100*s.Address + int(kind) + 1 }

func newStation(p sim.Protocol, address int, conn *line.Conn) *station {
	s := &station{conn: conn}
	var readWords func(ctx context.Context, start uint16, count int) ([]uint16, error)
	switch p {
	case sim.ChinoPrivate:
		s.useChinoPrivate(address)
		return s
	case sim.Shimaden:
		s.Device = sim.FP93(address)
		readWords = shimaden.NewClient(conn, shimaden.Style{}, address).Read
	case sim.CPL:
		s.Device = sim.DMC10(address, 4)
		readWords = cpl.NewClient(conn, address).ReadHex
	default:
		mode := map[sim.Protocol]modbus.Mode{sim.ModbusRTU: modbus.RTU, sim.ModbusASCII: modbus.ASCII, sim.ModbusTCP: modbus.TCP}[p]
		client := modbus.NewClient(conn, mode, address)
		s.Device = sim.Modbus(address)
		readWords = func(ctx context.Context, start uint16, count int) ([]uint16, error) {
			return client.Read(ctx, modbus.Holding, start, count)
		}
	}
	const base = 0x0400
	for kind := firstRead; kind <= refusedRead; kind++ {
		s.Set(sim.Holding, base+5*int(kind), s.value(kind), 0, 0, 0, 0)
	}
	s.SetErrorCode(sim.Holding, base+5*int(refusedRead), map[bool]int{true: 41, false: 8}[p == sim.CPL])
	s.read = func(ctx context.Context, kind readKind) (int, error) {
		words, err := readWords(ctx, base+5*uint16(kind), []int{2, 2, 4, 3}[kind])
		if err != nil {
			return 0, err
		}
		return int(words[0]), nil
	}
	return s
}

func (s *station) useChinoPrivate(address int) {
	s.Device = sim.KP1000(address)
	s.SetReply(" 1, 4,35, 1,", fmt.Sprintf("35,%8d,", s.value(firstRead)))
	s.SetReply(" 1, 4,35, 2,", fmt.Sprintf("35,%8d,", s.value(secondRead)))
	s.SetReply(" 1, 4,42, 1,", fmt.Sprintf("42,%8d,       0,", s.value(longerRead)))
	s.Nak(" 1, 4,43, 1,", 20)
	queries := []chino.Query{chino.Setting(35, 1), chino.Setting(35, 2), chino.Setting(42, 1), chino.Setting(43, 1)}
	client := chino.NewClient(s.conn, address)
	s.read = func(ctx context.Context, kind readKind) (int, error) {
		text, err := client.Read(ctx, queries[kind])
		if err != nil {
			return 0, err
		}
		return strconv.Atoi(strings.TrimSpace(string(text[3:11])))
	}
}

// fixture is a simulated line with stations numbered from 1.
type fixture struct {
	t        *testing.T
	simLine  *sim.Line
	line     *line.Line
	settings line.Settings
	stations []*station
}

// A transport serves the simulated line and says how to reach it.
type transport func(t *testing.T, simLine *sim.Line) line.Settings

// inMemory is for fake time. It runs at 9600 baud, with every byte taking its time.
func inMemory(t *testing.T, simLine *sim.Line) line.Settings {
	simtest.Watch(t, simLine)
	simLine.Baud = 9600
	return pipeTo(simLine)
}

// inMemoryInstant is inMemory with no time on the wire, for tests of many exchanges.
func inMemoryInstant(t *testing.T, simLine *sim.Line) line.Settings {
	simtest.Watch(t, simLine)
	return pipeTo(simLine)
}

func pipeTo(simLine *sim.Line) line.Settings {
	return line.Settings{
		Port: "memory", Baud: simLine.Baud, Format: "8N1",
		Dial: func(context.Context) (net.Conn, error) { return simLine.Pipe(), nil },
	}
}

func onTCP(t *testing.T, simLine *sim.Line) line.Settings {
	return line.Settings{Port: simtest.TCP(t, simLine)}
}

func onPTY(t *testing.T, simLine *sim.Line) line.Settings {
	return line.Settings{Port: simtest.Serial(t, simLine), Baud: 38400, Format: "7E1"}
}

func newFixture(t *testing.T, p sim.Protocol, serve transport, stations int) *fixture {
	fx := &fixture{t: t, simLine: sim.NewLine(p)}
	var devices []*sim.Device
	for address := 1; address <= stations; address++ {
		s := newStation(p, address, &line.Conn{Timeout: time.Second})
		s.conn.Pause = s.Pause
		fx.stations = append(fx.stations, s)
		devices = append(devices, s.Device)
	}
	fx.simLine.SetDevices(devices...)
	fx.settings = serve(t, fx.simLine)
	fx.connect()
	return fx
}

// connect gives the stations a new line with the fixture's settings.
func (fx *fixture) connect() {
	fx.line = line.New(fx.settings)
	fx.t.Cleanup(fx.line.Close)
	for _, s := range fx.stations {
		s.conn.Line = fx.line
	}
}

// eachProtocol runs a test in fake time, on a line whose first station has just answered.
func eachProtocol(t *testing.T, stations int, test func(*testing.T, *fixture, *station)) {
	eachProtocolOn(t, inMemory, stations, test)
}

func eachProtocolOn(t *testing.T, serve transport, stations int, test func(*testing.T, *fixture, *station)) {
	for _, p := range protocols {
		t.Run(string(p), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				fx := newFixture(t, p, serve, stations)
				fx.mustRead(fx.stations[0], longerRead)
				test(t, fx, fx.stations[0])
			})
		})
	}
}

// tryRead fails the test on a wrong value, and on a refusal that belongs to another read. It returns any other failure.
func (fx *fixture) tryRead(s *station, kind readKind) error {
	fx.t.Helper()
	got, err := s.read(fx.t.Context(), kind)
	_, isRefusal := errors.AsType[*line.Refusal](err)
	switch {
	case isRefusal && kind == refusedRead:
		return nil
	case isRefusal, err == nil && got != s.value(kind):
		fx.t.Errorf("station %d, question %d: got %d, %v; want %d", s.Address, kind, got, err, s.value(kind))
	}
	return err
}

func (fx *fixture) mustRead(s *station, kinds ...readKind) {
	fx.t.Helper()
	for _, kind := range kinds {
		if err := fx.tryRead(s, kind); err != nil {
			fx.t.Fatalf("station %d, question %d: %v", s.Address, kind, err)
		}
	}
}

// inject is sim.Line.Inject, except that it skips CHINO's selections and releases.
func (fx *fixture) inject(faults ...sim.Fault) {
	queue := make(chan sim.Fault, len(faults))
	for _, f := range faults {
		queue <- f
	}
	close(queue)
	fx.simLine.SetFaults(func(request sim.Request) sim.Fault {
		if request.Command == "ENQ" || request.Command == "EOT" {
			return sim.Fault{}
		}
		return <-queue
	})
}

func (fx *fixture) injectAlways(fault sim.Fault) {
	fx.simLine.SetFaults(func(sim.Request) sim.Fault { return fault })
}

func wantCause(t *testing.T, err error, want line.Cause) {
	t.Helper()
	if e, ok := errors.AsType[*line.Error](err); !ok || e.Cause != want {
		t.Errorf("got %v, want %v", err, want)
	}
}

func timeOf(do func()) time.Duration {
	start := time.Now()
	do()
	return time.Since(start)
}
