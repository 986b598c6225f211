// Package fp93 reads the Shimaden FP93 program controller, in Shimaden's protocol or Modbus.
package fp93

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/protocol/line"
	"looplog/protocol/shimaden"
)

const modelName = "shimaden-fp93"

var bauds = []int{1200, 2400, 4800, 9600, 19200}

// Model describes the FP93.
var Model = &instrument.Model{
	Name: modelName, Title: "Shimaden FP93",
	Wires: []instrument.Wire{
		{Protocol: instrument.Shimaden, Bauds: bauds, Formats: []string{"7E1", "8N1", "8E1", "7E2", "7N1", "7N2", "8E2", "8N2"}, MinAddress: 1, MaxAddress: 255},
		{Protocol: instrument.ModbusRTU, Bauds: bauds, Formats: []string{"8E1", "8N1", "8E2", "8N2"}, MinAddress: 1, MaxAddress: 255},
		{Protocol: instrument.ModbusASCII, Bauds: bauds, Formats: []string{"7E1", "7E2", "7N1", "7N2"}, MinAddress: 1, MaxAddress: 255},
	},
	Timeout: time.Second, Pause: 5 * time.Millisecond, ReplyDelay: 20 * 512 * time.Microsecond,
	NewOptions: func() instrument.Options { return &options{} },
	Identify:   identify,
}

// The words of the keys, indexed by shimaden.Control and shimaden.BCC.
var (
	controls = []string{shimaden.STX: "stx", shimaden.At: "at"}
	checks   = []string{shimaden.Add: "add", shimaden.AddTwos: "add-twos", shimaden.XOR: "xor", shimaden.None: "none"}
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
	check("control", o.Control, controls)
	check("bcc", o.BCC, checks)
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
		Control: shimaden.Control(max(0, slices.Index(controls, o.Control))),
		BCC:     shimaden.BCC(max(0, slices.Index(checks, o.BCC))),
	}
}

func recognize(ctx context.Context, p table.Probe, protocol instrument.Protocol) (int, error) {
	if err := p.Read(ctx, nameBlock); err != nil {
		return 0, err
	}
	const badAddress = 0x08 // Shimaden's code
	switch text := table.ASCII(table.Trim(p.Bytes(name, nameBlock.Count))); {
	case protocol.IsModbus() && p.RefusedWith(name, table.IllegalFunction, table.IllegalAddress), !protocol.IsModbus() && p.RefusedWith(name, badAddress):
		return 0, &instrument.WrongModel{Model: modelName, Reason: "it has no name at address 0040"}
	case p.Refused(name):
		return table.Undecided, nil
	case !strings.HasPrefix(text, "FP93"):
		return 0, &instrument.WrongModel{Model: modelName, Reason: fmt.Sprintf("it gives its name as %q", text)}
	}
	return 0, nil
}

// identify tries each of Shimaden's framings, the factory's first, since the wrong one gets no answer.
func identify(ctx context.Context, link instrument.Link) (instrument.Identity, error) {
	styles := []shimaden.Style{{}}
	for i := 1; i < len(controls)*len(checks) && link.Protocol == instrument.Shimaden && !link.FactoryFraming; i++ {
		styles = append(styles, shimaden.Style{Control: shimaden.Control(i / len(checks)), BCC: shimaden.BCC(i % len(checks))})
	}
	var first error
	for _, style := range styles {
		variant, err := recognize(ctx, table.NewProbe(newSource(link, style)), link.Protocol)
		if failure, ok := errors.AsType[*line.Error](err); ok && !failure.Cause.OfPort() {
			if first == nil {
				first = err
			}
			continue
		}
		if err == nil && variant == table.Undecided {
			err = &instrument.WrongModel{Model: modelName, Reason: "it refuses to give its name"}
		}
		found := instrument.Identity{Certain: true, Detail: "FP93"}
		if style != (shimaden.Style{}) {
			found.Keys = []instrument.Key{
				{Name: "control", Value: strconv.Quote(controls[style.Control])}, {Name: "bcc", Value: strconv.Quote(checks[style.BCC])},
			}
		}
		return found, err
	}
	return instrument.Identity{}, first
}

func newSource(link instrument.Link, style shimaden.Style) table.Source {
	if link.Protocol.IsModbus() {
		return table.Modbus(link)
	}
	return source{shimaden.NewClient(link.Conn, style, link.Address), style}
}

type source struct {
	client *shimaden.Client
	style  shimaden.Style
}

func (source) Begin(context.Context) error { return nil }

func (s source) Fetch(ctx context.Context, b *table.Block) ([]uint16, error) {
	return s.client.Read(ctx, b.Start.Wire(), b.Count)
}

func (s source) Cost(b *table.Block) instrument.Cost {
	return instrument.Cost{Requests: 1, Bytes: shimaden.Bytes(s.style, b.Count)}
}
