package collector

import (
	"fmt"
	"slices"
	"strings"

	"looplog/storage/point"
)

// settings is what is known of one device's slow points. It outlives a silence, so that a change made meanwhile is
// noticed and what did not change is not stored again.
type settings struct {
	known   map[string]setting
	pending []point.Sample // to go with the next scan
}

type setting struct {
	stored point.Sample // the zero Sample if none has been
	good   point.Sample // the last that had a value
}

// queue has a slow point stored with the next scan, unless it is as it was last stored.
func (s *settings) queue(sample point.Sample) {
	s.pending = slices.DeleteFunc(s.pending, func(p point.Sample) bool { return p.Point == sample.Point })
	if sample != s.known[sample.Point].stored {
		s.pending = append(s.pending, sample)
	}
}

// compare takes a setting as just read. If it has a value and had another, compare returns that earlier sample.
func (s *settings) compare(sample point.Sample) (before point.Sample, changed bool) {
	if sample.Quality != point.Good {
		return before, false
	}
	known := s.known[sample.Point]
	before, known.good = known.good, sample
	s.known[sample.Point] = known
	return before, before.Point != "" && (before.Value != sample.Value || before.Unit != sample.Unit)
}

// flush appends the pending samples, which then count as stored.
func (s *settings) flush(dst []point.Sample) []point.Sample {
	for _, sample := range s.pending {
		known := s.known[sample.Point]
		known.stored = sample
		s.known[sample.Point] = known
	}
	dst = append(dst, s.pending...)
	s.pending = nil
	return dst
}

// changeEvent describes the change of a setting.
func changeEvent(device string, before, after point.Sample) point.Event {
	was, is := withUnit(before), withUnit(after)
	return point.Event{
		Kind: point.EventSettingChanged, Device: device, Point: after.Point, Old: was, New: is,
		Message: fmt.Sprintf("%s.%s changed from %s to %s", device, after.Point, orNothing(was), orNothing(is)),
	}
}

func withUnit(s point.Sample) string { return strings.TrimSpace(s.Value.String() + " " + s.Unit) }

func orNothing(text string) string {
	if text == "" {
		return `""`
	}
	return text
}
