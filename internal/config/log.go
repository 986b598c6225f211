package config

import (
	"fmt"
	"slices"
)

// Log is the [log] table.
type Log struct {
	Level string `toml:"level"`
	File  string `toml:"file,path"` // rotated; "" is standard error alone
}

// SetDefaults gives the keys that may be left out.
func (l *Log) SetDefaults() { l.Level = "info" }

// Validate reports each wrong key.
func (l *Log) Validate(problem func(key, message string)) {
	if !slices.Contains([]string{"debug", "info", "warn", "error"}, l.Level) {
		problem("level", fmt.Sprintf(`%q is not known; write "debug", "info", "warn" or "error"`, l.Level))
	}
}
