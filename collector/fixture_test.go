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

// nowhere is the port of a bus whose connection the test supplies.
const nowhere = "tcp://127.0.0.1:1"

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

func several(count int, build func(address int) *sim.Device) (devices []*sim.Device) {
	for address := 1; address <= count; address++ {
		devices = append(devices, build(address))
	}
	return devices
}

func dmc10(address int) *sim.Device { return sim.DMC10(address, 4) }

// rig is a running bus and all that it has yielded.
type rig struct {
	*collector.Bus
	t       testing.TB
	stop    func()
	shift   atomic.Int64 // of the wall clock
	unplug  atomic.Bool  // of a line in memory
	onScan  func(point.Scan)
	mu      sync.Mutex
	scanned []point.Scan
	noted   []point.Event
	log     bytes.Buffer
}

func (r *rig) Scan(scan point.Scan) {
	if r.onScan != nil {
		r.onScan(scan)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	scan.Samples = slices.Clone(scan.Samples)
	r.scanned = append(r.scanned, scan)
}

func (r *rig) Event(event point.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.noted = append(r.noted, event)
}

func (r *rig) Write(entry []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(entry)
}

// inMemory readies a bus on a simulated line, for testing/synctest.
func inMemory(t testing.TB, line *sim.Line, text string, allowed ...sim.ViolationKind) *rig {
	t.Helper()
	simtest.Watch(t, line, allowed...)
	r := &rig{t: t}
	dial := func(context.Context) (net.Conn, error) {
		if r.unplug.Load() {
			return nil, syscall.ECONNREFUSED
		}
		return buffered(line.Pipe()), nil
	}
	r.Bus = collector.NewTestBus(loadBus(t, text), r, zerolog.New(r), dial, func() time.Duration { return time.Duration(r.shift.Load()) })
	return r
}

// simulate runs a bus of devices in memory.
func simulate(t testing.TB, protocol sim.Protocol, keys string, devices ...*sim.Device) (*rig, *sim.Line) {
	t.Helper()
	line := sim.NewLine(protocol, devices...)
	return inMemory(t, line, busText(nowhere, protocol, keys, devices...)).run(), line
}

// onPort runs a bus on the port that its configuration names.
func onPort(t testing.TB, text string) *rig {
	t.Helper()
	r := &rig{t: t}
	r.Bus = collector.NewBus(loadBus(t, text), time.UTC, r, zerolog.New(r))
	return r.run()
}

func (r *rig) run() *rig {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := r.Run(ctx); err != nil {
			r.t.Errorf("the bus stopped: %v", err)
		}
	})
	r.stop = func() { cancel(); running.Wait() }
	r.t.Cleanup(r.stop)
	return r
}

// buffered lets the far end write while nobody reads, as a real port does.
func buffered(far net.Conn) net.Conn {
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

// take returns the scans since it was last called.
func (r *rig) take() scans {
	r.mu.Lock()
	defer r.mu.Unlock()
	taken := r.scanned
	r.scanned = nil
	return taken
}

// during lets time pass, and returns the scans made meanwhile.
func (r *rig) during(d time.Duration) scans {
	r.take()
	time.Sleep(d)
	return r.take()
}

// until collects scans until the last of them satisfies done, and fails the test if that takes longer than limit.
func (r *rig) until(limit time.Duration, what string, done func(scans) bool) (all scans) {
	r.t.Helper()
	for deadline := time.Now().Add(limit); ; time.Sleep(10 * time.Millisecond) {
		if all = append(all, r.take()...); done(all) {
			return all
		}
		if time.Now().After(deadline) {
			r.t.Fatalf("not within %v: %s\n%+v\n%s", limit, what, r.Status(), strings.Join(r.logLines(), "\n"))
		}
	}
}

// awaitOnline waits for a scan of a device that says it is online, or that it is not.
func (r *rig) awaitOnline(limit time.Duration, device string, want bool) scans {
	r.t.Helper()
	return r.until(limit, fmt.Sprintf("%s.online = %v", device, want), func(s scans) bool { return len(s.of(device).online(want)) > 0 })
}

func (r *rig) events(kind point.EventKind) []point.Event {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.noted), func(e point.Event) bool { return e.Kind != kind })
}

func (r *rig) logLines() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Split(strings.TrimSpace(r.log.String()), "\n")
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

// kind is one model in one protocol.
type kind struct {
	protocol sim.Protocol
	build    func(address int) *sim.Device
	pv       string
}

func (k kind) String() string { return k.build(1).Model() + "/" + string(k.protocol) }

// device returns one whose values all depend on its address.
func (k kind) device(address int) *sim.Device {
	d := k.build(address)
	if d.Model() != "modbus" {
		n := float64(address)
		d.Show(1, sim.Loop{PV: 250 + n, SP: 300 + n, MV: 40 + n, Running: true, Pattern: address, Step: 2 + address, Target: 400 + n, Slope: 1, StepLeft: time.Hour})
	}
	return d
}

// pair returns two devices, or one where the protocol allows no more.
func (k kind) pair() []*sim.Device {
	if k.protocol == sim.ModbusTCP && k.pv != "pv" {
		return several(1, k.device)
	}
	return several(2, k.device)
}

func kinds() (all []kind) {
	for _, k := range []kind{
		{build: sim.FP93, pv: "pv"}, {build: sim.KP1000, pv: "pv"}, {build: sim.SDC40A, pv: "pv"}, {build: meter, pv: "pv"},
		{build: dmc10, pv: "ch1.pv"}, {build: func(address int) *sim.Device { return sim.KR(address, 2) }, pv: "ch1.pv"},
	} {
		for _, k.protocol = range k.build(1).Protocols() {
			all = append(all, k)
		}
	}
	return all
}

func inFakeTime(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

// timed runs a bus in memory on which each byte takes its time at 9600 baud.
func timed(t testing.TB, protocol sim.Protocol, keys string, devices ...*sim.Device) (*rig, *sim.Line) {
	line := sim.NewLine(protocol, devices...)
	line.Baud, line.Bits = 9600, 11
	return inMemory(t, line, busText(nowhere, protocol, "baud = 9600\nformat = \"8E1\"\n"+keys, devices...)).run(), line
}

func (s scans) good(name string) int {
	return len(slices.DeleteFunc(s.samples(name), func(s point.Sample) bool { return s.Quality != point.Good }))
}
