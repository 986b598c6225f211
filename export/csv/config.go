// This file holds the configuration of the daily files.

// Package csv writes history as CSV files and workbooks. Package csvimport reads CSV files.
package csv

import "fmt"

// Layout is how a file arranges samples.
type Layout string

// The layouts.
const (
	Wide Layout = "wide" // a row a time, a column a point
	Long Layout = "long" // a row a sample
)

// Config is the [csv] table: one file a device and day.
type Config struct {
	Dir      string   `toml:"dir,path"`
	Schedule string   `toml:"schedule"`
	Layout   Layout   `toml:"layout"`
	Excel    bool     `toml:"excel"`
	Points   []string `toml:"points"` // patterns; empty means all
}

// SetDefaults sets the keys that may be left out. An empty Dir is "csv" beside the configuration file,
// which only the loader can resolve.
func (c *Config) SetDefaults() {
	c.Schedule = "5 0 * * *"
	c.Layout = Wide
}

// Validate reports each wrong key.
func (c *Config) Validate(problem func(key, message string)) {
	if c.Layout != Wide && c.Layout != Long {
		problem("layout", fmt.Sprintf(`%q is not known; write "wide" (a column a point) or "long" (a row a sample)`, c.Layout))
	}
}
