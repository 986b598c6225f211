// This file holds Samples, the form in which tests compare what was logged with what a destination received.

package testenv

import (
	"fmt"
	"strings"
	"time"

	"looplog/storage/point"
)

// Samples is a set of samples as a destination holds them: "rec1.ch3.pv 2026-03-01T08:00:00.042Z" gives "250.3",
// and a bad sample is under "rec1.ch3.pv_quality ...". Numbers are written as floats, so 25.0 is "25".
type Samples map[string]string

// AddSamples adds what a destination should hold of a scan.
func (s Samples) AddSamples(scan point.Scan) {
	for _, sample := range scan.Samples {
		name := scan.Device + "." + sample.Point
		value := sample.Value
		if sample.Quality != point.Good {
			name += "_quality"
			value = point.Text(sample.Quality.String())
		}
		s.add(name, scan.Time.UnixMilli(), value)
	}
}

func (s Samples) add(name string, milliseconds int64, value point.Value) {
	text := value.String()
	if value.Kind() == point.KindNumber {
		text = fmt.Sprint(value.Float())
	}
	s[name+" "+time.UnixMilli(milliseconds).UTC().Format(point.TimeLayout)] = text
}

// Diff describes a few of the differences between s and want, or returns "" if there are none.
func (s Samples) Diff(want Samples) string {
	var lines []string
	for key, value := range want {
		if got, ok := s[key]; !ok {
			lines = append(lines, fmt.Sprintf("missing %s = %q", key, value))
		} else if got != value {
			lines = append(lines, fmt.Sprintf("%s = %q, want %q", key, got, value))
		}
	}
	for key, value := range s {
		if _, ok := want[key]; !ok {
			lines = append(lines, fmt.Sprintf("unexpected %s = %q", key, value))
		}
	}
	if len(lines) == 0 {
		return ""
	}
	examples := strings.Join(lines[:min(len(lines), 10)], "\n")
	return fmt.Sprintf("%d differences in %d samples, such as:\n%s", len(lines), len(want), examples)
}

func pointPrefix(device, channel string) string {
	return strings.TrimSuffix(device+"."+channel, ".") + "."
}
