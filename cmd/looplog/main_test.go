package main

import (
	"strings"
	"testing"
)

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	for _, c := range commands {
		help := mustRun(t, c.name, "--help")
		if _, example, _ := strings.Cut(help, "Example"); !strings.Contains(example, "looplog "+c.name) {
			t.Errorf("%s has no example:\n%s", c.name, help)
		}
	}
}

func TestAUsageErrorExitsWithTwoAndPrintsNoResult(t *testing.T) {
	for _, args := range [][]string{{}, {"nonsense"}, {"version", "--nonsense"}} {
		if r := runLooplog(t, args...); r.code != exitUsage || r.stdout != "" || r.stderr == "" {
			t.Errorf("%q: got %+v", args, r)
		}
	}
}
