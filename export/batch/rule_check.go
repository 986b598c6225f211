// This file holds Check, the [[batch.check]] table of the configuration, and validates each kind's keys.

package batch

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"looplog/storage/point"
)

// Kind names a kind of check.
type Kind string

// The kinds of check.
const (
	Soak  Kind = "soak"
	Limit Kind = "limit"
	Ramp  Kind = "ramp"
	F0    Kind = "f0"
	MKT   Kind = "mkt"
)

// Check is a [[batch.check]] table.
type Check struct {
	Kind   Kind     `toml:"kind,required" json:"kind"`
	Name   string   `toml:"name" json:"name,omitempty"`
	Points []string `toml:"points" json:"points,omitempty"`
	Unit   string   `toml:"unit" json:"unit,omitempty"` // of the limits; default: the points' own, or °C for f0 and mkt

	Low          point.Value   `toml:"low" json:"low,omitzero"`
	High         point.Value   `toml:"high" json:"high,omitzero"`
	Min          point.Value   `toml:"min" json:"min,omitzero"` // a length of time as text; for f0 also minutes
	Max          time.Duration `toml:"max" json:"max_ns,omitempty"`
	MaxPerMinute point.Value   `toml:"max_per_minute" json:"max_per_minute,omitzero"`
	Window       time.Duration `toml:"window" json:"window_ns,omitempty"`
	Direction    string        `toml:"direction" json:"direction,omitempty"` // "up" or "down"; default: both
	Reference    point.Value   `toml:"reference" json:"reference,omitzero"`
	Z            point.Value   `toml:"z" json:"z,omitzero"`

	Pattern      *int              `toml:"pattern" json:"pattern,omitempty"` // only for batches that ran this program
	PatternPoint string            `toml:"pattern_point" json:"pattern_point,omitempty"`
	Fields       map[string]string `toml:"fields" json:"fields,omitempty"` // only for batches with these values
}

// keysOfKind lists the keys that each kind takes, besides those that all do.
var keysOfKind = map[Kind][]string{
	Soak:  {"low", "high", "min", "max"},
	Limit: {"low", "high"},
	Ramp:  {"max_per_minute", "window", "direction"},
	F0:    {"min", "reference", "z"},
	MKT:   {"low", "high"},
}

// Validate reports every problem in the check.
func (c *Check) Validate(problem func(key, message string)) {
	keys, known := keysOfKind[c.Kind]
	if !known {
		if c.Kind != "" {
			problem("kind", fmt.Sprintf("%q is not a kind of check; use soak, limit, ramp, f0 or mkt", c.Kind))
		}
		return
	}
	for _, key := range c.givenKeys() {
		if !slices.Contains(keys, key) {
			problem(key, fmt.Sprintf("a %s check has no %s; its keys are %s", c.Kind, key, strings.Join(keys, ", ")))
		}
	}
	validatePatterns(c.Points, problem)
	c.validateSelectors(problem)
	if _, ok := scaleOf(c.Unit); c.Unit != "" && !ok && (c.Kind == F0 || c.Kind == MKT) {
		problem("unit", fmt.Sprintf(`%q is not a unit of temperature; write "°C", "°F" or "K"`, c.Unit))
	}
	switch c.Kind {
	case Soak:
		c.validateBand(problem)
		c.validateSoak(problem)
	case Limit, MKT:
		c.validateBand(problem)
	case Ramp:
		c.validateRamp(problem)
	case F0:
		c.validateF0(problem)
	}
}

func (c *Check) givenKeys() []string {
	var keys []string
	for key, given := range map[string]bool{
		"low": present(c.Low), "high": present(c.High), "min": present(c.Min), "max": c.Max != 0,
		"max_per_minute": present(c.MaxPerMinute), "window": c.Window != 0, "direction": c.Direction != "",
		"reference": present(c.Reference), "z": present(c.Z),
	} {
		if given {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

func (c *Check) validateSelectors(problem func(key, message string)) {
	if c.PatternPoint != "" && (c.Pattern == nil || !isFullName(c.PatternPoint)) {
		problem("pattern_point",
			`pattern_point goes with pattern and names one point; write for example pattern = 3 and pattern_point = "oven1.pattern"`)
	}
	for name, value := range c.Fields {
		if validateFieldName(name) != nil || len(splitValues(value)) == 0 {
			problem("fields", `each field needs a name and a value; write for example fields = { part = "A-100" }`)
		}
	}
}

func validateNumber(key string, v point.Value, problem func(key, message string)) {
	if present(v) && !isNumber(v) {
		problem(key, key+" must be a number; write it without quotes or a unit")
	}
}

func (c *Check) validateBand(problem func(key, message string)) {
	validateNumber("low", c.Low, problem)
	validateNumber("high", c.High, problem)
	switch {
	case !present(c.Low) && !present(c.High):
		problem("", fmt.Sprintf("a %s check needs low, high or both", c.Kind))
	case isNumber(c.Low) && isNumber(c.High) && toRat(c.Low).Cmp(toRat(c.High)) > 0:
		problem("low", fmt.Sprintf("low (%s) is above high (%s); swap them", c.Low, c.High))
	}
}

func (c *Check) validateSoak(problem func(key, message string)) {
	minDuration, err := point.ParseDuration(c.Min.String())
	switch {
	case !present(c.Min) && c.Max == 0:
		problem("", `a soak check needs min, max or both; write for example min = "2h"`)
	case present(c.Min) && err != nil:
		problem("min", err.Error())
	case c.Max != 0 && minDuration > c.Max:
		problem("min", "min is longer than max; swap them")
	}
}

func (c *Check) validateRamp(problem func(key, message string)) {
	if !isNumber(c.MaxPerMinute) || c.MaxPerMinute.Counts() < 0 {
		problem("max_per_minute", "a ramp check needs a rate that is not negative; write for example max_per_minute = 5")
	}
	if c.Window != 0 && c.Window < time.Millisecond {
		problem("window", `the window is too short; write for example "1m"`)
	}
	if !slices.Contains([]string{"", "up", "down"}, c.Direction) {
		problem("direction", fmt.Sprintf(`%q is not a direction; write "up" or "down", or leave it out for both`, c.Direction))
	}
}

func (c *Check) validateF0(problem func(key, message string)) {
	if _, err := point.ParseDuration(c.Min.String()); err != nil && (!isNumber(c.Min) || c.Min.Counts() < 0) {
		problem("min", "an f0 check needs the least minutes that pass; write for example min = 15")
	}
	validateNumber("reference", c.Reference, problem)
	if present(c.Z) && (!isNumber(c.Z) || c.Z.Counts() <= 0) {
		problem("z", "z must be a number above zero; write for example z = 10")
	}
}
