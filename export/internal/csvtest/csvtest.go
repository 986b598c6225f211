// Package csvtest holds what the tests of the CSV writer and of the importer share.
package csvtest

import (
	"fmt"
	"io"
	"strings"
	"time"
	_ "time/tzdata" // Windows has no zone files

	"looplog/storage/point"
)

// A zone without summer time, and one with it.
var (
	Shanghai = mustLoadZone("Asia/Shanghai")
	Berlin   = mustLoadZone("Europe/Berlin")
)

func mustLoadZone(name string) *time.Location {
	z, err := time.LoadLocation(name)
	if err != nil {
		panic(err)
	}
	return z
}

// SectionReader returns a text as the importer takes a file.
func SectionReader(content string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(content), 0, int64(len(content)))
}

// Describe gives a sample as "a.pv[°C]=25.0", with a text in quotes and a bad sample's quality after a '!'.
func Describe(device string, s point.Sample) string {
	value := s.Value.String()
	if s.Quality != point.Good {
		value = "!" + s.Quality.String()
	} else if s.Value.Kind() == point.KindText {
		value = fmt.Sprintf("%q", value)
	}
	return strings.Replace(fmt.Sprintf("%s.%s[%s]=%s", device, s.Point, s.Unit, value), "[]", "", 1)
}
