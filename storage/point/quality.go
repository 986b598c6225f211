// This file holds Quality and its text form.

package point

import "fmt"

// Quality says whether a sample has a value and, if not, why. The numbers are stored on disk.
type Quality uint8

// The qualities. Only a Good sample has a value.
const (
	Good Quality = iota
	OverRange
	UnderRange
	Burnout
	Invalid
	DeviceError
	NoResponse
)

var qualityNames = [...]string{"good", "over_range", "under_range", "burnout", "invalid", "device_error", "no_response"}

// String returns the word used in every output format.
func (q Quality) String() string {
	if int(q) < len(qualityNames) {
		return qualityNames[q]
	}
	return fmt.Sprintf("quality(%d)", uint8(q))
}

// ParseQuality is the inverse of String.
func ParseQuality(word string) (Quality, bool) {
	for q, name := range qualityNames {
		if name == word {
			return Quality(q), true
		}
	}
	return Invalid, false
}

// MarshalText implements encoding.TextMarshaler.
func (q Quality) MarshalText() ([]byte, error) { return []byte(q.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (q *Quality) UnmarshalText(text []byte) error {
	parsed, ok := ParseQuality(string(text))
	if !ok {
		return fmt.Errorf("%q is not a quality; use one of %v", text, qualityNames)
	}
	*q = parsed
	return nil
}
