// This file validates the top-level keys and the schedules that depend on the time zone.

package config

import (
	"fmt"
	"strings"
	"time"

	"looplog/collector"
	"looplog/storage/point"
)

// Validate checks the top-level keys, and what no single table can see.
func (c *Config) Validate(problem func(key, message string)) {
	if err := point.CheckPointName(c.Site); err != nil {
		problem("site", err.Error())
	}
	if c.DataDir == "" {
		problem("data_dir", `is empty; write a folder, such as "data"`)
	}
	if c.Language != "en" && c.Language != "zh" {
		problem("language", fmt.Sprintf(`%q is not known; write "en" for English or "zh" for Chinese`, c.Language))
	}
	if c.Retention != 0 && c.Retention < time.Hour {
		problem("retention", `is under an hour (m means minutes, not months); `+
			`write for example "180d" or "10y", or leave it out to keep everything`)
	}
	c.validateZone(problem)
	if c.CSV != nil {
		c.validateSchedule("csv.schedule", c.CSV.Schedule, problem)
	}
	if c.Backup != nil {
		c.validateSchedule("backup.schedule", c.Backup.Schedule, problem)
	}
	c.validateNames(problem)
	c.validateReferences(problem)
}

func (c *Config) validateSchedule(key, schedule string, problem func(key, message string)) {
	if _, err := collector.ParseSchedule(schedule, c.Zone); err != nil {
		problem(key, err.Error())
	}
}

func (c *Config) validateZone(problem func(key, message string)) {
	if c.Timezone == "" {
		return
	}
	zone, err := time.LoadLocation(c.Timezone)
	if err == nil {
		c.Zone = zone
		return
	}
	advice := `write a name such as "Asia/Shanghai", "Europe/Berlin" or "UTC"`
	common := []string{"Asia/Shanghai", "Asia/Hong_Kong", "Asia/Taipei", "Asia/Tokyo",
		"Europe/Berlin", "Europe/London", "America/New_York", "UTC"}
	if suggestion := point.Closest(strings.Replace(c.Timezone, "Beijing", "Shanghai", 1), common); suggestion != "" {
		advice = fmt.Sprintf("did you mean %q?", suggestion)
	}
	problem("timezone", fmt.Sprintf("%q is not a time zone; %s", c.Timezone, advice))
}
