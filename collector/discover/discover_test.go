package discover

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"looplog/collector"
	"looplog/collector/instrument"
	"looplog/internal/config"
	"looplog/internal/sim"
	"looplog/internal/sim/simtest"
)

// searchViolations are the rules that a search cannot keep: it asks for registers that a model lacks, and gives up
// early.
var searchViolations = []sim.ViolationKind{sim.ForbiddenAddress, sim.Overlap}

func mustSearch(t *testing.T, o Options) Result {
	t.Helper()
	if o.Addresses == nil {
		o.Addresses = []int{1, 2, 3}
	}
	o.Timeout = max(o.Timeout, 100*time.Millisecond)
	result, err := Search(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func summary(r Result) string {
	text := r.String()
	for _, d := range r.Devices {
		verdict, _, _ := strings.Cut(d.Verdict(), " (")
		text += fmt.Sprintf("; %d %s", d.Address, verdict)
	}
	return text
}

// checkReadable reads the devices with the configuration as it was printed.
func checkReadable(t *testing.T, r Result) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "looplog.toml")
	if err := os.WriteFile(path, []byte(r.Config()), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(path)
	if err != nil {
		t.Fatalf("%v\n%s", err, r.Config())
	}
	if warnings := collector.Predict(cfg.Buses[0], time.UTC).Warnings; len(warnings) > 0 {
		t.Errorf("%q\n%s", warnings, r.Config())
	}
	time.Sleep(maxPause) // as it would take a user to type the command
	readings, _ := collector.Read(t.Context(), cfg.Buses[0], nil)
	for _, reading := range readings {
		if reading.Err != nil {
			t.Errorf("%v\n%s", reading.Err, r.Config())
		}
	}
}

func TestSearch(t *testing.T) {
	xor := sim.FP93(2)
	xor.Control, xor.BCC = "at", "xor"
	meter := sim.Modbus(3)
	meter.Set(sim.Input, 0, 7)
	var all sync.WaitGroup // these mostly wait, so all run at once
	defer all.Wait()
	for _, c := range []struct {
		name     string
		protocol sim.Protocol
		devices  []*sim.Device
		baud     int // at the panel; 0 serves the line over TCP
		options  Options
		want     string
	}{
		{
			"factory FP93", sim.Shimaden, []*sim.Device{sim.FP93(3)}, 1200, Options{Addresses: []int{3}},
			"shimaden 1200 7E1; 3 certainly shimaden-fp93",
		},
		{
			"two framings", sim.Shimaden, []*sim.Device{sim.FP93(1), xor}, 0, Options{Addresses: []int{1, 2}},
			"shimaden; 1 certainly shimaden-fp93; 2 certainly shimaden-fp93",
		},
		{
			"two Azbils", sim.CPL, []*sim.Device{sim.DMC10(1, 4), sim.SDC40G(3)}, 9600, Options{},
			"cpl 9600 8E1; 1 probably azbil-dmc10; 3 probably azbil-sdc40",
		},
		{
			"another speed", sim.CPL, []*sim.Device{sim.SDC40A(2)}, 4800, Options{Protocol: instrument.CPL},
			"cpl 4800 8E1; 2 probably azbil-sdc40",
		},
		{
			"stop bits", sim.ModbusRTU, []*sim.Device{sim.DMC10(1, 2)}, 9600, Options{},
			"modbus-rtu 9600 8N2; 1 probably azbil-dmc10",
		},
		{
			"RS-232C", sim.ChinoPrivate, []*sim.Device{sim.KP1000(0)}, 9600, Options{Protocol: instrument.ChinoPrivate},
			"chino-private 9600 7E1; 0 probably chino-kp1000",
		},
		{
			"selection", sim.ChinoPrivate, []*sim.Device{sim.KP1000(2), sim.KP1000(3)}, 0, Options{},
			"chino-private; 2 probably chino-kp1000; 3 probably chino-kp1000",
		},
		{
			"Ethernet", sim.ModbusTCP, []*sim.Device{sim.KR(1, 6)}, 0, Options{},
			"modbus-tcp; 1 certainly chino-kr",
		},
		{
			"every Modbus model", sim.ModbusASCII, []*sim.Device{sim.KR(1, 2), sim.FP93(2), meter, sim.KP1000(4), sim.DMC10(5, 4)},
			0, Options{Addresses: []int{1, 2, 3, 4, 5}},
			"modbus-ascii; 1 certainly chino-kr; 2 certainly shimaden-fp93; " +
				"3 unknown: a Modbus instrument of an unknown model; 4 probably chino-kp1000; 5 probably azbil-dmc10",
		},
	} {
		all.Go(func() {
			t.Run(c.name, func(t *testing.T) {
				line := sim.NewLine(c.protocol, c.devices...)
				line.DeviceBaud = c.baud
				serve := simtest.TCP
				if c.baud != 0 {
					serve = simtest.Serial
				}
				c.options.Port = serve(t, line, searchViolations...)
				result := mustSearch(t, c.options)
				if got := summary(result); got != c.want {
					t.Fatalf("got %s\nwant %s\n%q", got, c.want, result.Notes)
				}
				checkReadable(t, result)
				if strings.Contains(c.want, "azbil") && !strings.Contains(result.Config(), "# TODO, you must supply this") {
					t.Errorf("nothing is marked:\n%s", result.Config())
				}
			})
		})
	}
}

func TestALostRequestOrASlowReplyHidesNoInstrument(t *testing.T) {
	t.Parallel()
	line := sim.NewLine(sim.ModbusRTU, sim.FP93(1), sim.FP93(2), sim.FP93(3))
	dropped := false
	line.SetFaults(func(r sim.Request) sim.Fault {
		if r.Address == 2 && !dropped {
			dropped = true
			return sim.Fault{Drop: true}
		}
		return sim.Fault{Late: time.Duration(r.Address/3) * 250 * time.Millisecond}
	})
	result := mustSearch(t, Options{
		Port: simtest.TCP(t, line, searchViolations...), Protocol: instrument.ModbusRTU,
		Addresses: []int{1, 2, 3, 4}, Timeout: 200 * time.Millisecond,
	})
	if len(result.Devices) != 3 {
		t.Errorf("got %s", summary(result))
	}
}

func TestFindingNothingNamesTheLikelyCause(t *testing.T) {
	for want, breakLine := range map[string]func(*sim.Line){
		"silence": func(l *sim.Line) { l.SetDevices() },
		"echo only": func(l *sim.Line) {
			l.SetDevices()
			l.SetLoopback(true)
		},
		"damaged": func(l *sim.Line) { l.SetFaults(func(sim.Request) sim.Fault { return sim.Fault{Corrupt: true} }) },
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			line := sim.NewLine(sim.ModbusRTU, sim.FP93(1))
			breakLine(line)
			port := simtest.TCP(t, line, searchViolations...)
			result := mustSearch(t, Options{Port: port, Protocol: instrument.ModbusRTU, Addresses: []int{1}})
			if len(result.Devices) > 0 || !strings.Contains(strings.Join(result.Notes, "\n"), want) {
				t.Errorf("got %+v", result)
			}
		})
	}
}

func TestAnInterruptedSearchKeepsWhatItFound(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	port := simtest.TCP(t, sim.NewLine(sim.ModbusRTU, sim.FP93(1)), searchViolations...)
	result, err := Search(ctx, Options{Port: port, Addresses: []int{1, 2}, Timeout: time.Minute, Found: func(Device) { cancel() }})
	if !errors.Is(err, context.Canceled) || len(result.Devices) != 1 {
		t.Errorf("got %+v and %v", result, err)
	}
}
