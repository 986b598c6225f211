// This file holds the test fixture: a driver connected to a simulated instrument, with its checks, and the devices that
// the shared tests run on.

package models_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/models"
	"looplog/internal/config"
	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/protocol/line"
	"looplog/storage/point"
)

// loadOptions reads one device's keys as the service does.
func loadOptions(
	t testing.TB, protocol sim.Protocol, model string, address int, keys string,
) (instrument.Options, instrument.Link, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "looplog.toml")
	text := fmt.Sprintf("[[bus]]\nname = 'line'\nport = 'tcp://127.0.0.1:1'\nprotocol = %q\n"+
		"[[bus.device]]\nname = 'd'\nmodel = %q\naddress = %d\n%s\n", protocol, model, address, keys)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(path)
	if err != nil {
		return nil, instrument.Link{}, err
	}
	bus := cfg.Buses[0]
	link := instrument.Link{Protocol: bus.Protocol, Address: address, Format: bus.Format, Unit: bus.Devices[0].Unit}
	return bus.Devices[0].Options, link, nil
}

// fixture is a driver on a line to a simulated instrument. It needs fake time: see runEachProtocol.
type fixture struct {
	*testing.T
	device   *sim.Device
	simLine  *sim.Line
	link     instrument.Link
	options  instrument.Options
	driver   instrument.Driver
	busy     bool                    // the bus has no time to spare
	settings map[string]point.Sample // the latest sample of each slow point
	warnings []string
}

// runEachProtocol runs a test under fake time for each protocol that the device speaks.
func runEachProtocol(t *testing.T, newDevice func() *sim.Device, keys string, test func(*fixture)) {
	t.Helper()
	for _, protocol := range newDevice().Protocols() {
		runProtocol(t, protocol, newDevice(), keys, test)
	}
}

// runProtocol runs a test under fake time in one protocol.
func runProtocol(t *testing.T, protocol sim.Protocol, device *sim.Device, keys string, test func(*fixture)) {
	t.Helper()
	runAsModel(t, protocol, device.Model(), device, keys, test)
}

// runAsModel is runProtocol with a configured model that need not be the device's.
func runAsModel(t *testing.T, protocol sim.Protocol, model string, device *sim.Device, keys string, test func(*fixture)) {
	t.Helper()
	t.Run(string(protocol), func(t *testing.T) {
		options, link, err := loadOptions(t, protocol, model, device.Address, keys)
		if err != nil {
			t.Fatal(err)
		}
		synctest.Test(t, func(t *testing.T) {
			f := &fixture{
				T: t, device: device, simLine: sim.NewLine(protocol, device), options: options, link: link,
				settings: map[string]point.Sample{},
			}
			simtest.Watch(t, f.simLine)
			l := line.New(line.Settings{
				Port: "tcp://sim:1",
				Dial: func(context.Context) (net.Conn, error) { return f.simLine.Pipe(), nil },
			})
			t.Cleanup(l.Close)
			f.link.Conn = &line.Conn{Line: l, Timeout: 200 * time.Millisecond, Pause: 10 * time.Millisecond}
			f.link.Spare = func() bool { return !f.busy }
			f.driver = options.NewDriver(f.link)
			test(f)
		})
	})
}

func (f *fixture) speaks(protocol sim.Protocol) bool { return f.simLine.Protocol() == protocol }

func (f *fixture) setHolding(address int, words ...int) { f.device.Set(sim.Holding, address, words...) }

func (f *fixture) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

// reading maps each point's name to its value and unit, or to its quality.
type reading map[string]string

func (r reading) add(samples []point.Sample) reading {
	for _, s := range samples {
		r[s.Point] = strings.TrimSpace(s.Value.String() + " " + s.Unit)
		if s.Quality != point.Good {
			r[s.Point] = s.Quality.String() + s.Value.String()
		}
	}
	return r
}

// scanSamples makes one fast scan and returns its samples.
func (f *fixture) scanSamples() []point.Sample {
	f.Helper()
	time.Sleep(100 * time.Millisecond)
	samples, err := f.driver.Scan(f.Context(), nil)
	f.must(err)
	f.collectSlow()
	return samples
}

// scan makes one fast scan and returns it as a reading.
func (f *fixture) scan() reading {
	f.Helper()
	return reading{}.add(f.scanSamples())
}

func (f *fixture) collectSlow() {
	for _, s := range f.driver.Settings(nil) {
		f.settings[s.Point] = s
	}
	f.warnings = append(f.warnings, f.driver.Warnings()...)
}

// readSlow calls Step while the urgency is at least minUrgency, and returns the slow points.
func (f *fixture) readSlow(minUrgency instrument.Urgency) reading {
	f.Helper()
	for steps := 0; ; steps++ {
		if urgency, _ := f.driver.Due(); urgency < minUrgency {
			return reading{}.add(slices.Collect(maps.Values(f.settings)))
		}
		if steps > 1000 {
			f.Fatal("the slow points never come to an end")
		}
		f.must(f.driver.Step(f.Context()))
		f.collectSlow()
	}
}

// readAll starts the driver and returns every point.
func (f *fixture) readAll() reading {
	f.Helper()
	f.must(f.driver.Start(f.Context()))
	fast := f.scan()
	maps.Copy(fast, f.readSlow(instrument.Needed))
	return fast
}

// want checks points written as "pv=250.3 °C; sp=invalid". The value "-" means that the point is absent.
func (f *fixture) want(got reading, points string) {
	f.Helper()
	for name, value := range parseReading(points) {
		if have, ok := got[name]; ok == (value == "-") || ok && have != value {
			f.Errorf("%s is %q (present: %t), want %q", name, have, ok, value)
		}
	}
}

// wantOnly is want, and any point that is not listed must be false.
func (f *fixture) wantOnly(got reading, points string) {
	f.Helper()
	f.want(got, points)
	listed := parseReading(points)
	for name, value := range got {
		if _, ok := listed[name]; !ok && value != "false" {
			f.Errorf("%s is %q, want false", name, value)
		}
	}
}

func parseReading(points string) reading {
	listed := reading{}
	for item := range strings.FieldsFuncSeq(points, func(c rune) bool { return c == ';' || c == '\n' }) {
		if name, value, ok := strings.Cut(strings.TrimSpace(item), "="); ok {
			listed[name] = value
		}
	}
	return listed
}

// wantBits sets a word's bits one at a time, from the lowest. Each must turn on its named point and no other;
// "-" stands for a bit without one.
func (f *fixture) wantBits(table sim.Table, address int, names string) {
	f.Helper()
	old := int(f.device.Get(table, address))
	f.device.Set(table, address, 0)
	before := f.scan()
	for bit, name := range strings.Fields(names) {
		f.device.Set(table, address, 1<<bit)
		on := []string{}
		for point, value := range f.scan() {
			if value == "true" && before[point] != "true" {
				on = append(on, point)
			}
		}
		if got := strings.Join(on, " "); got != strings.TrimPrefix(name, "-") {
			f.Errorf("bit %d of %d turns on %q, want %q", bit, address, got, name)
		}
	}
	f.device.Set(table, address, old)
}

func (f *fixture) wantWarning(part string) {
	f.Helper()
	if n := len(slices.DeleteFunc(slices.Clone(f.warnings), func(w string) bool { return !strings.Contains(w, part) })); n != 1 {
		f.Errorf("%d warnings say %q, want 1: %q", n, part, f.warnings)
	}
}

// takeTraffic returns the traffic since it was last called.
func (f *fixture) takeTraffic() (cost instrument.Cost) {
	for _, request := range f.simLine.TakeRequests() {
		cost = cost.Plus(instrument.Cost{Requests: 1, Bytes: len(request.Frame) + len(request.Reply)})
	}
	return cost
}

func (f *fixture) alarmPoints() string {
	var names []string
	for _, s := range f.scanSamples() {
		if s.Alarm {
			names = append(names, s.Point)
		}
	}
	return strings.Join(names, " ")
}

func isWrongModel(err error) bool {
	_, wrong := errors.AsType[*instrument.WrongModel](err)
	return wrong
}

// testDevice is a simulated instrument with the keys that it needs.
type testDevice struct {
	name, keys string
	newDevice  func() *sim.Device
	pvPoint    string
}

func testDevices() []testDevice {
	return []testDevice{
		{"kp1000", "", func() *sim.Device { return sim.KP1000(1) }, "pv"},
		{"kr", "", func() *sim.Device { return sim.KR(1, 6) }, "ch1.pv"},
		{"fp93", "", func() *sim.Device { return sim.FP93(1) }, "pv"},
		{"dmc10-2", "channels = 2\noption = '01'", func() *sim.Device { return sim.DMC10(1, 2) }, "ch1.pv"},
		{"dmc10-4", "channels = 4", func() *sim.Device { return sim.DMC10(1, 4) }, "ch1.pv"},
		{"sdc40a", "decimals = 1", func() *sim.Device { return sim.SDC40A(1) }, "pv"},
		{"sdc40g", "decimals = 1\nunit = '°C'", func() *sim.Device { return sim.SDC40G(1) }, "pv"},
	}
}

// runEachDevice runs a test for every test device in every protocol, except those whose names have one of the prefixes.
func runEachDevice(t *testing.T, test func(*fixture, testDevice), except ...string) {
	t.Helper()
	for _, s := range testDevices() {
		if !slices.ContainsFunc(except, func(prefix string) bool { return strings.HasPrefix(s.name, prefix) }) {
			t.Run(s.name, func(t *testing.T) { runEachProtocol(t, s.newDevice, s.keys, func(f *fixture) { test(f, s) }) })
		}
	}
}

func findModel(t testing.TB, name string) *instrument.Model {
	t.Helper()
	model, ok := models.Find(name)
	if !ok {
		t.Fatalf("no model %q", name)
	}
	return model
}
