// This file validates a bus's configuration, and fills in what it omits from the models' factory settings.

package collector

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/models"
	"looplog/protocol/line"
	"looplog/storage/point"
)

const (
	maxRetries       = 10
	maxTimeout       = time.Minute
	minBaud, maxBaud = 50, 4_000_000
)

// Protocols returns the protocols that a bus can speak.
func Protocols() []instrument.Protocol {
	return []instrument.Protocol{
		instrument.ModbusRTU, instrument.ModbusASCII, instrument.ModbusTCP,
		instrument.Shimaden, instrument.CPL, instrument.ChinoPrivate,
	}
}

// CheckProtocol says why a text names no protocol that the port can carry, or returns nil.
func CheckProtocol(protocol instrument.Protocol, port string) error {
	if !slices.Contains(Protocols(), protocol) {
		return fmt.Errorf("%q is not a protocol; %s", protocol, suggest(protocol, Protocols()))
	}
	if protocol == instrument.ModbusTCP && !IsNetwork(port) && CheckPort(port) == nil {
		return fmt.Errorf(`modbus-tcp needs a port such as "tcp://192.0.2.10:502"; on a serial port write %q`, instrument.ModbusRTU)
	}
	return nil
}

// CheckBaud says why a number is no line speed, or returns nil.
func CheckBaud(baud int) error {
	if baud < minBaud || baud > maxBaud {
		return fmt.Errorf("%d is not a line speed; write the one set on the instruments, such as 9600", baud)
	}
	return nil
}

// CheckFormat says why a text, in either case, is no character format, or returns nil.
func CheckFormat(format string) error {
	if line.CharTime(minBaud, format) == 0 {
		return fmt.Errorf(
			`%q is not a format; write data bits (7 or 8), parity (N, E or O) and stop bits (1 or 2), such as "8N1" or "7E1"`, format)
	}
	return nil
}

// suggest names the known word that was probably meant, or else all of them.
func suggest[S ~string](word S, known []S) string {
	words := make([]string, len(known))
	for i, k := range known {
		words[i] = string(k)
	}
	if meant := point.Closest(string(word), words); meant != "" {
		return fmt.Sprintf("did you mean %q?", meant)
	}
	return "write " + joinOr(known)
}

// joinOr writes a list as "a, b or c".
func joinOr[T ~string | ~int](items []T) string {
	words := make([]string, len(items))
	for i, item := range items {
		words[i] = fmt.Sprint(item)
	}
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " or " + words[last]
	}
	return strings.Join(words, "")
}

// reportError passes an error on as a problem with key, and reports whether there was none.
func reportError(problem func(key, message string), key string, err error) bool {
	if err != nil {
		problem(key, err.Error())
	}
	return err == nil
}

func checkTiming(schedule string, timeout time.Duration, problem func(key, message string)) {
	_, err := ParseSchedule(schedule, time.UTC)
	reportError(problem, "schedule", err)
	if timeout != 0 && (timeout < time.Millisecond || timeout > maxTimeout) {
		problem("timeout", fmt.Sprintf(
			`%v is out of range; write a length from "1ms" to "1m", or leave it out for the model's own`, timeout))
	}
}

// Validate checks the keys that do not depend on the bus.
func (d *DeviceConfig) Validate(problem func(key, message string)) {
	reportError(problem, "name", point.CheckDeviceName(d.Name))
	if _, ok := models.Find(d.Model); !ok {
		var names []string
		for _, m := range models.All() {
			names = append(names, m.Name)
		}
		problem("model", fmt.Sprintf("%q is not a model; %s", d.Model, suggest(d.Model, names)))
	}
	checkTiming(cmp.Or(d.Schedule, "@every 1s"), d.Timeout, problem)
}

// Validate checks the bus and how its devices suit it, and fills in the defaults.
func (c *BusConfig) Validate(problem func(key, message string)) {
	if strings.TrimSpace(c.Name) == "" {
		problem("name", `is empty; write a name, such as "line1"`)
	}
	reportError(problem, "port", CheckPort(c.Port))
	checkTiming(c.Schedule, c.Timeout, problem)
	if c.Retries < 0 || c.Retries > maxRetries {
		problem("retries", fmt.Sprintf("%d is out of range; write 0 to %d", c.Retries, maxRetries))
	}
	if len(c.Devices) == 0 {
		problem("", "has no device; add a [[bus.device]] table with name, model and address")
	}
	hasProtocol := c.resolveProtocol(problem)
	c.resolveLineSettings(problem)

	owners := map[int]string{}
	for i := range c.Devices {
		d := &c.Devices[i]
		deviceProblem := func(key, message string) {
			problem(strings.TrimSuffix(fmt.Sprintf("device[%d].%s", i, key), "."), message)
		}
		if owner, taken := owners[d.Address]; taken {
			deviceProblem("address", fmt.Sprintf(
				"duplicate: %d is also the address of %q; each device on a bus needs its own", d.Address, owner))
		} else {
			owners[d.Address] = d.Name
		}
		if model, ok := models.Find(d.Model); ok {
			d.ExtraKeys()
			d.Schedule = cmp.Or(d.Schedule, c.Schedule)
			d.Timeout = cmp.Or(d.Timeout, c.Timeout, model.Timeout)
			if hasProtocol {
				c.checkDevice(*d, model, deviceProblem)
			}
		}
	}
}

func (c *BusConfig) checkDevice(d DeviceConfig, model *instrument.Model, problem func(key, message string)) {
	wire, ok := model.Wire(c.Protocol)
	if !ok {
		var supported []instrument.Protocol
		for _, w := range model.Wires {
			supported = append(supported, w.Protocol)
		}
		problem("model", fmt.Sprintf("%s does not speak the bus's protocol, %s; set protocol to %s, or give the device another bus",
			d.Model, c.Protocol, joinOr(supported)))
		return
	}
	if d.Address < wire.MinAddress || d.Address > wire.MaxAddress {
		problem("address", fmt.Sprintf("%d is out of range; a %s has an address from %d to %d in %s",
			d.Address, d.Model, wire.MinAddress, wire.MaxAddress, c.Protocol))
	}
	d.Options.Check(c.link(d), problem)
}

// models returns the known models on the bus, each once.
func (c *BusConfig) models() (found []*instrument.Model) {
	for _, d := range c.Devices {
		if model, ok := models.Find(d.Model); ok && !slices.Contains(found, model) {
			found = append(found, model)
		}
	}
	return found
}

// resolveProtocol checks or chooses the protocol, and reports whether there is one to check the devices against.
func (c *BusConfig) resolveProtocol(problem func(key, message string)) bool {
	if c.Protocol != "" {
		return reportError(problem, "protocol", CheckProtocol(c.Protocol, c.Port))
	}
	present := c.models()
	if len(present) == 0 {
		return false
	}
	spokenByAll := func(p instrument.Protocol) bool {
		return !slices.ContainsFunc(present, func(m *instrument.Model) bool {
			_, ok := m.Wire(p)
			return !ok
		})
	}
	if _, number, _ := splitAddress(c.Port); number == modbusTCPPort && spokenByAll(instrument.ModbusTCP) {
		c.Protocol = instrument.ModbusTCP
		return true
	}
	c.Protocol = factorySetting(present, "protocol", problem, func(m *instrument.Model) instrument.Protocol {
		return m.Wires[0].Protocol
	})
	return c.Protocol != ""
}

// resolveLineSettings checks or chooses the speed and format. Over TCP the device server sets them, and they are used
// only to predict times.
func (c *BusConfig) resolveLineSettings(problem func(key, message string)) {
	present := slices.DeleteFunc(c.models(), func(m *instrument.Model) bool {
		_, ok := m.Wire(c.Protocol)
		return !ok
	})
	if len(present) > 1 { // the generic model has no factory settings: it follows the others
		present = slices.DeleteFunc(present, func(m *instrument.Model) bool { return m.Name == GenericModel })
	}
	network := IsNetwork(c.Port)
	if c.Baud != 0 {
		reportError(problem, "baud", CheckBaud(c.Baud))
	} else if !network {
		c.Baud = factorySetting(present, "baud", problem, func(m *instrument.Model) int {
			w, _ := m.Wire(c.Protocol)
			return firstOr(w.Bauds, 9600)
		})
	}
	if c.Format != "" {
		reportError(problem, "format", CheckFormat(c.Format))
		c.Format = strings.ToUpper(c.Format)
	} else {
		if network && len(present) > 1 {
			present = present[:1]
		}
		c.Format = factorySetting(present, "format", problem, func(m *instrument.Model) string {
			w, _ := m.Wire(c.Protocol)
			return firstOr(w.Formats, "8N1")
		})
	}
	if c.Protocol == instrument.ModbusRTU && strings.HasPrefix(c.Format, "7") {
		problem("format", `modbus-rtu needs 8 data bits; write a format such as "8N1" or "8E1", or use modbus-ascii`)
	}
}

// GenericModel names the model whose points the configuration lists.
const GenericModel = "modbus"

func firstOr[T comparable](items []T, otherwise T) T {
	if len(items) == 0 {
		return otherwise
	}
	return items[0]
}

// factorySetting returns the factory setting that all the models share. If they differ, it reports a problem.
func factorySetting[T comparable](
	present []*instrument.Model, key string, problem func(key, message string), setting func(*instrument.Model) T,
) (agreed T) {
	var descriptions []string
	differ := false
	for _, m := range present {
		differ = differ || setting(m) != setting(present[0])
		descriptions = append(descriptions, fmt.Sprintf("%s with %v", m.Name, setting(m)))
	}
	if differ {
		problem(key, fmt.Sprintf(
			"missing, and the models leave the factory set differently (%s); add a line %s = ... with what they are all set to",
			strings.Join(descriptions, ", "), key))
	} else if len(present) > 0 {
		agreed = setting(present[0])
	}
	return agreed
}

// Warnings lists what is allowed but probably wrong in a valid bus: line settings that a model's manual does not offer.
func (c *BusConfig) Warnings() (warnings []string) {
	if IsNetwork(c.Port) {
		return nil
	}
	for _, m := range c.models() {
		wire, _ := m.Wire(c.Protocol)
		if m.Name == GenericModel {
			continue
		}
		if len(wire.Bauds) > 0 && !slices.Contains(wire.Bauds, c.Baud) {
			warnings = append(warnings, fmt.Sprintf("a %s has no setting for %d baud; it offers %s",
				m.Name, c.Baud, joinOr(slices.Sorted(slices.Values(wire.Bauds)))))
		}
		if len(wire.Formats) > 0 && !slices.Contains(wire.Formats, c.Format) {
			warnings = append(warnings, fmt.Sprintf("a %s has no setting for the format %s in %s; it offers %s",
				m.Name, c.Format, c.Protocol, joinOr(wire.Formats)))
		}
	}
	return warnings
}
