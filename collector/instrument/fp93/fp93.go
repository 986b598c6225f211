// This file holds the Model, and the configuration keys from which a driver is made.

// Package fp93 reads the Shimaden FP93 program controller, in Shimaden's protocol or Modbus.
package fp93

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/protocol/shimaden"
)

const modelName = "shimaden-fp93"

var bauds = []int{1200, 2400, 4800, 9600, 19200}

// Model describes the FP93.
var Model = &instrument.Model{
	Name: modelName, Title: "Shimaden FP93",
	Wires: []instrument.Wire{
		{
			Protocol: instrument.Shimaden, Bauds: bauds, MinAddress: 1, MaxAddress: 255,
			Formats: []string{"7E1", "8N1", "8E1", "7E2", "7N1", "7N2", "8E2", "8N2"},
		},
		{Protocol: instrument.ModbusRTU, Bauds: bauds, Formats: []string{"8E1", "8N1", "8E2", "8N2"}, MinAddress: 1, MaxAddress: 255},
		{Protocol: instrument.ModbusASCII, Bauds: bauds, Formats: []string{"7E1", "7E2", "7N1", "7N2"}, MinAddress: 1, MaxAddress: 255},
	},
	Timeout: time.Second, Pause: 5 * time.Millisecond, ReplyDelay: 20 * 512 * time.Microsecond,
	NewOptions: func() instrument.Options { return &options{} },
	Identify:   identify,
}

// The values of the keys `control` and `bcc`, indexed by shimaden.Control and shimaden.BCC.
var (
	controlNames = []string{shimaden.STX: "stx", shimaden.At: "at"}
	bccNames     = []string{shimaden.Add: "add", shimaden.AddTwos: "add-twos", shimaden.XOR: "xor", shimaden.None: "none"}
)

type options struct {
	Control string `toml:"control"`
	BCC     string `toml:"bcc"`
}

// Check implements instrument.Options.
func (o *options) Check(link instrument.Link, problem func(key, message string)) {
	check := func(key, value string, choices []string) {
		switch {
		case value == "":
		case link.Protocol != instrument.Shimaden:
			problem(key, `belongs to the protocol "shimaden" only; remove it`)
		case !slices.Contains(choices, value):
			problem(key, fmt.Sprintf(`%q is unknown; write what the panel is set to: "%s"`, value, strings.Join(choices, `", "`)))
		}
	}
	check("control", o.Control, controlNames)
	check("bcc", o.BCC, bccNames)
}

// Points implements instrument.Options.
func (*options) Points(instrument.Link) []instrument.Point {
	return layout(0).Points(func(a table.Addr) string { return fmt.Sprintf("%04X", a.Wire()) })
}

// ScanCost implements instrument.Options.
func (o *options) ScanCost(link instrument.Link) instrument.Cost {
	return layout(0).ScanCost(newSource(link, o.style()))
}

// NewDriver implements instrument.Options.
func (o *options) NewDriver(link instrument.Link) instrument.Driver {
	spec := table.Spec{Link: link, Source: newSource(link, o.style()), Layout: layout}
	spec.Recognize = func(ctx context.Context, p table.Probe) (int, error) { return recognize(ctx, p, link.Protocol) }
	if o.style().BCC == shimaden.None && !strings.Contains(link.Format, "E") {
		spec.Warning = `with bcc = "none" and no parity, a damaged digit passes for a value; choose a BCC at the panel`
	}
	return table.NewDriver(spec)
}

func (o *options) style() shimaden.Style {
	return shimaden.Style{
		Control: shimaden.Control(max(0, slices.Index(controlNames, o.Control))),
		BCC:     shimaden.BCC(max(0, slices.Index(bccNames, o.BCC))),
	}
}
