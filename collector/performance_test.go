package collector_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"looplog/collector"
	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/storage/point"
)

// BenchmarkSaturatedBus polls eight 4-channel DMC10 on a pseudo-terminal that takes the time of 9600 8E1 for each byte.
// One operation is a round, and the limit is the time that its bytes, reply delays and pauses must take.
// The scaling is read again every minute, so use -benchtime=60x or more to see the steady state.
func BenchmarkSaturatedBus(b *testing.B) {
	for _, protocol := range []sim.Protocol{sim.CPL, sim.ModbusRTU, sim.ModbusASCII} {
		b.Run(string(protocol), func(b *testing.B) {
			devices := makeDevices(8, dmc10)
			line := sim.NewLine(protocol, devices...)
			line.Baud, line.Bits = 9600, 11
			fx := runOnPort(b, busText(simtest.Serial(b, line), protocol, "baud = 9600", devices...))
			fx.awaitOnline(time.Minute, "d8", true)
			line.TakeRequests()
			for b.Loop() {
				fx.awaitOnline(time.Minute, "d8", true)
			}
			requests := line.TakeRequests()
			last := len(requests) - 1
			fast, slow := wireTime(requests[:last])
			took := requests[last].Time.Sub(requests[0].Time)
			b.ReportMetric(100*fast.Seconds()/took.Seconds(), "%-of-limit")
			b.ReportMetric(100*slow.Seconds()/took.Seconds(), "%-slow-points")
		})
	}
}

const registerCount = 48

// BenchmarkManyDevices polls devices of 48 registers once a second over Modbus/TCP. One operation is a second, and its
// allocations include the server's.
func BenchmarkManyDevices(b *testing.B) {
	for _, c := range []struct{ buses, devices int }{{1000, 1}, {1, 100}} {
		b.Run(fmt.Sprintf("%d buses of %d", c.buses, c.devices), func(b *testing.B) {
			var sink countingSink
			buses := runBuses(b, &sink, c.buses, c.devices, "@every 1s")
			time.Sleep(time.Until(time.Now().Truncate(time.Second).Add(3500 * time.Millisecond)))
			before := sink.samples.Load()
			b.ReportAllocs()
			for b.Loop() {
				time.Sleep(time.Second)
			}
			b.ReportMetric(float64(sink.samples.Load()-before)/b.Elapsed().Seconds(), "samples/s")
			var missed int64
			for _, bus := range buses {
				for _, d := range bus.Status().Devices {
					missed += d.Missed + d.Errors
				}
			}
			b.ReportMetric(float64(missed), "missed")
		})
	}
}

func TestAScanOfAModbusTCPDeviceAllocatesNothing(t *testing.T) {
	var sink countingSink
	runBuses(t, &sink, 1, 20, "@every 5ms")
	measure := func(scans int64) (allocations uint64) {
		for sink.samples.Load() < scans*(registerCount+1) {
			time.Sleep(20 * time.Millisecond)
		}
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return stats.Mallocs
	}
	if before, after := measure(100), measure(1100); after-before > 200 { // the runtime makes a few of its own
		t.Errorf("1,000 scans made %d allocations", after-before)
	}
}

type countingSink struct{ samples atomic.Int64 }

func (c *countingSink) Scan(scan point.Scan) { c.samples.Add(int64(len(scan.Samples))) }
func (c *countingSink) Event(point.Event)    {}

func runBuses(t testing.TB, sink collector.Sink, count, devices int, schedule string) (buses []*collector.Bus) {
	var points, tables []string
	for i := range registerCount {
		points = append(points, fmt.Sprintf(`{name = "r%d", register = %[1]d}`, i))
	}
	for address := 1; address <= devices; address++ {
		tables = append(tables, fmt.Sprintf(
			`{name = "d%d", model = "modbus", address = %[1]d, point = [%s]}`, address, strings.Join(points, ", ")))
	}
	keys := fmt.Sprintf("protocol = \"modbus-tcp\"\ntimeout = \"10s\"\nschedule = %q", schedule)
	cfg := loadBus(t, busTable(serveZeros(t), keys, tables...))
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	t.Cleanup(func() {
		cancel()
		running.Wait()
	})
	for range count {
		bus := collector.NewBus(cfg, time.UTC, sink, zerolog.Nop())
		buses = append(buses, bus)
		running.Go(func() { _ = bus.Run(ctx) })
	}
	return buses
}

// serveZeros answers Modbus/TCP reads of registers. Unlike the simulator it allocates nothing a request.
func serveZeros(t testing.TB) (port string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func(conn net.Conn) {
				defer conn.Close()
				request, reply := make([]byte, 12), make([]byte, 9+255)
				for _, err := io.ReadFull(conn, request); err == nil; _, err = io.ReadFull(conn, request) {
					copy(reply, request[:8])
					reply[8] = 2 * request[11]
					binary.BigEndian.PutUint16(reply[4:], 3+uint16(reply[8]))
					_, _ = conn.Write(reply[:9+int(reply[8])]) // a failure shows in the next read
				}
			}(conn)
		}
	}()
	return "tcp://" + listener.Addr().String()
}
