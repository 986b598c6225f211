package main

import (
	"path/filepath"
	"strings"
	"testing"

	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
)

func TestDiscoverPrintsAConfigurationThatReadAccepts(t *testing.T) {
	port := simtest.TCP(t, sim.NewLine(sim.CPL, sim.DMC10(2, 4)), sim.ForbiddenAddress, sim.Overlap)
	r := runLooplog(t, "discover", "--port", port, "--protocol", "cpl", "--addresses", "1-2")
	if r.code != 0 || !strings.Contains(r.stderr, "address 2: probably azbil-dmc10") ||
		!strings.Contains(r.stdout, "channels = 2  # TODO") {
		t.Fatalf("got %+v", r)
	}
	if out := mustRun(t, "read", "-c", writeConfig(t, r.stdout)); !strings.Contains(out, "dmc10_2.ch1.pv") {
		t.Errorf("got\n%s", out)
	}
}

func TestDiscoverFailsWhenItFindsNothing(t *testing.T) {
	for want, port := range map[string]string{
		"found no instrument": simtest.TCP(t, sim.NewLine(sim.CPL)),
		"port missing":        filepath.Join(t.TempDir(), "ttyUSB9"),
	} {
		r := runLooplog(t, "discover", "--port", port, "--protocol", "cpl", "--addresses", "1", "--timeout", "20ms")
		if r.code != exitFailure || r.stdout != "" || !strings.Contains(r.stderr, want) {
			t.Errorf("got %+v, want %q", r, want)
		}
	}
}

func TestDiscoverWithoutAPortListsThem(t *testing.T) {
	if r := runLooplog(t, "discover"); r.code != 0 || !strings.Contains(r.stderr, "serial ports") {
		t.Errorf("got %+v", r)
	}
}

func TestDiscoverRefusesWrongFlagsBeforeItOpensThePort(t *testing.T) {
	port := filepath.Join(t.TempDir(), "ttyUSB9")
	for flag, value := range map[string]string{
		"--protocol": "modbus", "--baud": "7", "--format": "8X1", "--addresses": "9-1", "--timeout": "5",
	} {
		if r := runLooplog(t, "discover", "--port", port, flag, value); r.code != exitUsage || !strings.Contains(r.stderr, flag+":") {
			t.Errorf("%s %s: got %+v", flag, value, r)
		}
	}
}
