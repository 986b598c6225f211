// This file checks, splits and matches the names of devices and points.

package point

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

const maxNameLength = 64

// CheckDeviceName returns an error that says why a device name is invalid, or nil.
func CheckDeviceName(name string) error { return checkName(name, `.*\`) }

// CheckPointName returns an error that says why a point name, without its device, is invalid, or nil.
func CheckPointName(name string) error {
	if strings.HasPrefix(name, ".") || strings.HasSuffix(name, ".") || strings.Contains(name, "..") {
		return fmt.Errorf("the name %q has a dot with nothing on one side; remove it", name)
	}
	return checkName(name, `*\`)
}

func checkName(name, forbidden string) error {
	switch {
	case name == "":
		return errors.New("the name is empty")
	case !utf8.ValidString(name):
		return fmt.Errorf("the name %q is not valid UTF-8", name)
	case utf8.RuneCountInString(name) > maxNameLength:
		return fmt.Errorf("the name is longer than %d characters; shorten it", maxNameLength)
	case strings.TrimSpace(name) != name:
		return fmt.Errorf("the name %q begins or ends with a space; remove it", name)
	case strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("the name %q holds a control character; remove it", name)
	}
	if i := strings.IndexAny(name, forbidden); i >= 0 {
		return fmt.Errorf("the name %q holds '%c', which a name cannot; use '-' or '_' instead", name, name[i])
	}
	return nil
}

// Split divides a full name such as "rec1.ch3.pv" into its device and its point.
func Split(full string) (device, name string) {
	device, name, _ = strings.Cut(full, ".")
	return device, name
}

// Match reports whether a full name fits a pattern, in which * matches any text, dots included,
// and every other character only itself.
func Match(pattern, full string) bool {
	head, rest, wild := strings.Cut(pattern, "*")
	if !wild {
		return pattern == full
	}
	full, ok := strings.CutPrefix(full, head)
	for ok {
		var part string
		part, rest, wild = strings.Cut(rest, "*")
		if !wild {
			return strings.HasSuffix(full, part)
		}
		_, full, ok = strings.Cut(full, part)
	}
	return false
}
