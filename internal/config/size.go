// This file parses a number of bytes with its unit.

package config

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Size is a number of bytes, written with a unit: "500MB".
type Size int64

var (
	sizePattern = regexp.MustCompile(`^(\d{1,6}(?:\.\d+)?) ?([KMGT])(I?)B$`)
	sizeBases   = map[string]float64{"": 1000, "I": 1024}
)

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Size) UnmarshalText(text []byte) error {
	m := sizePattern.FindStringSubmatch(strings.ToUpper(string(text)))
	if m == nil {
		return fmt.Errorf(`%q is not a size; write a number and a unit, such as "500MB" or "2GB"`, text)
	}
	n, _ := strconv.ParseFloat(m[1], 64) // the pattern admits only numbers
	for range strings.Index("KMGT", m[2]) + 1 {
		n *= sizeBases[m[3]]
	}
	*s = Size(n)
	return nil
}
