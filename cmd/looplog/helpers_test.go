// This file holds the helpers with which tests run a command line in this process.

package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// commandResult is what one command line gave.
type commandResult struct {
	code           int
	stdout, stderr string
}

// runLooplog runs a command line in this process.
func runLooplog(t testing.TB, args ...string) commandResult {
	t.Helper()
	var stdout, stderr bytes.Buffer
	code := execute(t.Context(), args, strings.NewReader(""), &stdout, &stderr)
	return commandResult{code, stdout.String(), stderr.String()}
}

// mustRun runs a command line that must exit with 0, and returns its standard output.
func mustRun(t testing.TB, args ...string) string {
	t.Helper()
	r := runLooplog(t, args...)
	if r.code != 0 {
		t.Fatalf("looplog %s: exit %d\n%s%s", strings.Join(args, " "), r.code, r.stdout, r.stderr)
	}
	return r.stdout
}

// writeConfig saves a configuration in a new folder, whose store is then in "data" beside it.
func writeConfig(t testing.TB, text string) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "looplog.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// expectExit runs a command line that must give an exit code, and print all the given texts.
func expectExit(t *testing.T, code int, args []string, texts ...string) {
	t.Helper()
	r := runLooplog(t, args...)
	for _, text := range texts {
		if r.code != code || !strings.Contains(r.stdout+r.stderr, text) {
			t.Errorf("%v: want exit %d and %q; got %+v", args, code, text, r)
		}
	}
}
