package config

import (
	"fmt"
	"slices"
	"strings"

	"looplog/collector"
	"looplog/storage/point"
)

// unique remembers who first used each name.
type unique map[string]string

// claim returns the earlier user of a name, if there is one.
func (u unique) claim(name, user string) (earlier string, taken bool) {
	if earlier, taken = u[name]; !taken && name != "" {
		u[name] = user
	}
	return earlier, taken
}

// validateNames refuses what is named twice. Two devices with one name would mix their records,
// and two buses on one port would talk over each other.
func (c *Config) validateNames(problem func(key, message string)) {
	buses, ports, devices := unique{}, unique{}, unique{}
	for i, bus := range c.Buses {
		at := item("bus", i)
		if _, taken := buses.claim(bus.Name, ""); taken {
			problem(at+".name", fmt.Sprintf("duplicate: another bus is named %q; give each its own name", bus.Name))
		}
		if earlier, taken := ports.claim(collector.PortKey(bus.Port), bus.Name); taken && bus.Port != "" {
			problem(at+".port", fmt.Sprintf("duplicate: %q is the same port as that of bus %q; put all devices of one port on one bus", bus.Port, earlier))
		}
		for j, device := range bus.Devices {
			if earlier, taken := devices.claim(device.Name, bus.Name); taken {
				problem(item(at+".device", j)+".name", fmt.Sprintf("duplicate: bus %q already has a device named %q; give each its own name", earlier, device.Name))
			}
		}
	}
	destinations, rules := unique{}, unique{}
	for i, destination := range c.Influx {
		if _, taken := destinations.claim(destination.Name, ""); taken {
			problem(item("influx", i)+".name", fmt.Sprintf("duplicate: another [[influx]] is named %q; give each its own name", destination.Name))
		}
	}
	for i, rule := range c.Batches {
		if _, taken := rules.claim(strings.ToLower(rule.Name), ""); taken {
			problem(item("batch", i)+".name", fmt.Sprintf("duplicate: another [[batch]] is named %q; give each its own name", rule.Name))
		}
	}
}

// reference is a point or a pattern that a table names.
type reference struct{ table, owner, pattern string }

func (c *Config) references() (all []reference) {
	for i, rule := range c.Batches {
		for _, pattern := range rule.Named() {
			all = append(all, reference{item("batch", i), "batch " + rule.Name, pattern})
		}
	}
	for i, calibration := range c.Calibrations {
		all = append(all, reference{item("calibration", i) + ".point", "a calibration", calibration.Point})
	}
	if c.CSV != nil {
		for _, pattern := range c.CSV.Points {
			all = append(all, reference{"csv.points", "[csv]", pattern})
		}
	}
	return all
}

// device finds a device and its bus.
func (c *Config) device(name string) (*collector.BusConfig, collector.DeviceConfig, bool) {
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
	for _, r := range c.references() {
		name, _ := point.Split(r.pattern)
		bus, device, ok := c.device(name)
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
		if meant := point.Closest(r.pattern, names); meant != "" {
			advice = fmt.Sprintf("did you mean %q?", meant)
		}
		problem(r.table, fmt.Sprintf("%q is not a point of this %s; %s", r.pattern, device.Model, advice))
	}
}
