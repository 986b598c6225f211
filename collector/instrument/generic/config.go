// This file holds the generic model's configuration keys and validates them.

package generic

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/storage/point"
)

const (
	maxWords    = 125 // in one request, by the Modbus standard
	maxBits     = 2000
	maxDecimals = 9
)

var banks = map[string]table.Addr{"holding": table.Holding, "input": table.Input, "coil": table.Coil, "discrete": table.Discrete}

var (
	tableNames = []string{"holding", "input", "coil", "discrete"}
	typeNames  = []string{
		int16Type: "int16", uint16Type: "uint16", int32Type: "int32", uint32Type: "uint32",
		float32Type: "float32", boolType: "bool",
	}
	// orderNames are indexed by swapBytes and swapWords. A is the most significant byte.
	orderNames = []string{"ABCD", "BADC", "CDAB", "DCBA"}
)

// options are the keys of a device of the generic model.
type options struct {
	Profile  string        `toml:"profile,path,include"`
	Point    []pointConfig `toml:"point"`
	MaxWords int           `toml:"max_words"`
	MaxGap   int           `toml:"max_gap"`
}

// pointConfig is one [[point]].
type pointConfig struct {
	Name     string                   `toml:"name,required"`
	Table    string                   `toml:"table"`
	Register int                      `toml:"register,required"`
	Type     string                   `toml:"type"`
	Order    string                   `toml:"order"`
	Bit      *int                     `toml:"bit"`
	Decimals *int                     `toml:"decimals"`
	Scale    point.Value              `toml:"scale"`
	Offset   point.Value              `toml:"offset"`
	Unit     string                   `toml:"unit"`
	Special  map[string]point.Quality `toml:"special"`
	Alarm    bool                     `toml:"alarm"`
}

// Validate reports what is wrong with the device's keys taken together.
func (o *options) Validate(problem func(key, message string)) {
	if len(o.Point) == 0 && o.Profile == "" {
		problem("point",
			`the model "modbus" needs its points; add a [[bus.device.point]] with a name and a register, or profile = "FILE"`)
	}
	if o.MaxWords < 1 || o.MaxWords > maxWords {
		problem("max_words", fmt.Sprintf("must be 1 to %d", maxWords))
	}
	if o.MaxGap < 0 || o.MaxGap >= maxWords {
		problem("max_gap", fmt.Sprintf("must be 0 to %d", maxWords-1))
	}
	seen := make(map[string]bool, len(o.Point))
	for _, p := range o.Point {
		if seen[p.Name] && p.Name != "" {
			problem("point", fmt.Sprintf("two points are named %q; rename one", p.Name))
		}
		seen[p.Name] = true
		if o.MaxWords == 1 && p.dataType().words() > 1 {
			problem("max_words", fmt.Sprintf("the point %q takes two registers; write 2 or more", p.Name))
		}
	}
}

// Check implements instrument.Options. Every key suits every protocol.
func (*options) Check(instrument.Link, func(key, message string)) {}

func (p *pointConfig) bank() table.Addr {
	if p.Table == "" {
		return table.Holding
	}
	return banks[p.Table]
}

func (p *pointConfig) dataType() dataType {
	switch i := slices.Index(typeNames, p.Type); {
	case i >= 0:
		return dataType(i)
	case p.Bit != nil || p.bank().IsBits():
		return boolType
	}
	return int16Type
}

// Validate reports what is wrong with one point.
func (p *pointConfig) Validate(problem func(key, message string)) {
	if err := point.CheckPointName(p.Name); err != nil {
		problem("name", err.Error())
	} else if p.Name == point.Online {
		problem("name", `every device has the point "online" already; choose another name`)
	}
	tableKnown := checkChoice("table", p.Table, tableNames, problem)
	if !checkChoice("type", p.Type, typeNames, problem) || !tableKnown {
		return
	}
	typ := p.dataType()
	if last := math.MaxUint16 + 1 - typ.words(); p.Register < 0 || p.Register > last {
		problem("register", fmt.Sprintf("must be 0 to %d: it is the address on the wire, so a manual's 400001 is 0", last))
	}
	if checkChoice("order", p.Order, orderNames, problem) && typ.words() == 1 && slices.Index(orderNames, p.Order) > 0 {
		problem("order", "only int32, uint32 and float32 have an order; remove it")
	}
	switch isBitTable := p.bank().IsBits(); {
	case isBitTable && typ != boolType:
		problem("type", fmt.Sprintf(`the table %q holds single bits; write type = "bool"`, p.Table))
	case p.Bit == nil:
	case isBitTable:
		problem("bit", fmt.Sprintf("the table %q holds single bits; remove it", p.Table))
	case typ != boolType:
		problem("bit", `only a bool has a bit; write type = "bool", or remove it`)
	case *p.Bit < 0 || *p.Bit > 15:
		problem("bit", "must be 0 (the least significant) to 15")
	}
	p.validateNumber(problem)
	p.specialValues(problem)
}

func (p *pointConfig) validateNumber(problem func(key, message string)) {
	isBool := p.dataType() == boolType
	if p.Alarm && !isBool {
		problem("alarm", "only a bool can be an alarm; remove it")
	}
	switch {
	case p.Decimals == nil:
	case isBool && *p.Decimals != 0:
		problem("decimals", "a bool has no decimals; remove it")
	case *p.Decimals < 0 || *p.Decimals > maxDecimals:
		problem("decimals", fmt.Sprintf("must be 0 to %d; to multiply, use scale", maxDecimals))
	}
	for i, v := range []point.Value{p.Scale, p.Offset} {
		switch key := [...]string{"scale", "offset"}[i]; {
		case v.Kind() == point.KindNone:
		case isBool:
			problem(key, "a bool has no "+key+"; remove it")
		case v.Kind() != point.KindNumber:
			problem(key, "must be a number, without quotes")
		case key == "scale" && v.Counts() == 0:
			problem(key, "0 would make every value the same; remove it")
		}
	}
}

// checkChoice reports whether value is empty or one of the choices, and calls problem if it is not.
func checkChoice(key, value string, choices []string, problem func(key, message string)) bool {
	if value == "" || slices.Contains(choices, value) {
		return true
	}
	if closest := point.Closest(value, choices); closest != "" {
		problem(key, fmt.Sprintf("%q is unknown; did you mean %q? The choices are %s", value, closest, strings.Join(choices, ", ")))
	} else {
		problem(key, fmt.Sprintf("%q is unknown; write one of %s", value, strings.Join(choices, ", ")))
	}
	return false
}

// specialValues turns the special values into the bits that the registers would hold.
func (p *pointConfig) specialValues(problem func(key, message string)) (list []specialValue) {
	for _, text := range slices.Sorted(maps.Keys(p.Special)) {
		raw, ok := parseRawBits(text, p.dataType())
		switch quality := p.Special[text]; {
		case !ok:
			problem("special", fmt.Sprintf(`%q is not a raw value of type %s; `+
				`write such as special = { 32767 = "over_range", 0x8000 = "under_range" }`, text, typeNames[p.dataType()]))
		case slices.ContainsFunc(list, func(s specialValue) bool { return s.raw == raw }):
			problem("special", fmt.Sprintf("%s is the same raw value as another one here; remove one", text))
		default:
			list = append(list, specialValue{raw, quality})
		}
	}
	return list
}

// parseRawBits parses a number, or its bits in hex, into the bits that the type holds. Signed and unsigned spellings
// are both accepted.
func parseRawBits(text string, typ dataType) (raw uint32, ok bool) {
	size := 16 * typ.words()
	if digits, isHex := strings.CutPrefix(strings.ToLower(text), "0x"); isHex {
		n, err := strconv.ParseUint(digits, 16, size)
		return uint32(n), err == nil
	}
	if typ == float32Type {
		f, err := strconv.ParseFloat(text, 32)
		return canonicalNaN(math.Float32bits(float32(f))), err == nil
	}
	n, err := strconv.ParseInt(text, 10, 64)
	return uint32(n & (1<<size - 1)), err == nil && n >= -1<<(size-1) && n < 1<<size
}
