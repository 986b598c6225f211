package models_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"looplog/internal/sim"
	"looplog/storage/point"
)

func newMeter() *sim.Device { return sim.Modbus(1) }

// registerPoints lists the points r0, r1 and so on at those holding registers.
func registerPoints(addresses ...int) string {
	var list []string
	for _, a := range addresses {
		list = append(list, fmt.Sprintf("{ name = 'r%d', register = %[1]d }", a))
	}
	return "point = [" + strings.Join(list, ", ") + "]"
}

func upTo(n int) (numbers []int) {
	for i := range n {
		numbers = append(numbers, i)
	}
	return numbers
}

func TestGenericDecodes(t *testing.T) {
	for _, c := range []struct {
		keys  string
		words []int
		want  string
	}{
		{"decimals = 1, unit = 'kW'", []int{0xFFFF}, "-0.1 kW"},
		{"type = 'int16', decimals = 2", []int{-1230}, "-12.30"},
		{"type = 'uint16'", []int{0xFFFF}, "65535"},
		{"type = 'int32', decimals = 3", []int{0xFFFE, 0x1DC0}, "-123.456"},
		{"type = 'uint32'", []int{0xFFFF, 0xFFFE}, "4294967294"},
		{"type = 'uint32', order = 'CDAB'", []int{0x0304, 0x0102}, "16909060"},
		{"type = 'float32', order = 'ABCD'", []int{0x42F6, 0xCCCD}, "123.4"},
		{"type = 'float32', order = 'BADC'", []int{0xF642, 0xCDCC}, "123.4"},
		{"type = 'float32', order = 'CDAB'", []int{0xCCCD, 0x42F6}, "123.4"},
		{"type = 'float32', order = 'DCBA'", []int{0xCDCC, 0xF642}, "123.4"},
		{"type = 'float32'", []int{0x42C8, 0}, "100"},
		{"type = 'float32'", []int{0x8000, 0}, "0"},
		{"type = 'float32'", []int{0x7F7F, 0xFFFF}, "340282350000000000000000000000000000000"},
		{"type = 'float32'", []int{0, 1}, "0.000000000000000000000000000000000000000000001"},
		{"type = 'float32', decimals = 2", []int{0x42C8, 0}, "100.00"},
		{"type = 'float32', decimals = 1", []int{0xC2F6, 0xE979}, "-123.5"},
		{"type = 'float32', decimals = 1", []int{0, 1}, "0.0"},
		{"type = 'float32', offset = -273.15", []int{0x4396, 0}, "26.85"},
		{"type = 'float32', offset = 273.15", []int{0, 1}, "273.15"},
		{"type = 'float32'", []int{0x7FC0, 0}, "invalid"},
		{"type = 'float32'", []int{0xFF80, 0}, "invalid"},
		{"scale = 0.1", []int{3}, "0.3"},
		{"scale = 0.0625, offset = -40", []int{1001}, "22.5625"},
		{"decimals = 1, scale = 1.8, offset = 32", []int{-400}, "-40.00"},
		{"scale = 1000", []int{7}, "7000"},
		{"type = 'bool', bit = 3", []int{0x0008}, "true"},
		{"bit = 15", []int{0x7FFF}, "false"},
		{"type = 'bool'", []int{0x0100}, "true"},
		{"decimals = 1, special = { 32767 = 'over_range', -32768 = 'burnout' }", []int{0x8000}, "burnout"},
		{"decimals = 1, special = { 32767 = 'over_range' }", []int{32766}, "3276.6"},
		{"special = { 0x8000 = 'under_range' }", []int{0x8000}, "under_range"},
		{"type = 'int32', order = 'CDAB', special = { 0x7FFFFFFF = 'invalid' }", []int{0xFFFF, 0x7FFF}, "invalid"},
		{"type = 'float32', special = { -999.9 = 'burnout' }", []int{0xC479, 0xF99A}, "burnout"},
		{"type = 'float32', special = { nan = 'burnout' }", []int{0xFFFF, 0xFFFF}, "burnout"},
	} {
		t.Run(c.keys, func(t *testing.T) {
			runProtocol(t, sim.ModbusTCP, newMeter(), "point = [{ name = 'x', register = 65534, "+c.keys+" }]", func(f *fixture) {
				f.setHolding(65534, c.words...)
				f.wantOnly(f.readAll(), "x="+c.want)
			})
		})
	}
}

func TestGenericArithmeticIsExact(t *testing.T) {
	runProtocol(t, sim.ModbusTCP, newMeter(), `point = [
		{ name = 'n', register = 0, type = 'int32', decimals = 2, scale = -0.003, offset = 1234.5 },
		{ name = 'f', register = 0, type = 'float32' }]`, func(f *fixture) {
		random := rand.New(rand.NewPCG(1, 2))
		for range 2000 {
			raw := random.Uint32()
			f.setHolding(0, int(raw>>16), int(raw&0xFFFF))
			got := f.scanSamples()
			want := big.NewRat(int64(int32(raw))*-3+123450000, 100000)
			if got[0].Value.String() != want.FloatString(5) {
				f.Fatalf("%08X gives %s, want %s", raw, got[0].Value, want.FloatString(5))
			}
			if float := math.Float32frombits(raw); got[1].Quality == point.Good && float32(got[1].Value.Float()) != float {
				f.Fatalf("%08X gives %s, want %g", raw, got[1].Value, float)
			}
		}
	})
}

func TestGenericReadsNeighboursTogether(t *testing.T) {
	const points = `unit = 'V'
		point = [{ name = 'c', register = 2, type = 'uint32' }, { name = 'a', register = 0, unit = 'A' }, { name = 'b', register = 1 },
		{ name = 'b0', register = 1, bit = 0, alarm = true }, { name = 'far', register = 5 },
		{ name = 'in', table = 'input', register = 6 }, { name = 'k', table = 'coil', register = 9 },
		{ name = 'l', table = 'coil', register = 10 }, { name = 'd', table = 'discrete', register = 11 }]`
	for keys, requests := range map[string]int{"": 5, "max_gap = 1\n": 4, "max_words = 3\n": 6} {
		runEachProtocol(t, newMeter, keys+points, func(f *fixture) {
			f.setHolding(0, 10, 11, 1, 2, 0, 15)
			f.device.Set(sim.Input, 6, 16)
			f.device.Set(sim.Coil, 9, 0, 1)
			f.device.Set(sim.Discrete, 11, 1)
			f.wantOnly(f.readAll(), "a=10 A; b=11 V; b0=true; c=65538 V; far=15 V; in=16 V; k=false; l=true; d=true")
			if got := f.takeTraffic(); got.Requests != requests || got != f.options.ScanCost(f.link) {
				f.Errorf("a scan takes %v, want %d requests and the predicted %v", got, requests, f.options.ScanCost(f.link))
			}
			if got := f.alarmPoints(); got != "b0" {
				f.Errorf("the alarms are %q", got)
			}
		})
	}
	runProtocol(t, sim.ModbusRTU, newMeter(), registerPoints(upTo(251)...), func(f *fixture) {
		f.setHolding(0, upTo(251)...)
		f.want(f.readAll(), "r124=124; r125=125; r250=250")
		if f.takeTraffic().Requests != 3 {
			f.Error("251 registers do not take 3 requests")
		}
	})
}

func TestGenericWrongRegisterCostsOnlyItsOwnPoint(t *testing.T) {
	runEachProtocol(t, newMeter, registerPoints(upTo(8)...), func(f *fixture) {
		f.setHolding(0, 10, 11, 12, 13, 14, 15, 16, 17)
		f.device.Remove(sim.Holding, 5)
		for range 2 {
			f.takeTraffic()
			f.want(f.scan(), "r0=10; r3=13; r4=14; r5=device_error; r6=16; r7=17")
		}
		if got := f.takeTraffic().Requests; got != 4 {
			f.Errorf("the second scan takes %d requests, want 4", got)
		}
		f.setHolding(5, 15)
		time.Sleep(time.Minute)
		f.want(f.scan(), "r5=15")
		if f.takeTraffic().Requests != 1 {
			f.Error("the requests are not joined again")
		}
	})
	runEachProtocol(t, newMeter, registerPoints(upTo(8)...), func(f *fixture) {
		f.scan()
		f.takeTraffic()
		f.want(f.scan(), "r0=device_error; r7=device_error")
		if f.takeTraffic().Requests != 1 {
			f.Error("a request of which nothing is answered is divided at every scan")
		}
	})
}

func TestGenericUnansweredRequestDoesNotStallTheBus(t *testing.T) {
	runEachProtocol(t, newMeter, registerPoints(0, 10, 20), func(f *fixture) {
		f.setHolding(0, upTo(21)...)
		f.simLine.SetFaults(func(q sim.Request) sim.Fault { return sim.Fault{Drop: q.Start == 10} })
		for range 3 {
			f.want(f.scan(), "r0=0; r10=no_response; r20=no_response")
		}
		f.want(f.scan(), "r0=0; r10=no_response; r20=20")
		f.simLine.SetFaults(nil)
		time.Sleep(30 * time.Second)
		f.want(f.scan(), "r10=10")
	})
}

func TestGenericScanDoesNotAllocateASample(t *testing.T) {
	allocations := func(points int) (n float64) {
		keys := strings.ReplaceAll(registerPoints(upTo(points)...), " }",
			", type = 'float32', scale = 0.5, offset = 1, decimals = 2, special = { 1 = 'invalid' } }")
		runProtocol(t, sim.ModbusTCP, newMeter(), keys, func(f *fixture) {
			f.setHolding(0, upTo(points+1)...)
			samples := f.scanSamples()
			n = testing.AllocsPerRun(50, func() { samples, _ = f.driver.Scan(f.Context(), samples[:0]) })
		})
		return n
	}
	// The simulator's own allocations are in both counts.
	if few, many := allocations(10), allocations(110); many-few > 20 {
		t.Errorf("a scan of 10 points allocates %.0f times, one of 110 points %.0f times", few, many)
	}
}
