package sdc40

import (
	"fmt"
	"math"
	"slices"
	"time"

	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

// scaling outlives a driver's layouts. A sensor's decimals cannot be read, so they are configured, and are trusted for
// the input settings found at the first scan. When those change, the configured decimals are kept only if the value
// went on smoothly through the change. Otherwise scaled values are invalid until the settings are put back.
type scaling struct {
	*options
	unit   string // the device's key
	inputs [2]input
}

type input struct {
	known         bool
	trusted, seen inputSettings // seen is as of the last scan
	changed       bool          // trusted is not what the first scan found

	last   int // the value's word at the last scan in which it was good
	lastAt time.Time
}

// inputSettings are the words that may decide an input's decimals.
type inputSettings struct {
	unit         string
	kind, linear int
}

func (c controller) settingsOf(m *table.Image, n int) inputSettings {
	s := inputSettings{kind: m.Last([...]table.Addr{inputType, input2Type}[n])}
	if c.variant == variantA {
		s.linear = m.Last([...]table.Addr{linearDecimals, input2Decimals}[n])
		if n == 0 {
			s.unit = table.Setting{}.Temperature(m.Last(unitCode), 1, table.Fahrenheit).Unit
		}
	}
	return s
}

// configured returns an input's decimals, unless the instrument is to tell them.
func (c controller) configured(n int) (decimals int, ok bool) {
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
		Name: [...]string{"`decimals`", "`decimals2`"}[n], From: []table.Addr{unitCode}, NoUnit: n == 1 && c.variant == variantA,
		Read: func(m *table.Image) table.Setting {
			decimals, ok := c.configured(n)
			if !ok {
				return table.Setting{Decimals: table.Decimals(m.Int(input2Decimals), 4), Linear: true}
			}
			s := table.Setting{Decimals: decimals}
			if n == 0 && c.variant == variantA && m.Known(unitCode) {
				s = s.Temperature(m.Last(unitCode), 1, table.Fahrenheit)
			}
			// An A's value must not be stored without its unit, nor escape the watch on its settings.
			if c.variant == table.Undecided && (c.unit == "" || c.inputs[n].known) {
				m.Word(onlyOnG)
			}
			if in, now := &c.inputs[n], c.settingsOf(m, n); in.known && now != in.trusted {
				if s.Decimals = table.NoDecimals; now != in.seen {
					m.Wait() // for settle's verdict
				}
			}
			return s
		},
	}
}

// value returns the word that shows an input, and whether it is good.
func (c controller) value(m *table.Image, n int) (counts int, good bool) {
	at, quality := pv, input1Quality(m)
	switch {
	case n == 0 && c.has("input2"):
		at = word(520)
	case n == 1 && c.has("input2"):
		at, quality = word(522), input2Quality(m)
	case n == 1:
		at, quality = word(518), input2Quality(m)
	}
	return m.Last(at), quality == point.Good && m.Known(at) && !m.Refused(at)
}

// settle judges a change of an input's settings by the values on either side of it.
func (c controller) settle(m *table.Image) (changed bool) {
	if !m.Known(inputType) || c.variant == table.Undecided {
		return false
	}
	for n := range c.inputs {
		in, now := &c.inputs[n], c.settingsOf(m, n)
		counts, good := c.value(m, n)
		if !in.known {
			in.known, in.trusted, in.seen = true, now, now
		}
		if now != in.seen {
			decimals, _ := c.configured(n)
			if in.seen == in.trusted && in.keeps(decimals, now, counts, good) {
				in.trusted, in.changed = now, true
			}
			in.seen, changed = now, true
		}
		if in.last, in.lastAt = counts, time.Now(); !good {
			in.lastAt = time.Time{}
		}
	}
	return changed
}

// keeps reports whether the decimals must be the same under the new settings.
func (in *input) keeps(decimals int, now inputSettings, counts int, good bool) bool {
	const leastCounts, longestGap = 10, time.Minute
	before := in.trusted
	if before.kind == now.kind && before.unit == now.unit {
		// The linear decimals move the point and leave the word. They rule only if they were the configured ones.
		return before.linear != decimals
	}
	if before.linear == decimals && now.linear != decimals || !good || time.Since(in.lastAt) > longestGap {
		return false
	}
	power := math.Pow10(decimals)
	expected := table.Convert(float64(in.last)/power, before.unit, now.unit) * power
	ratio := float64(counts) / expected
	return math.Abs(expected) >= leastCounts && ratio > 0.5 && ratio < 2
}

func (c controller) warn(*table.Image) (amiss []string) {
	for n, key := range []string{"decimals", "decimals2"} {
		in := &c.inputs[n]
		decimals, ok := c.configured(n)
		switch {
		case !ok || n == 1 && !c.has("cascade") && !c.has("input2"):
		case in.seen != in.trusted:
			amiss = append(amiss, fmt.Sprintf("the settings of input %d were changed at the panel, and %s = %d may no longer be right, "+
				"so its values are invalid; put the settings back, or correct the key from the display and restart looplog", n+1, key, decimals))
		case in.changed:
			amiss = append(amiss, fmt.Sprintf("the settings of input %d were changed at the panel; %s = %d still fits its values, "+
				"but compare them with the display", n+1, key, decimals))
		}
	}
	if c.variant == table.Undecided {
		return append(amiss, "the instrument does not say whether it is an SDC40A or an SDC40G; "+
			"until it does, only their common points are read, and scaled ones may be device_error")
	}
	if i := slices.IndexFunc(c.Fitted, func(option string) bool { return !c.has(option) }); i >= 0 {
		amiss = append(amiss, fmt.Sprintf("this is an %s, which has no option %q; remove it from fitted", variantNames[c.variant], c.Fitted[i]))
	}
	return amiss
}
