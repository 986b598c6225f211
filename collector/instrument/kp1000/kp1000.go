// This file holds the Model, and the configuration keys from which a driver is made.

// Package kp1000 reads the CHINO KP1000 program controller, in Modbus or CHINO's PRIVATE protocol.
package kp1000

import (
	"strconv"
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/protocol/chino"
)

const modelName = "chino-kp1000"

var bauds = []int{9600, 19200, 38400, 4800, 2400}

// Model describes the KP1000.
var Model = &instrument.Model{
	Name: modelName, Title: "CHINO KP1000",
	Wires: []instrument.Wire{
		{
			Protocol: instrument.ModbusRTU, Bauds: bauds, MinAddress: 1, MaxAddress: 99,
			Formats: []string{"8N1", "8E1", "8O1", "8N2", "8E2", "8O2"},
		},
		{
			Protocol: instrument.ModbusASCII, Bauds: bauds, MinAddress: 1, MaxAddress: 99,
			Formats: []string{"7E1", "8N1", "8E1", "7O1", "8O1", "7E2", "8N2", "8E2", "7O2", "8O2"},
		},
		{Protocol: instrument.ChinoPrivate, Bauds: bauds, Formats: []string{"7E1"}, MinAddress: 0, MaxAddress: 99},
	},
	Timeout: time.Second, Pause: 10 * time.Millisecond, ReplyDelay: 10 * time.Millisecond,
	NewOptions: func() instrument.Options { return &options{} },
	Identify:   identify,
}

type options struct {
	Outputs      *int `toml:"outputs"`
	TimeSignalOn *int `toml:"time_signal_on"`
}

// Check implements instrument.Options.
func (o *options) Check(link instrument.Link, problem func(key, message string)) {
	check := func(key string, value *int, low int, advice string) {
		switch {
		case value == nil:
		case !link.Protocol.IsModbus():
			problem(key, "belongs to Modbus only: in chino-private the instrument tells it; remove it")
		case *value != low && *value != low+1:
			problem(key, advice)
		}
	}
	check("outputs", o.Outputs, 1, "must be 1 or 2: the number of control outputs")
	check("time_signal_on", o.TimeSignalOn, 0,
		"must be 0 or 1: what a bit of time_signal_word is while the panel shows that signal on")
}

func (o *options) layout(link instrument.Link) table.Layout {
	if link.Protocol.IsModbus() {
		return o.modbusLayout(link.Protocol == instrument.ModbusASCII)
	}
	return privateLayout()
}

// Points implements instrument.Options.
func (o *options) Points(link instrument.Link) []instrument.Point {
	return o.layout(link).Points(func(a table.Addr) string {
		if a.Bank() == privateBank {
			return fieldName(a)
		}
		return strconv.Itoa(table.Reference(a))
	})
}

// ScanCost implements instrument.Options.
func (o *options) ScanCost(link instrument.Link) instrument.Cost {
	cost := o.layout(link).ScanCost(newSource(link))
	if link.Protocol == instrument.ChinoPrivate && link.Address != 0 {
		cost = cost.Plus(instrument.Cost{Requests: 1, Bytes: chino.SelectBytes})
	}
	return cost
}

// NewDriver implements instrument.Options.
func (o *options) NewDriver(link instrument.Link) instrument.Driver {
	spec := table.Spec{
		Link: link, Source: newSource(link), Recognize: recognizePrivate,
		Layout: func(int) table.Layout { return o.layout(link) },
	}
	if link.Protocol.IsModbus() {
		spec.Recognize = recognizeModbus
	}
	return table.NewDriver(spec)
}

func newSource(link instrument.Link) table.Source {
	if link.Protocol.IsModbus() {
		return table.Modbus(link)
	}
	return &privateSource{conn: link.Conn, client: chino.NewClient(link.Conn, link.Address)}
}
