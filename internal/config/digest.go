// This file hashes a configuration, so that a change of its values can be noticed.

package config

import (
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"slices"
)

// digest hashes the file and its profiles as parsed.
func (b *binder) digest() string {
	hash := sha256.New()
	writeValue(hash, b.doc.root)
	for _, name := range slices.Sorted(maps.Keys(b.profiles)) {
		writeValue(hash, b.profiles[name].doc.root)
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

func writeValue(w io.Writer, value any) {
	switch v := value.(type) {
	case table:
		fmt.Fprint(w, "{", len(v))
		for _, key := range slices.Sorted(maps.Keys(v)) {
			fmt.Fprintf(w, "%q", key)
			writeValue(w, v[key])
		}
	case []table:
		fmt.Fprint(w, "[", len(v))
		for _, item := range v {
			writeValue(w, item)
		}
	default:
		fmt.Fprintf(w, "%#v,", v)
	}
}
