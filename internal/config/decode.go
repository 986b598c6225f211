package config

import (
	"regexp"
	"strings"

	"github.com/BurntSushi/toml"
)

var (
	busHeader    = regexp.MustCompile(`^\[\[bus\]\]`)
	deviceHeader = regexp.MustCompile(`^\[\[bus\.device\]\]`)
	// ownHeader is a table within a device, and plainHeader one that is surely no part of any bus.
	ownHeader   = regexp.MustCompile(`^\[\[?bus\.device\.`)
	plainHeader = regexp.MustCompile(`^\[\[?[ac-z]|^\[\[?ba`)
)

// decode parses a text. The library keeps some 400 bytes for each key until it is done, which for a plant's thousands
// of points is more than the running service needs in all. So each device is parsed alone, where that is plainly safe.
func decode(text string) (root table, err error) {
	if root, ok := decodeByDevice(text); ok {
		return root, nil
	}
	_, err = toml.Decode(text, &root)
	return root, err
}

// decodeByDevice gives up on any mistake or unusual header, which only the whole text explains.
func decodeByDevice(text string) (root table, ok bool) {
	var (
		rest, device strings.Builder
		devices      [][]table // of each bus
	)
	endDevice := func() bool {
		if device.Len() == 0 {
			return true
		}
		var alone table
		if _, err := toml.Decode(device.String(), &alone); err != nil || len(devices) == 0 {
			return false
		}
		device.Reset()
		bus, _ := alone["bus"].(table)
		list, _ := bus["device"].([]table)
		devices[len(devices)-1] = append(devices[len(devices)-1], list...)
		return len(list) == 1
	}
	for line := range scanLines(text) {
		header := strings.TrimSpace(line.text)
		switch {
		case line.inValue || !strings.HasPrefix(header, "["), device.Len() > 0 && ownHeader.MatchString(header):
		case !endDevice():
			return nil, false
		case deviceHeader.MatchString(header):
			device.WriteString("\n")
		case busHeader.MatchString(header):
			devices = append(devices, nil)
		case !plainHeader.MatchString(header):
			return nil, false
		}
		if device.Len() > 0 {
			device.WriteString(line.text)
		} else {
			rest.WriteString(line.text)
		}
	}
	if _, err := toml.Decode(rest.String(), &root); err != nil || !endDevice() {
		return nil, false
	}
	return root, attach(root, devices)
}

func attach(root table, devices [][]table) bool {
	buses, _ := root["bus"].([]table)
	if len(buses) != len(devices) {
		return false
	}
	for i, list := range devices {
		if _, inline := buses[i]["device"]; inline {
			return false
		}
		if list != nil {
			buses[i]["device"] = list
		}
	}
	return true
}
