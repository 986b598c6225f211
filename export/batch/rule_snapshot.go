// This file holds the copy of its rule and calibrations that a batch keeps, so that a new configuration changes no old
// verdict.

package batch

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"looplog/storage/point"
)

// ruleSnapshot is what a batch is judged by: its rule and calibrations as they were when it was entered. Its JSON is
// the "terms" of docs/batch-format.md.
type ruleSnapshot struct {
	Rule         Rule          `json:"rule"`
	Calibrations []Calibration `json:"calibrations,omitempty"`

	digest string
}

// newRuleSnapshot fills in the rule's defaults, and picks for each of its points the calibration in force on a day.
func newRuleSnapshot(r Rule, calibrations []Calibration, day Date) ruleSnapshot {
	s := ruleSnapshot{Rule: r.withDefaults()}
	for _, c := range calibrations {
		if c.Since > day || !matchesAny(s.points(), c.Point) {
			continue
		}
		if old := s.calibration(c.Point); old == nil {
			s.Calibrations = append(s.Calibrations, c)
		} else if c.Since >= old.Since {
			*old = c
		}
	}
	slices.SortFunc(s.Calibrations, func(a, b Calibration) int { return cmp.Compare(a.Point, b.Point) })
	return s
}

func (r Rule) withDefaults() Rule {
	r.MaxGap = max(r.MaxGap, 0)
	if len(r.Points) == 0 {
		for _, device := range devicesOf(r.Named()) {
			r.Points = append(r.Points, device+".*")
		}
	}
	if len(r.Points) == 0 {
		r.Points = []string{r.Name + ".*"}
	}
	r.Checks = slices.Clone(r.Checks)
	for i := range r.Checks {
		c := &r.Checks[i]
		for n := 1; c.Name == ""; n++ {
			name := strings.TrimSuffix(fmt.Sprintf("%s %d", c.Kind, n), " 1")
			if !slices.ContainsFunc(r.Checks, func(other Check) bool { return other.Name == name }) {
				c.Name = name
			}
		}
		if c.Kind == Ramp {
			c.Window = cmp.Or(c.Window, defaultWindow)
		}
		if c.Pattern != nil && c.PatternPoint == "" {
			c.PatternPoint = r.controller(*c) + ".pattern"
		}
	}
	return r
}

// controller returns the device whose program a check's pattern means.
func (r Rule) controller(c Check) string {
	first := slices.Concat(c.Points, r.Points)[0]
	if when, err := parseCondition(r.When); err == nil {
		first = when.point
	}
	device, _ := point.Split(first)
	return device
}

// devicesOf returns the devices that names or patterns give with no wildcard.
func devicesOf(names []string) []string {
	var devices []string
	for _, name := range names {
		if device, _ := point.Split(name); !strings.Contains(device, "*") && !slices.Contains(devices, device) {
			devices = append(devices, device)
		}
	}
	return devices
}

// points returns the patterns of the batch's samples: the rule's points and whatever its checks read.
func (s ruleSnapshot) points() []string {
	s.Rule.When = ""
	return s.Rule.Named()
}

func (s ruleSnapshot) calibration(name string) *Calibration {
	if i := slices.IndexFunc(s.Calibrations, func(c Calibration) bool { return c.Point == name }); i >= 0 {
		return &s.Calibrations[i]
	}
	return nil
}

func (s ruleSnapshot) offset(name string) point.Value {
	if c := s.calibration(name); c != nil {
		return c.Offset
	}
	return point.Value{}
}

// includesDevice reports whether the batch may have samples of a device.
func (s ruleSnapshot) includesDevice(device string) bool {
	return slices.ContainsFunc(s.points(), func(pattern string) bool {
		d, _ := point.Split(pattern)
		return d == device || strings.Contains(d, "*")
	})
}

func (s ruleSnapshot) encode() (json.RawMessage, error) {
	raw, err := json.Marshal(s)
	if err != nil {
		return nil, fmt.Errorf("encode the rule %s: %w", s.Rule.Name, err)
	}
	return raw, nil
}

func digestOf(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

func matchesAny(patterns []string, name string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool { return point.Match(pattern, name) })
}
