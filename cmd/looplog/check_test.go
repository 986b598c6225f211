package main

import (
	"fmt"
	"strings"
	"testing"
)

func TestCheckPredictsAndWarnsButOnlyAMistakeFails(t *testing.T) {
	bus := "[[bus]]\nname = 'line1'\nport = 'COM3'\nschedule = '@every %s'\n" +
		"[[bus.device]]\nname = 'a'\nmodel = 'shimaden-fp93'\naddress = 1\n"
	out := mustRun(t, "check", "-c", writeConfig(t, fmt.Sprintf(bus, "10s")))
	if !strings.Contains(out, "every 10s") || strings.Contains(out, "Warning") {
		t.Errorf("got\n%s", out)
	}
	if out := mustRun(t, "check", "-c", writeConfig(t, fmt.Sprintf(bus, "10ms"))); !strings.Contains(out, "Warning: bus line1") {
		t.Errorf("got\n%s", out)
	}
	for _, text := range []string{fmt.Sprintf(bus, "10"), "[influx]\ntoken_file = 'missing'"} {
		if r := runLooplog(t, "check", "-c", writeConfig(t, text)); r.code != exitUsage || r.stdout != "" {
			t.Errorf("got %+v", r)
		}
	}
}
