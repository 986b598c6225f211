// This file holds the helpers with which tests write and load a configuration.

package config

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func writeFile(t testing.TB, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustLoad(t *testing.T, text string) *Config {
	t.Helper()
	c, err := LoadWithSecrets(writeFile(t, t.TempDir(), "looplog.toml", text))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// loadProblems returns each problem of a file as "line: key: message".
func loadProblems(t *testing.T, text string) (found []string) {
	t.Helper()
	path := writeFile(t, t.TempDir(), "looplog.toml", text)
	_, err := LoadWithSecrets(path)
	problems, ok := errors.AsType[Problems](err)
	if !ok {
		t.Fatalf("got %v, want problems", err)
	}
	for _, p := range problems {
		found = append(found, strings.TrimLeft(strings.TrimPrefix(p.String(), path), ": "))
	}
	return found
}
