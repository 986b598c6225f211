// This file holds the Model, and the configuration keys from which a driver is made.

// Package kr reads CHINO's KR2S, KR3S, KR2D and KR3D graphic recorders, in Modbus.
package kr

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
)

const (
	modelName = "chino-kr"

	maxChannels     = 128
	maxChannelsKR2  = 44
	typicalChannels = 12 // for predicting the scan of a recorder that has not been asked yet
)

var bauds = []int{9600, 19200}

// Model describes the KR recorders.
var Model = &instrument.Model{
	Name: modelName, Title: "CHINO KR2S, KR3S, KR2D, KR3D",
	Wires: []instrument.Wire{
		{
			Protocol: instrument.ModbusRTU, Bauds: bauds, MinAddress: 1, MaxAddress: 31,
			Formats: []string{"8N1", "8E1", "8O1", "8N2", "8E2", "8O2"},
		},
		{
			Protocol: instrument.ModbusASCII, Bauds: bauds, MinAddress: 1, MaxAddress: 31,
			Formats: []string{"8N1", "7E1", "8E1", "7O1", "8O1", "8N2", "7E2", "8E2", "7O2", "8O2"},
		},
		{Protocol: instrument.ModbusTCP, MinAddress: 1, MaxAddress: 1},
	},
	Timeout: time.Second, Pause: 10 * time.Millisecond, ReplyDelay: 10 * time.Millisecond,
	NewOptions: func() instrument.Options { return &options{} },
	Identify:   identify,
}

type options struct {
	Channels *int               `toml:"channels"`
	Units    table.ChannelUnits `toml:"units"`
}

// Validate reports keys that are out of range.
func (o *options) Validate(problem func(key, message string)) {
	if n := o.channelsOr(1); n < 1 || n > maxChannels {
		problem("channels", fmt.Sprintf("must be 1 to %d (%d on a KR2); leave it out to read every input", maxChannels, maxChannelsKR2))
	} else {
		o.Units.Check(o.channelsOr(maxChannels), problem)
	}
}

func (o *options) channelsOr(fallback int) int {
	if o.Channels == nil {
		return fallback
	}
	return *o.Channels
}

// Check implements instrument.Options. Every key suits every protocol.
func (*options) Check(instrument.Link, func(key, message string)) {}

// Points implements instrument.Options.
func (o *options) Points(instrument.Link) []instrument.Point {
	layout := o.layout(min(o.channelsOr(maxChannels), maxChannels))
	return layout.Points(func(a table.Addr) string { return strconv.Itoa(table.Reference(a)) })
}

// ScanCost implements instrument.Options.
func (o *options) ScanCost(link instrument.Link) instrument.Cost {
	return o.layout(min(o.channelsOr(typicalChannels), maxChannels)).ScanCost(table.Modbus(link))
}

// NewDriver implements instrument.Options. The variant is the number of channels.
func (o *options) NewDriver(link instrument.Link) instrument.Driver {
	channels := o.channelsOr(0) // used while the recorder refuses to give its name and input count
	return table.NewDriver(table.Spec{
		Link: link, Source: table.Modbus(link),
		Recognize: func(ctx context.Context, p table.Probe) (int, error) {
			if err := recognize(ctx, p); err != nil || p.Refused(nameAddr) {
				return table.Undecided, err
			}
			channels = min(o.channelsOr(reportedInputs(p.Image)), channelLimit(p.Image))
			return channels, nil
		},
		Layout: func(int) table.Layout {
			l := o.layout(channels)
			l.Warn = func(m *table.Image) []string { return o.warnings(m, channels) }
			return l
		},
	})
}

func (o *options) warnings(m *table.Image, channels int) []string {
	switch {
	case channels == 0:
		return []string{"the recorder does not say how many inputs it has, so none is read; add channels = N to the device"}
	case channels < o.channelsOr(0):
		return []string{fmt.Sprintf("a %s has %d channels, so only those are read; correct the device's channels",
			reportedName(m), channels)}
	}
	return nil
}
