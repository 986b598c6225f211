// This file finds settings that are valid but probably not meant.

package config

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"looplog/storage/point"
)

// Warnings lists settings that are valid but probably not meant. Those about a single bus come from package collector.
func (c *Config) Warnings() (warnings []string) {
	if c.Retention != 0 && c.Retention < 24*time.Hour {
		warnings = append(warnings, fmt.Sprintf(
			`retention removes samples after only %v; for months or years write such as "180d" or "10y"`, c.Retention))
	}
	for _, r := range c.pointReferences() {
		name, _ := point.Split(r.pattern)
		if _, _, ok := c.findDevice(name); !ok && len(c.Buses) > 0 && !strings.Contains(name, "*") {
			warnings = append(warnings, fmt.Sprintf(
				"%s names the device %q, which is on no bus; that is right only for imported or past data", r.owner, name))
		}
	}
	for _, rule := range c.Batches {
		for _, pattern := range rule.Named() {
			name, _ := point.Split(pattern)
			_, device, ok := c.findDevice(name)
			if !ok {
				continue
			}
			next := c.ScheduleFunc(device.Schedule)
			due := next(time.Now())
			if interval := next(due).Sub(due); rule.MaxGap > 0 && interval >= rule.MaxGap {
				warnings = append(warnings, fmt.Sprintf(
					"batch %s has a max_gap of %v, but %s is read only every %v, so its checks cannot pass; "+
						"set max_gap to at least twice that", rule.Name, rule.MaxGap, name, interval))
			}
		}
	}
	return slices.Compact(warnings)
}
