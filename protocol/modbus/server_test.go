// This file tests and benchmarks the client over TCP, against an independent Modbus server and a minimal one.

package modbus

import (
	"context"
	"errors"
	"io"
	"log"
	"math/rand/v2"
	"net"
	"runtime"
	"testing"
	"time"

	other "github.com/simonvetter/modbus"

	"looplog/protocol/line"
)

// formulaStation is a station whose words and bits are computed from their addresses. Addresses from 60,000 on do not
// exist.
type formulaStation struct{ t *testing.T }

func wordAt(unit uint8, table Table, address int) uint16 {
	w := uint16(address*40503 + int(table)*977 + int(unit)*31)
	if table.holdsBits() {
		return w >> 7 & 1
	}
	return w
}

func (f formulaStation) words(unit uint8, table Table, start, count uint16, write bool) (words []uint16, err error) {
	if write {
		f.t.Error("the server was asked to write")
	}
	if start >= 60000 {
		return nil, other.ErrIllegalDataAddress
	}
	for i := range int(count) {
		words = append(words, wordAt(unit, table, int(start)+i))
	}
	return words, nil
}

func asBits(words []uint16, err error) (bits []bool, _ error) {
	for _, w := range words {
		bits = append(bits, w == 1)
	}
	return bits, err
}

func (f formulaStation) HandleCoils(r *other.CoilsRequest) ([]bool, error) {
	return asBits(f.words(r.UnitId, Coils, r.Addr, r.Quantity, r.IsWrite))
}

func (f formulaStation) HandleDiscreteInputs(r *other.DiscreteInputsRequest) ([]bool, error) {
	return asBits(f.words(r.UnitId, Discrete, r.Addr, r.Quantity, false))
}

func (f formulaStation) HandleHoldingRegisters(r *other.HoldingRegistersRequest) ([]uint16, error) {
	return f.words(r.UnitId, Holding, r.Addr, r.Quantity, r.IsWrite)
}

func (f formulaStation) HandleInputRegisters(r *other.InputRegistersRequest) ([]uint16, error) {
	return f.words(r.UnitId, Input, r.Addr, r.Quantity, false)
}

func listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	return listener
}

func connect(t testing.TB, address net.Addr) *line.Conn {
	l := line.New(line.Settings{Port: "tcp://" + address.String()})
	t.Cleanup(l.Close)
	return &line.Conn{Line: l, Timeout: 10 * time.Second}
}

// startIndependentServer retries if another test takes the free port first, as the server cannot be given a listener.
func startIndependentServer(t *testing.T) net.Addr {
	for tries := 1; ; tries++ {
		free := listen(t)
		free.Close()
		config := &other.ServerConfiguration{URL: "tcp://" + free.Addr().String(), Logger: log.New(io.Discard, "", 0)}
		server, err := other.NewServer(config, formulaStation{t})
		if err == nil {
			err = server.Start()
		}
		if err == nil {
			t.Cleanup(func() { _ = server.Stop() })
			return free.Addr()
		}
		if tries == 5 {
			t.Fatal(err)
		}
	}
}

func TestIndependentServer(t *testing.T) {
	conn := connect(t, startIndependentServer(t))
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 1000 {
		unit := uint8(random.Uint32())
		table := Table(i % 4)
		start := random.IntN(63000)
		count := MaxWords
		if table.holdsBits() {
			count = MaxBits
		}
		if i >= 4 {
			count = 1 + random.IntN(count)
		}
		got, err := NewClient(conn, TCP, int(unit)).Read(t.Context(), table, uint16(start), count)
		if refusal, ok := errors.AsType[*line.Refusal](err); ok && start >= 60000 && refusal.Code == 2 {
			continue
		}
		if err != nil || len(got) != count {
			t.Fatalf("%s from %d: got %d, %v", describeCount(table, count), start, len(got), err)
		}
		for j, w := range got {
			if want := wordAt(unit, table, start+j); w != want {
				t.Fatalf("%s %d: got %d, want %d", tables[table].name, start+j, w, want)
			}
		}
	}
	_, err := NewClient(conn, TCP, 1).Read(t.Context(), Chino, 0, 1)
	if refusal, ok := errors.AsType[*line.Refusal](err); !ok || refusal.Code != 1 {
		t.Errorf("CHINO's function: got %v, want exception 01", err)
	}
}

// newBenchmarkRead returns a read of 48 registers from a server that allocates nothing.
func newBenchmarkRead(t testing.TB) func() {
	listener := listen(t)
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		request := make([]byte, 12)
		reply := TCP.appendFrame(nil, append([]byte{1, 3, 96}, make([]byte, 96)...))
		for err == nil {
			if _, err = io.ReadFull(conn, request); err == nil {
				copy(reply, request[:2])
				_, err = conn.Write(reply)
			}
		}
	}()
	ctx, cancel := context.WithCancel(context.Background())
	t.Cleanup(cancel)
	client := NewClient(connect(t, listener.Addr()), TCP, 1)
	return func() {
		if _, err := client.Read(ctx, Holding, 0, 48); err != nil {
			t.Fatal(err)
		}
	}
}

func TestTCPExchangeAllocatesNothing(t *testing.T) {
	read := newBenchmarkRead(t)
	read()
	before := runtime.NumGoroutine()
	if allocations := testing.AllocsPerRun(200, read); allocations != 0 || runtime.NumGoroutine() > before {
		t.Errorf("%v allocations an exchange, and %d more goroutines", allocations, runtime.NumGoroutine()-before)
	}
}

// BenchmarkTCPExchange counts the server's work too.
func BenchmarkTCPExchange(b *testing.B) {
	read := newBenchmarkRead(b)
	b.ReportAllocs()
	for b.Loop() {
		read()
	}
}
