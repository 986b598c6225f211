// This file holds the Model, and the configuration keys from which a driver is made.

// Package sdc40 reads Azbil's SDC40A and SDC40G controllers, in CPL.
package sdc40

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
)

const modelName = "azbil-sdc40"

// Model describes the SDC40.
var Model = &instrument.Model{
	Name: modelName, Title: "Azbil SDC40A, SDC40G",
	Wires: []instrument.Wire{
		{Protocol: instrument.CPL, Bauds: []int{9600, 4800}, Formats: []string{"8E1", "8N2"}, MinAddress: 1, MaxAddress: 127},
	},
	Timeout: 2 * time.Second, Pause: 10 * time.Millisecond, ReplyDelay: 10 * time.Millisecond,
	NewOptions: func() instrument.Options { return &options{} },
	Identify:   identify,
}

var (
	variantNames   = []string{variantA: "SDC40A", variantG: "SDC40G"}
	optionVariants = map[string]int{
		"rsp": variantA, "heat_cool": variantA, "motor": variantA, "cascade": variantA,
		"input2": variantG,
	}
)

type options struct {
	Decimals  int      `toml:"decimals,required"`
	Decimals2 *int     `toml:"decimals2"`
	Fitted    []string `toml:"fitted"`
}

// Validate reports keys that are out of range.
func (o *options) Validate(problem func(key, message string)) {
	const advice = "must be 0 to 4: the digits after the point on the display"
	if o.Decimals < 0 || o.Decimals > 4 {
		problem("decimals", advice)
	}
	if o.Decimals2 != nil && (*o.Decimals2 < 0 || *o.Decimals2 > 4) {
		problem("decimals2", advice)
	}
	for _, option := range o.Fitted {
		variant, known := optionVariants[option]
		if !known {
			problem("fitted",
				fmt.Sprintf(`%q is unknown; an SDC40A may have "rsp", "heat_cool", "motor" and "cascade", an SDC40G "input2"`, option))
			return
		}
		if variant == variantA && slices.Contains(o.Fitted, "input2") {
			problem("fitted", fmt.Sprintf(`%q is an SDC40A's option and "input2" an SDC40G's; remove one`, option))
			return
		}
	}
}

// Check implements instrument.Options. There is only one protocol.
func (*options) Check(instrument.Link, func(key, message string)) {}

// assumedController returns a controller of the variant that the options suit, for use before the instrument is asked.
// An A has every point that a G without options has.
func (o *options) assumedController() controller {
	if slices.Contains(o.Fitted, "input2") {
		return controller{&scalingState{options: o}, variantG}
	}
	return controller{&scalingState{options: o}, variantA}
}

// Points implements instrument.Options.
func (o *options) Points(instrument.Link) []instrument.Point {
	return o.assumedController().layout().Points(func(a table.Addr) string { return strconv.Itoa(int(a.Wire())) })
}

// ScanCost implements instrument.Options.
func (o *options) ScanCost(link instrument.Link) instrument.Cost {
	return o.assumedController().layout().ScanCost(newSource(link))
}

// NewDriver implements instrument.Options.
func (o *options) NewDriver(link instrument.Link) instrument.Driver {
	shared := &scalingState{options: o, unit: link.Unit}
	r := &recognizer{source: newSource(link), address: link.Address}
	return table.NewDriver(table.Spec{
		Link: link, Source: r.source, Recognize: r.recognize,
		Layout: func(variant int) table.Layout { return controller{shared, variant}.layout() },
	})
}
