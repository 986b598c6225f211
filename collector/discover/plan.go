// This file plans a search: which line settings and addresses to try, and in what order.

package discover

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"looplog/collector"
	"looplog/collector/instrument"
	"looplog/collector/instrument/models"
)

const maxAddress = 255

// Setting is a protocol with a speed and format. Over TCP it has no baud or format.
type Setting struct {
	Protocol instrument.Protocol
	Baud     int
	Format   string
}

// String returns the setting as in "modbus-rtu 9600 8N1".
func (s Setting) String() string {
	if s.Baud == 0 {
		return string(s.Protocol)
	}
	return fmt.Sprintf("%s %d %s", s.Protocol, s.Baud, s.Format)
}

// isCompatible reports whether two settings work with each other. A receiver looks at the first stop bit only.
func (s Setting) isCompatible(other Setting) bool {
	return s.Protocol == other.Protocol && s.Baud == other.Baud &&
		strings.TrimRight(s.Format, "12") == strings.TrimRight(other.Format, "12")
}

// ParseAddresses reads a list such as "1-31" or "1,2,10-15", and returns it in order.
func ParseAddresses(text string) (addresses []int, err error) {
	for part := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		low, errLow := strconv.Atoi(strings.TrimSpace(from))
		high, errHigh := strconv.Atoi(strings.TrimSpace(to))
		if errLow != nil || errHigh != nil || low > high || high > maxAddress {
			return nil, fmt.Errorf(
				`%q is not a list of addresses; write numbers and ranges up to %d, such as 1-31 or 1,2,10-15`, text, maxAddress)
		}
		for address := low; address <= high; address++ {
			addresses = append(addresses, address)
		}
	}
	slices.Sort(addresses)
	return slices.Compact(addresses), nil
}

// settings returns the settings that the options allow: the models' factory settings, in each protocol that they speak,
// and all others that they can be set to.
func (o Options) settings() (factory, others []Setting) {
	type ranked struct {
		Setting
		changes int // how many of speed and format differ from the factory's
		rarity  int // how unlikely the setting is; the lowest is tried first
	}
	var all []ranked
	for _, model := range models.All() {
		for w, wire := range model.Wires {
			if o.Protocol != "" && wire.Protocol != o.Protocol || collector.CheckProtocol(wire.Protocol, o.Port) != nil {
				continue
			}
			if collector.IsNetwork(o.Port) {
				all = append(all, ranked{Setting: Setting{Protocol: wire.Protocol}, rarity: o.networkRarity(wire.Protocol, w)})
				continue
			}
			for b, baud := range chosenOrAll(o.Baud, wire.Bauds) {
				for f, format := range chosenOrAll(o.Format, wire.Formats) {
					if wire.Protocol != instrument.ModbusRTU || format[0] == '8' {
						all = append(all, ranked{Setting{wire.Protocol, baud, format}, min(b, 1) + min(f, 1), min(w, 1) + baudRarity(b, baud) + f})
					}
				}
			}
		}
	}
	slices.SortStableFunc(all, func(a, b ranked) int { return cmp.Or(min(a.changes, 1)-min(b.changes, 1), a.rarity-b.rarity) })
	for _, r := range all {
		switch {
		case slices.ContainsFunc(factory, r.isCompatible) || slices.ContainsFunc(others, r.isCompatible):
		case r.changes == 0:
			factory = append(factory, r.Setting)
		default:
			others = append(others, r.Setting)
		}
	}
	return factory, others
}

// baudRarity ranks a model's nth speed. Users who change the factory's mostly choose 9600 or 19200.
func baudRarity(n, baud int) int {
	if baud == 9600 || baud == 19200 {
		return min(n, 1)
	}
	return 3 * min(n, 1)
}

func (o Options) networkRarity(protocol instrument.Protocol, nth int) int {
	if protocol == instrument.ModbusTCP && strings.HasSuffix(o.Port, ":502") {
		return -1
	}
	return min(nth, 1)
}

func chosenOrAll[T comparable](chosen T, all []T) []T {
	var none T
	if chosen != none {
		return []T{chosen}
	}
	return all
}

// candidates returns the models that may be at an address, in the order to try them in.
func candidates(protocol instrument.Protocol, address int) []*instrument.Model {
	return slices.DeleteFunc(models.All(), func(m *instrument.Model) bool {
		wire, ok := m.Wire(protocol)
		return !ok || address < wire.MinAddress || address > wire.MaxAddress
	})
}

// attempt is one address asked at one setting.
type attempt struct {
	Setting
	address int
	// allFramings has the models try their own variants of the protocol too: an FP93's control characters and checks.
	allFramings bool
}

// plan lists the attempts, the likeliest first. Most lines have an instrument at one of the first two addresses, so
// those are asked at every setting before the rest are asked at any but the factory's. Nearly all lines have one among
// the first few.
func (o Options) plan() (attempts []attempt) {
	factory, others := o.settings()
	const lowCount = 8
	part := func(from, to int) []int { return o.Addresses[min(from, len(o.Addresses)):min(to, len(o.Addresses))] }
	first := part(0, 2)
	low := part(2, lowCount)
	high := part(lowCount, len(o.Addresses))
	add := func(settings []Setting, addresses []int, allFramings bool) {
		for _, s := range settings {
			for _, address := range addresses {
				if len(candidates(s.Protocol, address)) > 0 && (!allFramings || hasFramings(s.Protocol)) {
					attempts = append(attempts, attempt{s, address, allFramings})
				}
			}
		}
	}
	// A KP1000 on RS-232C has no address.
	addUnaddressed := func(settings []Setting) {
		if first[0] != 0 {
			private := slices.DeleteFunc(slices.Clone(settings), func(s Setting) bool { return s.Protocol != instrument.ChinoPrivate })
			add(private, []int{0}, false)
		}
	}
	add(factory, first, false)
	addUnaddressed(factory)
	add(factory, low, false)
	add(factory, first, true)
	add(factory, high, false)
	add(factory, low, true)
	add(others, first, false)
	addUnaddressed(others)
	add(factory, high, true)
	add(others, first[:1], true)
	add(others, slices.Concat(low, high), false)
	return attempts
}

func hasFramings(protocol instrument.Protocol) bool { return protocol == instrument.Shimaden }

// requestCount is how many requests an attempt takes when nothing answers.
func (a attempt) requestCount() int {
	const framingCount = 8
	if a.allFramings {
		return framingCount
	}
	return 1
}
