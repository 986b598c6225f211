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

// load reads one device's keys as the service does.
func load(t testing.TB, protocol sim.Protocol, model string, address int, keys string) (instrument.Options, instrument.Link, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "looplog.toml")
	text := fmt.Sprintf("[[bus]]\nname = 'line'\nport = 'tcp://127.0.0.1:1'\nprotocol = %q\n[[bus.device]]\nname = 'd'\nmodel = %q\naddress = %d\n%s\n",
		protocol, model, address, keys)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(path)
	if err != nil {
		return nil, instrument.Link{}, err
	}
	bus := cfg.Buses[0]
	return bus.Devices[0].Options, instrument.Link{Protocol: bus.Protocol, Address: address, Format: bus.Format, Unit: bus.Devices[0].Unit}, nil
}

// rig is a driver on a line to a simulated instrument. It needs fake time: see each.
type rig struct {
	*testing.T
	device   *sim.Device
	wire     *sim.Line
	link     instrument.Link
	options  instrument.Options
	driver   instrument.Driver
	busy     bool                    // the bus has no time to spare
	settings map[string]point.Sample // the slow points as they stand
	warnings []string
}

// each runs a test under fake time for each protocol that the device speaks.
func each(t *testing.T, device func() *sim.Device, keys string, test func(*rig)) {
	t.Helper()
	for _, protocol := range device().Protocols() {
		in(t, protocol, device(), keys, test)
	}
}

func in(t *testing.T, protocol sim.Protocol, device *sim.Device, keys string, test func(*rig)) {
	t.Helper()
	as(t, protocol, device.Model(), device, keys, test)
}

// as configures a model that need not be the device's.
func as(t *testing.T, protocol sim.Protocol, model string, device *sim.Device, keys string, test func(*rig)) {
	t.Helper()
	t.Run(string(protocol), func(t *testing.T) {
		options, link, err := load(t, protocol, model, device.Address, keys)
		if err != nil {
			t.Fatal(err)
		}
		synctest.Test(t, func(t *testing.T) {
			r := &rig{T: t, device: device, wire: sim.NewLine(protocol, device), options: options, link: link, settings: map[string]point.Sample{}}
			simtest.Watch(t, r.wire)
			l := line.New(line.Settings{Port: "tcp://sim:1", Dial: func(context.Context) (net.Conn, error) { return r.wire.Pipe(), nil }})
			t.Cleanup(l.Close)
			r.link.Conn = &line.Conn{Line: l, Timeout: 200 * time.Millisecond, Pause: 10 * time.Millisecond}
			r.link.Spare = func() bool { return !r.busy }
			r.driver = options.NewDriver(r.link)
			test(r)
		})
	})
}

func (r *rig) is(protocol sim.Protocol) bool { return r.wire.Protocol() == protocol }

func (r *rig) set(address int, words ...int) { r.device.Set(sim.Holding, address, words...) }

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// reading is points by name, each as its value and unit, or as its quality.
type reading map[string]string

func (g reading) add(samples []point.Sample) reading {
	for _, s := range samples {
		if g[s.Point] = strings.TrimSpace(s.Value.String() + " " + s.Unit); s.Quality != point.Good {
			g[s.Point] = s.Quality.String() + s.Value.String()
		}
	}
	return g
}

func (r *rig) samples() []point.Sample {
	r.Helper()
	time.Sleep(100 * time.Millisecond)
	samples, err := r.driver.Scan(r.Context(), nil)
	r.must(err)
	r.collect()
	return samples
}

// scan makes one fast scan.
func (r *rig) scan() reading {
	r.Helper()
	return reading{}.add(r.samples())
}

func (r *rig) collect() {
	for _, s := range r.driver.Settings(nil) {
		r.settings[s.Point] = s
	}
	r.warnings = append(r.warnings, r.driver.Warnings()...)
}

// idle reads what is at least so urgent, and returns the slow points.
func (r *rig) idle(least instrument.Urgency) reading {
	r.Helper()
	for steps := 0; ; steps++ {
		if urgency, _ := r.driver.Due(); urgency < least {
			return reading{}.add(slices.Collect(maps.Values(r.settings)))
		}
		if steps > 1000 {
			r.Fatal("the slow points never come to an end")
		}
		r.must(r.driver.Step(r.Context()))
		r.collect()
	}
}

// read starts the driver and returns every point.
func (r *rig) read() reading {
	r.Helper()
	r.must(r.driver.Start(r.Context()))
	fast := r.scan()
	maps.Copy(fast, r.idle(instrument.Needed))
	return fast
}

// want checks points written as "pv=250.3 °C; sp=invalid". The value "-" means that the point is absent.
func (r *rig) want(got reading, points string) {
	r.Helper()
	for name, value := range parse(points) {
		if have, ok := got[name]; ok == (value == "-") || ok && have != value {
			r.Errorf("%s is %q (present: %t), want %q", name, have, ok, value)
		}
	}
}

// wantOnly is want, and any point that is not listed must be false.
func (r *rig) wantOnly(got reading, points string) {
	r.Helper()
	r.want(got, points)
	listed := parse(points)
	for name, value := range got {
		if _, ok := listed[name]; !ok && value != "false" {
			r.Errorf("%s is %q, want false", name, value)
		}
	}
}

func parse(points string) reading {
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
func (r *rig) wantBits(table sim.Table, address int, names string) {
	r.Helper()
	old := int(r.device.Get(table, address))
	r.device.Set(table, address, 0)
	before := r.scan()
	for bit, name := range strings.Fields(names) {
		r.device.Set(table, address, 1<<bit)
		on := []string{}
		for point, value := range r.scan() {
			if value == "true" && before[point] != "true" {
				on = append(on, point)
			}
		}
		if got := strings.Join(on, " "); got != strings.TrimPrefix(name, "-") {
			r.Errorf("bit %d of %d turns on %q, want %q", bit, address, got, name)
		}
	}
	r.device.Set(table, address, old)
}

func (r *rig) wantWarning(part string) {
	r.Helper()
	if n := len(slices.DeleteFunc(slices.Clone(r.warnings), func(w string) bool { return !strings.Contains(w, part) })); n != 1 {
		r.Errorf("%d warnings say %q, want 1: %q", n, part, r.warnings)
	}
}

// traffic returns what was sent and answered since it was last called.
func (r *rig) traffic() (cost instrument.Cost) {
	for _, request := range r.wire.TakeRequests() {
		cost = cost.Plus(instrument.Cost{Requests: 1, Bytes: len(request.Frame) + len(request.Reply)})
	}
	return cost
}

func (r *rig) alarms() string {
	var names []string
	for _, s := range r.samples() {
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

// specimen is a simulated instrument with the keys that it needs.
type specimen struct {
	name, keys string
	device     func() *sim.Device
	pv         string
}

func specimens() []specimen {
	return []specimen{
		{"kp1000", "", func() *sim.Device { return sim.KP1000(1) }, "pv"},
		{"kr", "", func() *sim.Device { return sim.KR(1, 6) }, "ch1.pv"},
		{"fp93", "", func() *sim.Device { return sim.FP93(1) }, "pv"},
		{"dmc10-2", "channels = 2\noption = '01'", func() *sim.Device { return sim.DMC10(1, 2) }, "ch1.pv"},
		{"dmc10-4", "channels = 4", func() *sim.Device { return sim.DMC10(1, 4) }, "ch1.pv"},
		{"sdc40a", "decimals = 1", func() *sim.Device { return sim.SDC40A(1) }, "pv"},
		{"sdc40g", "decimals = 1\nunit = '°C'", func() *sim.Device { return sim.SDC40G(1) }, "pv"},
	}
}

// all runs a test for every specimen but those whose names begin so, in every protocol.
func all(t *testing.T, test func(*rig, specimen), except ...string) {
	t.Helper()
	for _, s := range specimens() {
		if !slices.ContainsFunc(except, func(prefix string) bool { return strings.HasPrefix(s.name, prefix) }) {
			t.Run(s.name, func(t *testing.T) { each(t, s.device, s.keys, func(r *rig) { test(r, s) }) })
		}
	}
}

func find(t testing.TB, name string) *instrument.Model {
	t.Helper()
	model, ok := models.Find(name)
	if !ok {
		t.Fatalf("no model %q", name)
	}
	return model
}
