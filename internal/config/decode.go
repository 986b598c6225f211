// This file parses TOML text into tables, one device at a time to save memory.

package config

import (
	"regexp"
	"strings"

	"github.com/BurntSushi/toml"
)

// nonBusHeader matches the header of a table that is certainly not part of a bus.
var nonBusHeader = regexp.MustCompile(`^\[\[?([ac-z]|ba)`)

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

// deviceText is the text of a [[bus.device]] table: its own keys, and its subtables.
type deviceText struct{ keys, subtables strings.Builder }

// splitDevices cuts each bus's devices out of a text. It gives up on an unusual header.
func splitDevices(text string) (rest string, buses [][]*deviceText, ok bool) {
	var others strings.Builder
	var device *deviceText
	target := &others
	for line := range scanLines(text) {
		switch header := strings.TrimSpace(line.text); {
		case line.inValue || !strings.HasPrefix(header, "["):
		case device != nil && strings.HasPrefix(strings.TrimLeft(header, "["), "bus.device."):
			target = &device.subtables
		case len(buses) > 0 && strings.HasPrefix(header, "[[bus.device]]"):
			device = &deviceText{}
			buses[len(buses)-1] = append(buses[len(buses)-1], device)
			target = &device.keys
		case strings.HasPrefix(header, "[[bus]]"):
			buses = append(buses, nil)
			device = nil
			target = &others
		case nonBusHeader.MatchString(header):
			device = nil
			target = &others
		default:
			return "", nil, false
		}
		target.WriteString(line.text)
	}
	return others.String(), buses, true
}

// decodeByDevice parses each device apart. It gives up on any mistake, since only parsing the whole text locates it.
func decodeByDevice(text string) (root table, ok bool) {
	rest, texts, ok := splitDevices(text)
	if _, err := toml.Decode(rest, &root); err != nil || !ok {
		return nil, false
	}
	buses, _ := root["bus"].([]table)
	if len(buses) != len(texts) {
		return nil, false
	}
	cache := map[string]table{}
	for i, bus := range buses {
		var devices []table
		for _, t := range texts[i] {
			device, ok := t.decode(cache)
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

// decode parses a device. The cache holds the subtables parsed so far, by their text.
func (t *deviceText) decode(cache map[string]table) (table, bool) {
	device, ok := decodeDevice(t.keys.String())
	subtables := strings.Trim(t.subtables.String(), " \t\n")
	if !ok || subtables == "" {
		return device, ok
	}
	if cache[subtables] == nil {
		cache[subtables], ok = decodeDevice("[[bus.device]]\n" + subtables)
	}
	return device, ok && merge(device, cache[subtables])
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
func merge(dst, src table) bool {
	for key, value := range src {
		if _, given := dst[key]; given {
			return false
		}
		dst[key] = value
	}
	return true
}
