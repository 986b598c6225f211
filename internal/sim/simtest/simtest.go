// Package simtest serves simulated lines in tests. Each line records its requests, is closed when the test ends,
// and fails the test on any violation of a kind that is not listed as allowed.
package simtest

import (
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"looplog/internal/sim"
)

// TCP serves a line on a free loopback port and returns the port to configure.
func TCP(t testing.TB, line *sim.Line, allowed ...sim.ViolationKind) string {
	t.Helper()
	Watch(t, line, allowed...)
	port, err := line.Listen("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return port
}

// Serial serves a line on a pseudo-terminal and returns the link to configure. It skips the test except on Linux.
func Serial(t testing.TB, line *sim.Line, allowed ...sim.ViolationKind) string {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("simulated serial ports need Linux")
	}
	link := filepath.Join(t.TempDir(), "ttySIM")
	Watch(t, line, allowed...)
	if err := line.OpenTerminal(link); err != nil {
		t.Fatal(err)
	}
	return link
}

// Watch records and checks a line that the test serves itself, such as through Line.Pipe.
func Watch(t testing.TB, line *sim.Line, allowed ...sim.ViolationKind) {
	line.Record = true
	t.Cleanup(func() {
		line.Close()
		for _, v := range line.Violations() {
			if !slices.Contains(allowed, v.Kind) {
				t.Errorf("the simulated instruments saw a violation: %v", v)
			}
		}
	})
}
