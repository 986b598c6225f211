package main

import (
	"os"
	"strings"
	"testing"
)

func TestSimulateRefusesWhatItCannotServe(t *testing.T) {
	for want, args := range map[string][]string{
		"shimaden-fp93 (shimaden": {"--model", "fp93"},
		`"azbil-sdc40"`:           {"--model", "azbil-sdc40", "--protocol", "modbus-rtu"},
		"between 1 and 1000":      {"--modbus-devices", "1001"},
		"does not go with":        {"--modbus-devices", "2", "--serial"},
		"--baud":                  {"--baud", "-1"},
	} {
		r := runLooplog(t, append([]string{"simulate"}, args...)...)
		if r.code != exitUsage || r.stdout != "" || !strings.Contains(r.stderr, want) {
			t.Errorf("%q: got %+v, want exit 2 and %q", args, r, want)
		}
	}
}

func TestSimulateLeavesAUsersFileAlone(t *testing.T) {
	const text = "site = \"plant-a\"\n"
	path := writeConfig(t, text)
	r := runLooplog(t, "simulate", "-o", path)
	if after, _ := os.ReadFile(path); r.code != exitUsage || string(after) != text {
		t.Errorf("got %+v, and the file holds %q", r, after)
	}
}
