// This file fixes the seed of the property tests.

package csv

import "flag"

// The properties are tried on the same cases at every run; -rapid.seed=0 tries new ones.
func init() { _ = flag.Set("rapid.seed", "1") }
