// This file holds Rule, the [[batch]] table of the configuration, and validates it.

package batch

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"looplog/storage/point"
)

const (
	maxGapUnset     = -1 // the MaxGap of a rule that gives none; see measureMaxGaps
	defaultDebounce = time.Second
	defaultWindow   = time.Minute
)

// Rule is a [[batch]] table: what makes a batch on one piece of equipment, and what each must meet.
// A batch keeps its rule in the book as JSON, so the JSON names are part of the store's format.
type Rule struct {
	Name      string        `toml:"name,required" json:"name"`
	When      string        `toml:"when" json:"when,omitempty"`
	Debounce  time.Duration `toml:"debounce" json:"debounce_ns,omitempty"`
	MinLength time.Duration `toml:"min_length" json:"min_length_ns,omitempty"`
	Points    []string      `toml:"points" json:"points,omitempty"`
	MaxGap    time.Duration `toml:"max_gap" json:"max_gap_ns,omitempty"` // not above zero if left out
	Checks    []Check       `toml:"check" json:"checks,omitempty"`
}

// SetDefaults sets the default of each key that has one.
func (r *Rule) SetDefaults() {
	r.Debounce = defaultDebounce
	r.MaxGap = maxGapUnset
}

// Validate reports every problem in the rule's own keys.
func (r *Rule) Validate(problem func(key, message string)) {
	if err := point.CheckDeviceName(r.Name); err != nil && r.Name != "" {
		problem("name", err.Error())
	}
	if r.When != "" {
		if _, err := parseCondition(r.When); err != nil {
			problem("when", err.Error())
		}
	}
	if r.MaxGap != maxGapUnset && r.MaxGap < time.Millisecond {
		problem("max_gap", `max_gap must be more than the time between two scans; write for example "10s"`)
	}
	validatePatterns(r.Points, problem)
	var names []string
	for _, c := range r.Checks {
		if c.Name != "" && slices.Contains(names, c.Name) {
			problem("", fmt.Sprintf("two checks are named %q; rename one", c.Name))
		}
		names = append(names, c.Name)
	}
}

func validatePatterns(patterns []string, problem func(key, message string)) {
	for _, p := range patterns {
		if !isFullName(p) && !strings.Contains(p, "*") {
			problem("points", fmt.Sprintf(`%q is not a point; write the device and the point, such as "oven1.pv" or "rec1.ch*.pv"`, p))
		}
	}
}

func isFullName(full string) bool {
	device, name := point.Split(full)
	return point.CheckDeviceName(device) == nil && point.CheckPointName(name) == nil
}

// Named returns every point and pattern that the rule names, so that they can be checked against the devices.
func (r Rule) Named() []string {
	named := slices.Clone(r.Points)
	if c, err := parseCondition(r.When); err == nil {
		named = append(named, c.point)
	}
	for _, c := range r.Checks {
		named = append(named, c.Points...)
		if c.PatternPoint != "" {
			named = append(named, c.PatternPoint)
		}
	}
	slices.Sort(named)
	return slices.Compact(named)
}
