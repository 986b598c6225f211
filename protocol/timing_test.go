// This file checks that the line keeps the pauses that the manuals require, and waits no longer.

package protocol_test

import (
	"context"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/protocol/cpl"
	"looplog/protocol/line"
	"looplog/protocol/modbus"
)

// minWireTime is the minimum that the requests so far must take: their bytes, the reply delays and the required pauses.
func minWireTime(simLine *sim.Line) (total time.Duration) {
	for _, request := range simLine.TakeRequests() {
		total += request.Cost
	}
	return total
}

// In fake time only the line's own waits count. The simulator fails the test on a pause that is too short.
func TestNoWaitBeyondTheManuals(t *testing.T) {
	eachProtocol(t, 3, func(t *testing.T, fx *fixture, _ *station) {
		if fx.simLine.Protocol() == sim.ModbusTCP {
			t.Skip("it has no wire")
		}
		minWireTime(fx.simLine)
		took := timeOf(func() {
			for _, s := range fx.stations {
				fx.mustRead(s, firstRead, secondRead, longerRead, refusedRead)
			}
		})
		// A port in memory cannot be read without waiting, which costs a quarter of a millisecond a request.
		if minTime := minWireTime(fx.simLine); took > minTime+minTime/100 {
			t.Errorf("took %v, where %v would do", took, minTime)
		}
	})
}

func TestPauseIsThatOfTheLastDeviceToReply(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slow, quick := sim.DMC10(1, 4), sim.Modbus(2)
		quick.Set(sim.Holding, 1004, 0)
		simLine := sim.NewLine(sim.ModbusASCII, slow, quick)
		simtest.Watch(t, simLine)
		l := line.New(line.Settings{Dial: func(context.Context) (net.Conn, error) { return simLine.Pipe(), nil }})
		defer l.Close()
		for _, d := range []*sim.Device{slow, quick} {
			conn := &line.Conn{Line: l, Timeout: time.Second, Pause: d.Pause}
			if _, err := modbus.NewClient(conn, modbus.ASCII, d.Address).Read(t.Context(), modbus.Holding, 1004, 1); err != nil {
				t.Error(err)
			}
		}
	})
}

// BenchmarkWireLimit scans eight DMC10 on a pseudo-terminal where each byte takes its time at 9600 baud.
func BenchmarkWireLimit(b *testing.B) {
	for _, p := range []sim.Protocol{sim.CPL, sim.ModbusRTU} {
		b.Run(string(p), func(b *testing.B) {
			simLine := sim.NewLine(p)
			simLine.Baud, simLine.Bits = 9600, 11
			l := line.New(line.Settings{Port: simtest.Serial(b, simLine), Baud: 9600, Format: "8E1"})
			defer l.Close()
			var devices []*sim.Device
			var reads []func(context.Context, uint16, int) ([]uint16, error)
			for address := 1; address <= 8; address++ {
				devices = append(devices, sim.DMC10(address, 4))
				conn := &line.Conn{Line: l, Timeout: 2 * time.Second, Pause: 10 * time.Millisecond}
				read := cpl.NewClient(conn, address).ReadHex
				client := modbus.NewClient(conn, modbus.RTU, address)
				if p == sim.ModbusRTU {
					read = func(ctx context.Context, start uint16, count int) ([]uint16, error) {
						return client.Read(ctx, modbus.Holding, start, count)
					}
				}
				reads = append(reads, read)
			}
			simLine.SetDevices(devices...)
			for b.Loop() {
				for _, read := range reads {
					for _, block := range [][2]int{{1001, 15}, {1020, 27}} {
						if _, err := read(b.Context(), uint16(block[0]), block[1]); err != nil {
							b.Fatal(err)
						}
					}
				}
			}
			const lastPause = 10 * time.Millisecond // which nobody waited for
			b.ReportMetric(100*float64(minWireTime(simLine)-lastPause)/float64(b.Elapsed()), "%-of-limit")
		})
	}
}
