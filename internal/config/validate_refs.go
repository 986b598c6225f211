// This file validates what spans tables: that names are unique, and that the points named exist.

package config

import (
	"fmt"
	"slices"
	"strings"

	"looplog/collector"
	"looplog/storage/point"
)

// nameOwners maps each name to its first owner.
type nameOwners map[string]string

// claim records the owner of a name, or returns its earlier owner if it is taken.
func (o nameOwners) claim(name, owner string) (earlier string, taken bool) {
	earlier, taken = o[name]
	if !taken && name != "" {
		o[name] = owner
	}
	return earlier, taken
}

// validateNames refuses duplicate names and ports. Two devices with one name would mix their records,
// and two buses on one port would collide.
func (c *Config) validateNames(problem func(key, message string)) {
	buses := nameOwners{}
	ports := nameOwners{}
	devices := nameOwners{}
	for i, bus := range c.Buses {
		busPath := itemPath("bus", i)
		if _, taken := buses.claim(bus.Name, ""); taken {
			problem(busPath+".name", fmt.Sprintf("duplicate: another bus is named %q; give each its own name", bus.Name))
		}
		if earlier, taken := ports.claim(collector.PortKey(bus.Port), bus.Name); taken && bus.Port != "" {
			problem(busPath+".port", fmt.Sprintf(
				"duplicate: %q is the same port as that of bus %q; put all devices of one port on one bus", bus.Port, earlier))
		}
		for j, device := range bus.Devices {
			if earlier, taken := devices.claim(device.Name, bus.Name); taken {
				problem(itemPath(busPath+".device", j)+".name",
					fmt.Sprintf("duplicate: bus %q already has a device named %q; give each its own name", earlier, device.Name))
			}
		}
	}
	destinations := nameOwners{}
	for i, destination := range c.Influx {
		if _, taken := destinations.claim(destination.Name, ""); taken {
			problem(itemPath("influx", i)+".name",
				fmt.Sprintf("duplicate: another [[influx]] is named %q; give each its own name", destination.Name))
		}
	}
	rules := nameOwners{}
	for i, rule := range c.Batches {
		if _, taken := rules.claim(strings.ToLower(rule.Name), ""); taken {
			problem(itemPath("batch", i)+".name",
				fmt.Sprintf("duplicate: another [[batch]] is named %q; give each its own name", rule.Name))
		}
	}
}

// pointReference is a point or a pattern that a table names.
type pointReference struct {
	path    string // of the table or key, for a Problem
	owner   string // the table, as a warning names it
	pattern string
}

func (c *Config) pointReferences() (all []pointReference) {
	for i, rule := range c.Batches {
		for _, pattern := range rule.Named() {
			all = append(all, pointReference{itemPath("batch", i), "batch " + rule.Name, pattern})
		}
	}
	for i, calibration := range c.Calibrations {
		all = append(all, pointReference{itemPath("calibration", i) + ".point", "a calibration", calibration.Point})
	}
	if c.CSV != nil {
		for _, pattern := range c.CSV.Points {
			all = append(all, pointReference{"csv.points", "[csv]", pattern})
		}
	}
	return all
}

// findDevice finds a device and its bus.
func (c *Config) findDevice(name string) (*collector.BusConfig, collector.DeviceConfig, bool) {
	for i := range c.Buses {
		if j := slices.IndexFunc(c.Buses[i].Devices, func(d collector.DeviceConfig) bool { return d.Name == name }); j >= 0 {
			return &c.Buses[i], c.Buses[i].Devices[j], true
		}
	}
	return nil, collector.DeviceConfig{}, false
}

// validateReferences refuses a point that its device cannot give. A device that is on no bus is only worth a warning,
// since its history may be imported.
func (c *Config) validateReferences(problem func(key, message string)) {
	for _, r := range c.pointReferences() {
		name, _ := point.Split(r.pattern)
		bus, device, ok := c.findDevice(name)
		if !ok {
			continue
		}
		var names []string
		for _, p := range bus.Points(device) {
			names = append(names, name+"."+p.Name)
		}
		if len(names) <= 1 || slices.ContainsFunc(names, func(full string) bool { return point.Match(r.pattern, full) }) {
			continue
		}
		advice := "`looplog read` shows its points"
		if suggestion := point.Closest(r.pattern, names); suggestion != "" {
			advice = fmt.Sprintf("did you mean %q?", suggestion)
		}
		problem(r.path, fmt.Sprintf("%q is not a point of this %s; %s", r.pattern, device.Model, advice))
	}
}
