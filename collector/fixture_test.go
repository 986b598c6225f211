// This file holds the fixture of these tests: a running bus on a simulated line, and queries on what it yields.

package collector_test

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"looplog/collector"
	"looplog/internal/config"
	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/storage/point"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// dummyPort is the port of a bus whose connection the test supplies.
const dummyPort = "tcp://127.0.0.1:1"

func loadText(t testing.TB, text string) (*config.Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "looplog.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return config.Load(path)
}

func loadBus(t testing.TB, text string) collector.BusConfig {
	t.Helper()
	cfg, err := loadText(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return cfg.Buses[0]
}

// busText configures a bus of simulated devices, each named "d" and its address. Keys are further lines of the bus.
func busText(port string, protocol sim.Protocol, keys string, devices ...*sim.Device) string {
	text := fmt.Sprintf("[[bus]]\nname = \"line\"\nport = '%s'\nprotocol = %q\n%s\n", port, protocol, keys)
	for _, d := range devices {
		text += fmt.Sprintf("[[bus.device]]\nname = \"d%d\"\nmodel = %q\naddress = %[1]d\n", d.Address, d.Model())
		text += map[string]string{
			"azbil-dmc10": "channels = 4\n",
			"azbil-sdc40": "decimals = 1\n",
			"modbus":      `point = [{name = "pv", register = 0, decimals = 1}, {name = "sp", register = 1000, decimals = 1}]` + "\n",
		}[d.Model()]
	}
	return text
}

// meter is a plain Modbus device whose scan is two requests with replies of the same length.
func meter(address int) *sim.Device {
	d := sim.Modbus(address)
	d.Set(sim.Holding, 0, 2500+10*address)
	d.Set(sim.Holding, 1000, 3000+10*address)
	return d
}

func makeDevices(count int, build func(address int) *sim.Device) (devices []*sim.Device) {
	for address := 1; address <= count; address++ {
		devices = append(devices, build(address))
	}
	return devices
}

func dmc10(address int) *sim.Device { return sim.DMC10(address, 4) }

// fixture is a running bus and its sink, which keeps all scans, events and log lines.
type fixture struct {
	*collector.Bus
	t          testing.TB
	stop       func()
	clockShift atomic.Int64 // added to the wall clock
	unplugged  atomic.Bool  // makes a line in memory refuse connections
	onScan     func(point.Scan)
	mu         sync.Mutex
	allScans   []point.Scan
	allEvents  []point.Event
	log        bytes.Buffer
}

func (fx *fixture) Scan(scan point.Scan) {
	if fx.onScan != nil {
		fx.onScan(scan)
	}
	fx.mu.Lock()
	defer fx.mu.Unlock()
	scan.Samples = slices.Clone(scan.Samples)
	fx.allScans = append(fx.allScans, scan)
}

func (fx *fixture) Event(event point.Event) {
	fx.mu.Lock()
	defer fx.mu.Unlock()
	fx.allEvents = append(fx.allEvents, event)
}

func (fx *fixture) Write(entry []byte) (int, error) {
	fx.mu.Lock()
	defer fx.mu.Unlock()
	return fx.log.Write(entry)
}

// newInMemory makes a bus on a simulated line, for testing/synctest. It does not run it.
func newInMemory(t testing.TB, line *sim.Line, text string, allowed ...sim.ViolationKind) *fixture {
	t.Helper()
	simtest.Watch(t, line, allowed...)
	fx := &fixture{t: t}
	dial := func(context.Context) (net.Conn, error) {
		if fx.unplugged.Load() {
			return nil, syscall.ECONNREFUSED
		}
		return bufferedConn(line.Pipe()), nil
	}
	shift := func() time.Duration { return time.Duration(fx.clockShift.Load()) }
	fx.Bus = collector.NewTestBus(loadBus(t, text), fx, zerolog.New(fx), dial, shift)
	return fx
}

// runInMemory runs a bus of devices in memory.
func runInMemory(t testing.TB, protocol sim.Protocol, keys string, devices ...*sim.Device) (*fixture, *sim.Line) {
	t.Helper()
	line := sim.NewLine(protocol, devices...)
	return newInMemory(t, line, busText(dummyPort, protocol, keys, devices...)).run(), line
}

// runOnPort runs a bus on the port that its configuration names.
func runOnPort(t testing.TB, text string) *fixture {
	t.Helper()
	fx := &fixture{t: t}
	fx.Bus = collector.NewBus(loadBus(t, text), time.UTC, fx, zerolog.New(fx))
	return fx.run()
}

func (fx *fixture) run() *fixture {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := fx.Run(ctx); err != nil {
			fx.t.Errorf("the bus stopped: %v", err)
		}
	})
	fx.stop = func() {
		cancel()
		running.Wait()
	}
	fx.t.Cleanup(fx.stop)
	return fx
}

// bufferedConn lets the far end write while nobody reads, as a real port does.
func bufferedConn(far net.Conn) net.Conn {
	host, near := net.Pipe()
	relay := func(from, to net.Conn) {
		queue := make(chan []byte, 1024)
		go func() {
			defer to.Close()
			for data := range queue {
				_, _ = to.Write(data) // a closed end ends the reader too
			}
		}()
		defer close(queue)
		for buffer := make([]byte, 1024); ; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			queue <- slices.Clone(buffer[:n])
		}
	}
	go relay(far, near)
	go relay(near, far)
	return host
}

// takeScans returns the scans since it was last called.
func (fx *fixture) takeScans() scans {
	fx.mu.Lock()
	defer fx.mu.Unlock()
	taken := fx.allScans
	fx.allScans = nil
	return taken
}

// scansDuring lets time pass, and returns the scans made meanwhile.
func (fx *fixture) scansDuring(d time.Duration) scans {
	fx.takeScans()
	time.Sleep(d)
	return fx.takeScans()
}

// scansUntil collects scans until the last of them satisfies done, and fails the test if that takes longer than limit.
func (fx *fixture) scansUntil(limit time.Duration, what string, done func(scans) bool) (all scans) {
	fx.t.Helper()
	for deadline := time.Now().Add(limit); ; time.Sleep(10 * time.Millisecond) {
		all = append(all, fx.takeScans()...)
		if done(all) {
			return all
		}
		if time.Now().After(deadline) {
			fx.t.Fatalf("not within %v: %s\n%+v\n%s", limit, what, fx.Status(), strings.Join(fx.logLines(), "\n"))
		}
	}
}

// awaitOnline waits for a scan of a device that says it is online, or that it is not.
func (fx *fixture) awaitOnline(limit time.Duration, device string, want bool) scans {
	fx.t.Helper()
	return fx.scansUntil(limit, fmt.Sprintf("%s.online = %v", device, want), func(s scans) bool {
		return len(s.of(device).online(want)) > 0
	})
}

func (fx *fixture) events(kind point.EventKind) []point.Event {
	fx.mu.Lock()
	defer fx.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(fx.allEvents), func(e point.Event) bool { return e.Kind != kind })
}

func (fx *fixture) logLines() []string {
	fx.mu.Lock()
	defer fx.mu.Unlock()
	return strings.Split(strings.TrimSpace(fx.log.String()), "\n")
}

type scans []point.Scan

func (s scans) where(keep func(point.Scan) bool) scans {
	return slices.DeleteFunc(slices.Clone(s), func(scan point.Scan) bool { return !keep(scan) })
}

func (s scans) of(device string) scans {
	return s.where(func(scan point.Scan) bool { return scan.Device == device })
}

func (s scans) online(want bool) scans {
	return s.where(func(scan point.Scan) bool {
		online, _ := scan.Sample(point.Online)
		return online.Value == point.Bool(want)
	})
}

// samples returns a point's samples, in order.
func (s scans) samples(name string) (found []point.Sample) {
	for _, scan := range s {
		if sample, ok := scan.Sample(name); ok {
			found = append(found, sample)
		}
	}
	return found
}

// gaps returns the shortest and the longest time from one scan to the next.
func (s scans) gaps() (shortest, longest time.Duration) {
	shortest = time.Hour
	for i := 1; i < len(s); i++ {
		gap := s[i].Time.Sub(s[i-1].Time)
		shortest, longest = min(shortest, gap), max(longest, gap)
	}
	return shortest, longest
}

// modelCase is one model in one protocol.
type modelCase struct {
	protocol sim.Protocol
	build    func(address int) *sim.Device
	pvPoint  string
}

func (mc modelCase) String() string { return mc.build(1).Model() + "/" + string(mc.protocol) }

// device returns a simulated device whose values all depend on its address.
func (mc modelCase) device(address int) *sim.Device {
	d := mc.build(address)
	if d.Model() != "modbus" {
		n := float64(address)
		d.SetLoop(1, sim.Loop{
			PV: 250 + n, SP: 300 + n, MV: 40 + n, Running: true,
			Pattern: address, Step: 2 + address, Target: 400 + n, Slope: 1, StepLeft: time.Hour,
		})
	}
	return d
}

// pair returns two devices, or one where the protocol allows no more.
func (mc modelCase) pair() []*sim.Device {
	if mc.protocol == sim.ModbusTCP && mc.pvPoint != "pv" {
		return makeDevices(1, mc.device)
	}
	return makeDevices(2, mc.device)
}

func modelCases() (all []modelCase) {
	for _, mc := range []modelCase{
		{build: sim.FP93, pvPoint: "pv"},
		{build: sim.KP1000, pvPoint: "pv"},
		{build: sim.SDC40A, pvPoint: "pv"},
		{build: meter, pvPoint: "pv"},
		{build: dmc10, pvPoint: "ch1.pv"},
		{build: func(address int) *sim.Device { return sim.KR(address, 2) }, pvPoint: "ch1.pv"},
	} {
		for _, mc.protocol = range mc.build(1).Protocols() {
			all = append(all, mc)
		}
	}
	return all
}

func inFakeTime(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

// runAt9600 runs a bus in memory on which each byte takes its time at 9600 baud.
func runAt9600(t testing.TB, protocol sim.Protocol, keys string, devices ...*sim.Device) (*fixture, *sim.Line) {
	line := sim.NewLine(protocol, devices...)
	line.Baud, line.Bits = 9600, 11
	return newInMemory(t, line, busText(dummyPort, protocol, "baud = 9600\nformat = \"8E1\"\n"+keys, devices...)).run(), line
}

func (s scans) countGood(name string) int {
	return len(slices.DeleteFunc(s.samples(name), func(s point.Sample) bool { return s.Quality != point.Good }))
}
