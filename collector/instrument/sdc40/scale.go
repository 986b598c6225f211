// This file works out the decimals and unit of the SDC40's inputs, and notices when the configured decimals may be
// wrong. Throughout, n is 0 for input 1 and 1 for input 2.

package sdc40

import (
	"fmt"
	"math"
	"slices"
	"time"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

// scalingState is shared by all of a driver's layouts. A sensor's decimals cannot be read, so they are configured, and
// are trusted for the input settings found at the first scan. When those change, the configured decimals are kept only
// if the value continued smoothly through the change. Otherwise scaled values are invalid until the settings are put
// back.
type scalingState struct {
	*options
	unit   string // the device's `unit` key
	inputs [2]inputState
}

// inputState is what is known of one input from earlier scans.
type inputState struct {
	initialized bool
	trusted     inputSettings // the settings for which the configured decimals hold
	seen        inputSettings // as of the last scan
	changed     bool          // trusted is not what the first scan found

	lastCounts int       // at the last scan
	lastGoodAt time.Time // of the last scan; zero if its value was not good
}

// inputSettings are the words that may decide an input's decimals.
type inputSettings struct {
	unit                      string
	inputType, linearDecimals int
}

func (c controller) currentSettings(m *table.Image, n int) inputSettings {
	s := inputSettings{inputType: m.Last([...]table.Addr{inputTypeAddr, input2TypeAddr}[n])}
	if c.variant == variantA {
		s.linearDecimals = m.Last([...]table.Addr{linearDecimalsAddr, input2DecimalsAddr}[n])
		if n == 0 {
			s.unit = table.Setting{}.Temperature(m.Last(unitCodeAddr), 1, table.Fahrenheit).Unit
		}
	}
	return s
}

// configuredDecimals returns an input's configured decimals. It reports false if they are read from the instrument.
func (c controller) configuredDecimals(n int) (decimals int, ok bool) {
	switch {
	case n == 1 && c.Decimals2 != nil:
		return *c.Decimals2, true
	case n == 1 && c.variant == variantA:
		return 0, false
	}
	return c.Decimals, true
}

// scale returns the scale of input 1 (n = 0) or input 2 (n = 1).
func (c controller) scale(n int) *table.Scale {
	return &table.Scale{
		Name: [...]string{"`decimals`", "`decimals2`"}[n], From: []table.Addr{unitCodeAddr},
		NoUnit: n == 1 && c.variant == variantA,
		Read: func(m *table.Image) table.Setting {
			decimals, ok := c.configuredDecimals(n)
			if !ok {
				return table.Setting{Decimals: table.Decimals(m.Int(input2DecimalsAddr), 4), Linear: true}
			}
			s := table.Setting{Decimals: decimals}
			if n == 0 && c.variant == variantA && m.Known(unitCodeAddr) {
				s = s.Temperature(m.Last(unitCodeAddr), 1, table.Fahrenheit)
			}
			// This may be an SDC40A, whose value needs its unit and the check of its input settings. Requiring the
			// refused word makes the value device_error.
			if c.variant == table.Undecided && (c.unit == "" || c.inputs[n].initialized) {
				m.Word(onlyOnGAddr)
			}
			in := &c.inputs[n]
			current := c.currentSettings(m, n)
			if in.initialized && current != in.trusted {
				s.Decimals = table.NoDecimals
				if current != in.seen {
					m.Wait() // until checkInputSettings has seen the change
				}
			}
			return s
		},
	}
}

// inputValue returns the counts of an input, and whether they are good.
func (c controller) inputValue(m *table.Image, n int) (counts int, good bool) {
	at, quality := pvAddr, input1Quality(m)
	switch {
	case n == 0 && c.hasOption("input2"):
		at = wordAddr(520)
	case n == 1 && c.hasOption("input2"):
		at, quality = wordAddr(522), input2Quality(m)
	case n == 1:
		at, quality = wordAddr(518), input2Quality(m)
	}
	return m.Last(at), quality == point.Good && m.Known(at) && !m.Refused(at)
}

// checkInputSettings decides whether to trust changed input settings, by the values before and after the change. It
// reports whether any changed. It is the layout's Settle.
func (c controller) checkInputSettings(m *table.Image) (changed bool) {
	if !m.Known(inputTypeAddr) || c.variant == table.Undecided {
		return false
	}
	for n := range c.inputs {
		in := &c.inputs[n]
		current := c.currentSettings(m, n)
		counts, good := c.inputValue(m, n)
		if !in.initialized {
			in.initialized = true
			in.trusted = current
			in.seen = current
		}
		if current != in.seen {
			decimals, _ := c.configuredDecimals(n)
			if in.seen == in.trusted && in.decimalsStillHold(decimals, current, counts, good) {
				in.trusted = current
				in.changed = true
			}
			in.seen = current
			changed = true
		}
		in.lastCounts = counts
		in.lastGoodAt = time.Now()
		if !good {
			in.lastGoodAt = time.Time{}
		}
	}
	return changed
}

// decimalsStillHold reports whether the decimals must be the same under the new settings.
func (in *inputState) decimalsStillHold(decimals int, current inputSettings, counts int, good bool) bool {
	const (
		minCounts = 10
		maxGap    = time.Minute
	)
	before := in.trusted
	if before.inputType == current.inputType && before.unit == current.unit {
		// A change of the linear decimals keeps the raw word. It matters only if they were the configured ones.
		return before.linearDecimals != decimals
	}
	if before.linearDecimals == decimals && current.linearDecimals != decimals || !good || time.Since(in.lastGoodAt) > maxGap {
		return false
	}
	power := math.Pow10(decimals)
	expected := table.Convert(float64(in.lastCounts)/power, before.unit, current.unit) * power
	ratio := float64(counts) / expected
	return math.Abs(expected) >= minCounts && ratio > 0.5 && ratio < 2
}

func (c controller) warnings(*table.Image) (list []string) {
	for n, key := range []string{"decimals", "decimals2"} {
		in := &c.inputs[n]
		decimals, ok := c.configuredDecimals(n)
		switch {
		case !ok || n == 1 && !c.hasOption("cascade") && !c.hasOption("input2"):
		case in.seen != in.trusted:
			list = append(list, fmt.Sprintf("the settings of input %d were changed at the panel, and %s = %d may no longer be right, "+
				"so its values are invalid; put the settings back, or correct the key from the display and restart looplog",
				n+1, key, decimals))
		case in.changed:
			list = append(list, fmt.Sprintf("the settings of input %d were changed at the panel; %s = %d still fits its values, "+
				"but compare them with the display", n+1, key, decimals))
		}
	}
	if c.variant == table.Undecided {
		return append(list, "the instrument does not say whether it is an SDC40A or an SDC40G; "+
			"until it does, only their common points are read, and scaled ones may be device_error")
	}
	if i := slices.IndexFunc(c.Fitted, func(option string) bool { return !c.hasOption(option) }); i >= 0 {
		list = append(list, fmt.Sprintf("this is an %s, which has no option %q; remove it from fitted",
			variantNames[c.variant], c.Fitted[i]))
	}
	return list
}
