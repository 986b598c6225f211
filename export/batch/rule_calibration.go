// This file holds Calibration, the [[calibration]] table of the configuration, and its dates.

package batch

import (
	"fmt"
	"strings"
	"time"

	"looplog/storage/point"
)

// Calibration is a [[calibration]] table: what to add to a point's readings to get the true value.
type Calibration struct {
	Point       string      `toml:"point,required" json:"point"`
	Offset      point.Value `toml:"offset,required" json:"offset"` // in the point's unit
	Certificate string      `toml:"certificate" json:"certificate,omitempty"`
	Since       Date        `toml:"since" json:"since,omitempty"` // the first day of the batches that it applies to
	Due         Date        `toml:"due" json:"due,omitempty"`     // the last day on which it is valid
}

// Validate reports every problem in the calibration.
func (c *Calibration) Validate(problem func(key, message string)) {
	if c.Point != "" && !isFullName(c.Point) {
		problem("point", fmt.Sprintf(`%q is not one point; write the device and the point, such as "oven1.pv"`, c.Point))
	}
	validateNumber("offset", c.Offset, problem)
	if c.Due != "" && c.Due < c.Since {
		problem("due", "due is before since; swap them")
	}
}

// Date is a day written as 2026-03-01, so that dates sort as their text does.
type Date string

// UnmarshalText reads a date, alone or as the start of an RFC 3339 time.
func (d *Date) UnmarshalText(text []byte) error {
	day, _, _ := strings.Cut(string(text), "T")
	t, err := time.Parse("2006-1-2", day)
	if err != nil {
		return fmt.Errorf("%q is not a date; write it as 2027-03-01", text)
	}
	*d = dateOf(t)
	return nil
}

func dateOf(t time.Time) Date { return Date(t.Format(time.DateOnly)) }
