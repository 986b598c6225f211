package main

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
	"looplog/protocol/line"
)

func writeOvenConfig(t *testing.T, port string) (path string) {
	return writeConfig(t, fmt.Sprintf(`[[bus]]
name = "line1"
port = '%s'
baud = 19200
timeout = "300ms"
[[bus.device]]
name = "炉1"
model = "shimaden-fp93"
address = 1
`, port))
}

func TestReadPrintsFastAndSlowPoints(t *testing.T) {
	oven := sim.FP93(1)
	oven.SetLoop(1, sim.Loop{PV: -12.3, SP: 100})
	path := writeOvenConfig(t, simtest.TCP(t, sim.NewLine(sim.Shimaden, oven)))

	out := mustRun(t, "read", "-c", path, "--json")
	pv := regexp.MustCompile(`(?m)^\{"time":"[-0-9]{10}T[:0-9]{8}\.\d{3}Z","device":"炉1",` +
		`"point":"pv","value":-12.3,"unit":"°C","quality":"good"\}$`)
	if !pv.MatchString(out) || !strings.Contains(out, `"point":"online","value":true`) ||
		!strings.Contains(out, `"point":"decimals","value":1`) {
		t.Errorf("got\n%s", out)
	}

	oven.SetLoop(1, sim.Loop{Sensor: sim.SensorOver})
	out = mustRun(t, "read", "-c", path, "--json")
	if !strings.Contains(out, `"point":"pv","value":null,"unit":"°C","quality":"over_range"`) {
		t.Errorf("got\n%s", out)
	}
	r := runLooplog(t, "read", "-c", path, "--trace")
	if !regexp.MustCompile(`炉1\.pv +over_range\n`).MatchString(r.stdout) ||
		!strings.Contains(r.stderr, "炉1 > <STX>011R00403<ETX>E0<CR>  ") {
		t.Errorf("got %+v", r)
	}
}

func TestReadNamesWhyADeviceIsOffline(t *testing.T) {
	serve := func(injectFault func(*sim.Line)) func(*testing.T) string {
		return func(t *testing.T) string {
			l := sim.NewLine(sim.Shimaden, sim.FP93(1))
			injectFault(l)
			return simtest.Serial(t, l)
		}
	}
	for cause, port := range map[string]func(*testing.T) string{
		"silence": serve(func(l *sim.Line) { l.SetDevices() }),
		"echo only": serve(func(l *sim.Line) {
			l.SetDevices()
			l.SetLoopback(true)
		}),
		"bad checksums": serve(func(l *sim.Line) { l.SetFaults(func(sim.Request) sim.Fault { return sim.Fault{Corrupt: true} }) }),
		"port missing":  func(t *testing.T) string { return filepath.Join(t.TempDir(), "ttyUSB9") },
		"port busy": func(t *testing.T) string {
			port := serve(func(*sim.Line) {})(t)
			holder := line.New(line.Settings{Port: port, Baud: 9600, Format: "8N1"})
			t.Cleanup(holder.Close)
			if err := holder.Open(t.Context()); err != nil {
				t.Fatal(err)
			}
			return port
		},
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			r := runLooplog(t, "read", "--json", "-c", writeOvenConfig(t, port(t)))
			if r.code != exitFailure || !strings.Contains(r.stderr, "炉1 is offline: "+cause) ||
				strings.Count(r.stdout, "\n") != 1 || !strings.Contains(r.stdout, `"point":"online","value":false`) {
				t.Errorf("got %+v", r)
			}
		})
	}
}

func TestReadNeedsABus(t *testing.T) {
	if r := runLooplog(t, "read", "-c", writeConfig(t, "")); r.code != exitUsage || !strings.Contains(r.stderr, "no [[bus]]") {
		t.Errorf("got %+v", r)
	}
}
