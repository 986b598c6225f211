// This file turns the result of a search into text: a verdict on each device, and a configuration.

package discover

import (
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/BurntSushi/toml"

	"looplog/collector"
)

// Verdict says what the device is, and how sure that is.
func (d Device) Verdict() string {
	detail := strings.Map(func(r rune) rune { // it may hold the instrument's own text
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, d.Detail)
	switch {
	case d.Certain:
		return fmt.Sprintf("certainly %s (%s): it gave its name", d.Model.Name, detail)
	case d.Model.Name == collector.GenericModel:
		return "unknown: " + detail
	}
	return fmt.Sprintf("probably %s (%s): it gives no name, but its words fit that model", d.Model.Name, detail)
}

// Config returns a configuration for what was found. It is valid as it stands; what the user must still look up is
// marked TODO.
func (r Result) Config() string {
	var text strings.Builder
	text.WriteString("# Written by `looplog discover`. Give the bus and the devices names of your own.\n")
	if r.Asks() {
		text.WriteString("# A value marked TODO could not be read and is only a placeholder: supply it before you log.\n")
	}
	fmt.Fprintf(&text, "\n[[bus]]\nname = \"line1\"\nport = %s\nprotocol = %q\n", quoteTOML(r.Port), r.Protocol)
	if r.Baud != 0 {
		fmt.Fprintf(&text, "baud = %d\nformat = %q\n", r.Baud, r.Format)
	}
	fmt.Fprintf(&text, "schedule = \"@every %v\"\n", r.interval())
	for _, d := range r.Devices {
		fmt.Fprintf(&text, "\n  # %s\n  [[bus.device]]\n  name = %q\n  model = %q\n  address = %d\n",
			d.Verdict(), d.defaultName(), d.Model.Name, d.Address)
		for _, key := range d.Keys {
			switch {
			case key.Optional:
				fmt.Fprintf(&text, "  # %s = %s  # optional: %s\n", key.Name, key.Value, key.Ask)
			case key.Ask != "":
				fmt.Fprintf(&text, "  %s = %s  # TODO, you must supply this: %s\n", key.Name, key.Value, key.Ask)
			default:
				fmt.Fprintf(&text, "  %s = %s\n", key.Name, key.Value)
			}
		}
	}
	return text.String()
}

// Asks reports whether the configuration has values that the user must supply.
func (r Result) Asks() bool {
	for _, d := range r.Devices {
		for _, key := range d.Keys {
			if key.Ask != "" && !key.Optional {
				return true
			}
		}
	}
	return false
}

// defaultName is the model without its maker, and the address: "fp93_1".
func (d Device) defaultName() string {
	return fmt.Sprintf("%s_%d", d.Model.Name[strings.LastIndex(d.Model.Name, "-")+1:], d.Address)
}

// interval returns the fewest whole seconds that a scan of all the devices should fit into.
func (r Result) interval() time.Duration {
	bus := collector.BusConfig{Name: "line1", Port: r.Port, Protocol: r.Protocol, Baud: r.Baud, Format: r.Format}
	bus.SetDefaults()
	for _, d := range r.Devices {
		bus.Devices = append(bus.Devices, collector.DeviceConfig{Name: d.defaultName(), Model: d.Model.Name, Address: d.Address})
	}
	bus.Validate(func(string, string) {}) // for its defaults; the models' own keys are not needed to estimate
	scan := collector.Predict(bus, time.UTC).Scan
	return (scan + scan/10).Truncate(time.Second) + time.Second
}

func quoteTOML(text string) string {
	quoted, _ := toml.Marshal(text) // encoding a string cannot fail
	return string(quoted)
}
