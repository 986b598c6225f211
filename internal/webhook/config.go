// This file holds the [[webhook]] table of the configuration and its validation.

// Package webhook posts an alert to a URL when logging has a problem, and another when the problem clears.
package webhook

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"
)

// Config is one [[webhook]] table.
type Config struct {
	URL         string        `toml:"url,required,secret"` // chat services put their key in it
	Format      string        `toml:"format"`
	Alerts      []Kind        `toml:"alerts"`       // empty means all
	Delay       time.Duration `toml:"delay"`        // how long a change must last to raise or clear an alert
	MinInterval time.Duration `toml:"min_interval"` // between messages; the alerts in between are sent together
	BacklogAge  time.Duration `toml:"backlog_age"`
	Heartbeat   time.Duration `toml:"heartbeat"` // a message after this long without one; 0 sends none
}

var formats = []string{"json", "dingtalk", "wecom", "feishu"}

// SetDefaults sets the defaults of the optional keys.
func (c *Config) SetDefaults() {
	c.Format = "json"
	c.Delay = 10 * time.Second
	c.MinInterval = time.Minute
	c.BacklogAge = 15 * time.Minute
}

// Validate reports each invalid key.
func (c *Config) Validate(problem func(key, message string)) {
	if u, err := url.Parse(c.URL); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		problem("url", "must begin with http:// or https:// and name a host")
	}
	if !slices.Contains(formats, c.Format) {
		problem("format", fmt.Sprintf("%q is not known; write one of %s", c.Format, strings.Join(formats, ", ")))
	}
	for _, kind := range c.Alerts {
		if !slices.Contains(kinds, kind) {
			problem("alerts", fmt.Sprintf("%q is not known; choose from %v", kind, kinds))
		}
	}
	if c.MinInterval < time.Second {
		problem("min_interval", `must be at least "1s"`)
	}
}

func (c *Config) wants(kind Kind) bool { return len(c.Alerts) == 0 || slices.Contains(c.Alerts, kind) }
