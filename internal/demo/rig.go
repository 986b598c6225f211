// This file holds Rig, a set of simulated lines, and builds the rigs for `looplog demo` and `looplog simulate`.

package demo

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"looplog/internal/sim"
)

// Rig is a set of simulated lines and the configuration that reads them.
type Rig struct {
	// Schedule is that of every bus; empty leaves it out.
	Schedule string
	buses    []*bus
}

type bus struct {
	name, port string
	line       *sim.Line
	devices    []device
}

type device struct {
	name        string
	equipment   string // what it measures
	extraConfig string // its configuration beyond name, model and address
	*sim.Device
}

func (r *Rig) addBus(name string, protocol sim.Protocol, devices ...device) {
	var served []*sim.Device
	for _, d := range devices {
		served = append(served, d.Device)
	}
	line := sim.NewLine(protocol, served...)
	line.ManyConnections = true                                          // so that `read` works beside a running service
	placeholderPort := "tcp://127.0.0.1:" + strconv.Itoa(len(r.buses)+1) // lets the configuration be checked before Serve
	r.buses = append(r.buses, &bus{name: name, port: placeholderPort, line: line, devices: devices})
}

func (r *Rig) devices() (all []device) {
	for _, b := range r.buses {
		all = append(all, b.devices...)
	}
	return all
}

// newDemoRig returns the demo's instruments: all five models, a generic meter, and all six protocols.
func newDemoRig() *Rig {
	r := &Rig{Schedule: "@every 1s"}
	addLine := func(name string, protocol sim.Protocol, equipment ...string) {
		var devices []device
		for i, e := range equipment {
			d, keys := newInstrument(e, protocol, i+1)
			devices = append(devices, device{e, e, keys, d})
		}
		r.addBus(name, protocol, devices...)
	}
	addLine("hardening", sim.ChinoPrivate, hardening)
	addLine("annealing", sim.ModbusASCII, annealing)
	addLine("tempering", sim.Shimaden, tempering)
	addLine("ageing", sim.ModbusRTU, ageing, meter)
	addLine("oil", sim.CPL, quenchBath)
	addLine("ethernet", sim.ModbusTCP, recorder)
	return r
}

// NewModelRig returns a rig with a line for each model in each protocol that it speaks. All devices of one model show the
// same furnace. A list of models or protocols that is not empty keeps only those.
func NewModelRig(models, protocols []string) (*Rig, error) {
	r := &Rig{}
	var all []string
	for _, equipment := range []string{tempering, hardening, recorder, ageing, quenchBath} {
		sample, _ := newInstrument(equipment, "", 1)
		model := sample.Model()
		all = append(all, model+" ("+strings.Trim(fmt.Sprint(sample.Protocols()), "[]")+")")
		for _, protocol := range sample.Protocols() {
			if isSelected(models, model) && isSelected(protocols, string(protocol)) {
				d, keys := newInstrument(equipment, protocol, 1)
				_, short, _ := strings.Cut(model, "-")
				name := short + "-" + string(protocol)
				r.addBus(name, protocol, device{name, equipment, keys, d})
			}
		}
	}
	for _, filter := range slices.Concat(models, protocols) {
		if !slices.ContainsFunc(r.buses, func(b *bus) bool {
			return b.devices[0].Model() == filter || string(b.line.Protocol()) == filter
		}) {
			return nil, fmt.Errorf("no simulated instrument fits %q here; the models and their protocols are:\n  %s",
				filter, strings.Join(all, "\n  "))
		}
	}
	r.attachShop(newShop())
	return r, nil
}

func isSelected(list []string, name string) bool {
	return len(list) == 0 || slices.Contains(list, name)
}

// NewModbusRig returns n generic Modbus/TCP devices, each on a port of its own, with 48 holding registers that drift
// like temperatures in tenths of a degree and change at every read.
func NewModbusRig(n int) *Rig {
	const registers = 48
	var keys strings.Builder
	for i := range registers {
		fmt.Fprintf(&keys, "[[bus.device.point]]\nname = \"r%d\"\ntable = \"holding\"\nregister = %d\n"+
			"type = \"int16\"\ndecimals = 1\n", i, i)
	}
	r := &Rig{}
	for number := 1; number <= n; number++ {
		d := sim.Modbus(1)
		name := "device" + strconv.Itoa(number)
		d.RandomWalk(registers, uint64(number))
		r.addBus(name, sim.ModbusTCP, device{name: name, extraConfig: keys.String(), Device: d})
	}
	return r
}

// SetBaud makes every line but those of Modbus/TCP take the real time of a serial line. Call it before serving.
func (r *Rig) SetBaud(baud int) {
	for _, b := range r.buses {
		if b.line.Protocol() != sim.ModbusTCP {
			b.line.Baud = baud
		}
	}
}

// Serve opens every line: on loopback, at firstPort and the ports after it or, with 0, at free ones. If terminals
// names a folder, the serial protocols get pseudo-terminals with their links in it instead.
func (r *Rig) Serve(firstPort int, terminals string) (err error) {
	for _, b := range r.buses {
		if terminals != "" && b.line.Protocol() != sim.ModbusTCP {
			b.port = filepath.Join(terminals, b.name)
			err = b.line.OpenTerminal(b.port)
		} else {
			b.port, err = b.line.Listen("127.0.0.1:" + strconv.Itoa(firstPort))
			if firstPort != 0 {
				firstPort++
			}
		}
		if err != nil {
			r.Close()
			return err
		}
	}
	return nil
}

// Close stops every line.
func (r *Rig) Close() {
	for _, b := range r.buses {
		b.line.Close()
	}
}

// Violations describes how hosts have broken the rules of the lines.
func (r *Rig) Violations() []string {
	var all []string
	for _, b := range r.buses {
		for _, v := range b.line.Violations() {
			all = append(all, b.name+": "+v.String())
		}
	}
	return all
}

// busTables returns the [[bus]] tables of a rig that is being served.
func (r *Rig) busTables() string {
	var text strings.Builder
	for _, b := range r.buses {
		fmt.Fprintf(&text, "\n[[bus]]\nname = %q\nport = %s\nprotocol = %q\n", b.name, quoteTOML(b.port), b.line.Protocol())
		if b.line.Baud != 0 {
			fmt.Fprintf(&text, "baud = %d\n", b.line.Baud)
		}
		if r.Schedule != "" {
			fmt.Fprintf(&text, "schedule = %s\n", quoteTOML(r.Schedule))
		}
		for _, d := range b.devices {
			fmt.Fprintf(&text, "\n  [[bus.device]]\n  name = %q\n  model = %q\n  address = %d\n", d.name, d.Model(), d.Address)
			for line := range strings.Lines(d.extraConfig) {
				text.WriteString("  " + line)
			}
		}
	}
	return text.String()
}
