// Package testenv gives tests the real programs that they run against, and skips a test that lacks one.
package testenv

import (
	"os"
	"os/exec"
	"testing"
	"time"
)

// Missing skips a test that lacks something on this machine, naming the command that installs it.
// With CI=true it fails the test instead.
func Missing(t testing.TB, what, install string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is missing; install it with: %s", what, install)
	}
	t.Skipf("%s is missing; install it with: %s", what, install)
}

// SkipIfShort skips a test under go test -short, which leaves out the tests that need another program.
func SkipIfShort(t testing.TB, program string) {
	t.Helper()
	if testing.Short() {
		t.Skipf("-short leaves out the tests that run %s", program)
	}
}

// Program returns the path of a system program that comes in the given Debian package.
func Program(t testing.TB, name, debianPackage string) string {
	t.Helper()
	SkipIfShort(t, name)
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name, "apt-get install "+debianPackage)
	}
	return path
}

// Eventually waits until done reports true. The limit is generous because it only ends a test that has failed.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(90 * time.Second); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
