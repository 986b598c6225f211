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

// note takes a slow point as just read. If it has a value and had another, note returns that earlier sample.
func (s *settings) note(sample point.Sample) (before point.Sample, changed bool) {
	if s.known == nil {
		s.known = map[string]setting{}
	}
	known := s.known[sample.Point]
	s.pending = slices.DeleteFunc(s.pending, func(p point.Sample) bool { return p.Point == sample.Point })
	if sample != known.stored {
		s.pending = append(s.pending, sample)
	}
	if sample.Quality != point.Good {
		return before, false
	}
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
