// This file holds the [log] table.

package config

import (
	"fmt"

	"github.com/rs/zerolog"
)

var logLevels = map[string]zerolog.Level{
	"debug": zerolog.DebugLevel, "info": zerolog.InfoLevel, "warn": zerolog.WarnLevel, "error": zerolog.ErrorLevel,
}

// Log is the [log] table.
type Log struct {
	Level string `toml:"level"`
	File  string `toml:"file,path"` // rotated; "" is standard error alone
}

// SetDefaults sets the keys that may be left out.
func (l *Log) SetDefaults() { l.Level = "info" }

// Validate reports each wrong key.
func (l *Log) Validate(problem func(key, message string)) {
	if _, ok := logLevels[l.Level]; !ok {
		problem("level", fmt.Sprintf(`%q is not known; write "debug", "info", "warn" or "error"`, l.Level))
	}
}

// MinLevel returns the minimum level that is logged.
func (l *Log) MinLevel() zerolog.Level { return logLevels[l.Level] }
