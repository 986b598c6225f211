package config

import (
	"regexp"
	"strings"

	"github.com/BurntSushi/toml"
)

// plainHeader begins a table that is surely no part of any bus.
var plainHeader = regexp.MustCompile(`^\[\[?([ac-z]|ba)`)

// decode parses a text. The library keeps some 400 bytes for each key until it is done, which for a plant's thousands
// of points is more than the running service needs in all. So each device is parsed alone, where that is plainly safe,
// and a list of points that many devices repeat is parsed once. Nothing may change the tables that they then share.
func decode(text string) (root table, err error) {
	if root, ok := decodeByDevice(text); ok {
		return root, nil
	}
	_, err = toml.Decode(text, &root)
	return root, err
}

// deviceText is a [[bus.device]] table, and apart from that the tables within it.
type deviceText struct{ keys, inner strings.Builder }

// splitDevices cuts each bus's devices out of a text. It gives up on an unusual header.
func splitDevices(text string) (rest string, buses [][]*deviceText, ok bool) {
	var others strings.Builder
	var device *deviceText
	target := &others
	for line := range scanLines(text) {
		switch header := strings.TrimSpace(line.text); {
		case line.inValue || !strings.HasPrefix(header, "["):
		case device != nil && strings.HasPrefix(strings.TrimLeft(header, "["), "bus.device."):
			target = &device.inner
		case len(buses) > 0 && strings.HasPrefix(header, "[[bus.device]]"):
			device = &deviceText{}
			buses[len(buses)-1], target = append(buses[len(buses)-1], device), &device.keys
		case strings.HasPrefix(header, "[[bus]]"):
			buses, device, target = append(buses, nil), nil, &others
		case plainHeader.MatchString(header):
			device, target = nil, &others
		default:
			return "", nil, false
		}
		target.WriteString(line.text)
	}
	return others.String(), buses, true
}

// decodeByDevice gives up on any mistake, which only the whole text explains.
func decodeByDevice(text string) (root table, ok bool) {
	rest, texts, ok := splitDevices(text)
	if _, err := toml.Decode(rest, &root); err != nil || !ok {
		return nil, false
	}
	buses, _ := root["bus"].([]table)
	if len(buses) != len(texts) {
		return nil, false
	}
	parsed := map[string]table{}
	for i, bus := range buses {
		var devices []table
		for _, t := range texts[i] {
			device, ok := t.decode(parsed)
			if !ok {
				return nil, false
			}
			devices = append(devices, device)
		}
		if devices != nil && !merge(bus, table{"device": devices}) {
			return nil, false
		}
	}
	return root, true
}

func (t *deviceText) decode(parsed map[string]table) (table, bool) {
	device, ok := decodeDevice(t.keys.String())
	inner := strings.Trim(t.inner.String(), " \t\n")
	if !ok || inner == "" {
		return device, ok
	}
	if parsed[inner] == nil {
		parsed[inner], ok = decodeDevice("[[bus.device]]\n" + inner)
	}
	return device, ok && merge(device, parsed[inner])
}

func decodeDevice(text string) (table, bool) {
	var root table
	_, err := toml.Decode(text, &root)
	bus, _ := root["bus"].(table)
	devices, _ := bus["device"].([]table)
	if err != nil || len(devices) != 1 {
		return nil, false
	}
	return devices[0], true
}

// merge adds keys to a table, and reports whether all were new to it.
func merge(into, more table) bool {
	for key, value := range more {
		if _, given := into[key]; given {
			return false
		}
		into[key] = value
	}
	return true
}
