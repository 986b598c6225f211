// This file fixes the seed of the property tests, and checks that no test leaks a goroutine.

package storage

import (
	"flag"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) {
	// The properties are tried on the same cases at every run; -rapid.seed=0 tries new ones.
	_ = flag.Set("rapid.seed", "1")
	goleak.VerifyTestMain(m)
}
