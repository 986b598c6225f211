// This file holds the Model, and makes a driver from the configuration keys.

// Package generic reads any Modbus instrument whose points the configuration lists.
package generic

import (
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

var bauds = []int{9600, 19200, 38400, 4800, 57600, 115200, 2400, 1200}

// Model describes the generic model.
var Model = &instrument.Model{
	Name: "modbus", Title: "any other Modbus instrument",
	Wires: []instrument.Wire{
		{Protocol: instrument.ModbusRTU, Bauds: bauds, Formats: []string{"8N1", "8E1", "8O1", "8N2"}, MinAddress: 1, MaxAddress: 255},
		{
			Protocol: instrument.ModbusASCII, Bauds: bauds, MinAddress: 1, MaxAddress: 255,
			Formats: []string{"7E1", "8N1", "8E1", "7O1", "7N2"},
		},
		{Protocol: instrument.ModbusTCP, MinAddress: 0, MaxAddress: 255},
	},
	Timeout: time.Second, ReplyDelay: 10 * time.Millisecond,
	NewOptions: func() instrument.Options { return &options{MaxWords: maxWords} },
	Identify:   identify,
}

// Points implements instrument.Options.
func (o *options) Points(instrument.Link) []instrument.Point {
	points := make([]instrument.Point, len(o.Point))
	for i := range o.Point {
		p := &o.Point[i]
		points[i] = instrument.Point{Name: p.Name, Kind: point.KindNumber, Type: typeNames[p.dataType()], Unit: p.Unit}
		if p.dataType() == boolType {
			points[i].Kind = point.KindBool
		}
	}
	return points
}

// ScanCost implements instrument.Options.
func (o *options) ScanCost(link instrument.Link) (cost instrument.Cost) {
	source := table.Modbus(link)
	for _, r := range o.plan() {
		cost = cost.Plus(source.Cost(&r.block))
	}
	return cost
}

// NewDriver implements instrument.Options.
func (o *options) NewDriver(link instrument.Link) instrument.Driver {
	return &driver{source: table.Modbus(link), unit: link.Unit, pointCount: len(o.Point), planned: o.plan()}
}
