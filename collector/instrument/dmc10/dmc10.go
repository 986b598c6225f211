// This file holds the Model, and the configuration keys from which a driver is made.

// Package dmc10 reads Azbil's DMC10S and DMC10D modules, in CPL or Modbus.
package dmc10

import (
	"fmt"
	"strconv"
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/protocol/cpl"
)

const modelName = "azbil-dmc10"

func newWire(protocol instrument.Protocol) instrument.Wire {
	return instrument.Wire{
		Protocol: protocol, MinAddress: 1, MaxAddress: 15,
		Bauds: []int{19200, 9600, 4800, 2400}, Formats: []string{"8E1", "8N2"},
	}
}

// Model describes the DMC10.
var Model = &instrument.Model{
	Name: modelName, Title: "Azbil DMC10S, DMC10D",
	Wires:   []instrument.Wire{newWire(instrument.CPL), newWire(instrument.ModbusRTU), newWire(instrument.ModbusASCII)},
	Timeout: 2 * time.Second, Pause: 10 * time.Millisecond, ReplyDelay: 10 * time.Millisecond,
	NewOptions: func() instrument.Options { return &options{} },
	Identify:   identify,
}

type options struct {
	Channels int                `toml:"channels,required"`
	Option   string             `toml:"option"`
	Units    table.ChannelUnits `toml:"units"`
}

// Validate reports keys that match no model code.
func (o *options) Validate(problem func(key, message string)) {
	if o.Channels != 2 && o.Channels != 4 {
		problem("channels", "must be 2 or 4: the digit after DMC10S or DMC10D in the model code")
	} else {
		o.Units.Check(o.Channels, problem)
	}
	switch _, known := optionTerminals[o.Option]; {
	case o.Option == "", o.Option == "00":
	case !known:
		problem("option", fmt.Sprintf(`%q is unknown; write "01" to "06", as in the model code: DMC10D2TR0100 has "01"`, o.Option))
	case o.Channels == 4:
		problem("option", "a 4-channel module has no option; remove it")
	}
}

// Check implements instrument.Options. Every key suits every protocol.
func (*options) Check(instrument.Link, func(key, message string)) {}

func (o *options) module(link instrument.Link) module {
	d := module{
		terminals: optionTerminals[o.Option],
		channels:  4,
		isCPL:     link.Protocol == instrument.CPL,
		maxWords:  32,
		unit:      link.Unit,
		units:     o.Units,
	}
	if o.Channels == 2 {
		d.channels = 2
	}
	switch link.Protocol {
	case instrument.CPL:
		d.maxWords = cpl.MaxHex
	case instrument.ModbusASCII:
		d.maxWords = 16
	}
	return d
}

// Points implements instrument.Options.
func (o *options) Points(link instrument.Link) []instrument.Point {
	return o.module(link).layout(0).Points(func(a table.Addr) string { return strconv.Itoa(int(a.Wire())) })
}

// ScanCost implements instrument.Options.
func (o *options) ScanCost(link instrument.Link) instrument.Cost {
	return o.module(link).layout(0).ScanCost(newSource(link))
}

// NewDriver implements instrument.Options.
func (o *options) NewDriver(link instrument.Link) instrument.Driver {
	d := o.module(link)
	return table.NewDriver(table.Spec{Link: link, Source: newSource(link), Layout: d.layout, Recognize: d.recognize})
}
