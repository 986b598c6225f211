// This file bisects a refused request to find the samples that caused the refusal.

package influx

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"looplog/storage/point"
)

// spotChecks is how many samples, spread over a group that is alike, must each be refused for the whole group
// to count as refused. Trying every one would make a backlog with one bad point take a request a scan.
const spotChecks = 12

// deliver sends samples and, if they are refused, finds which of them caused it.
func (d *delivery) deliver(ctx context.Context, samples []sample) error {
	r, err := d.trySend(ctx, samples)
	if r == nil || err != nil {
		return err
	}
	return d.isolate(ctx, samples, r)
}

// isolate splits samples that were refused together until the good ones have arrived.
// Sending a good one again is harmless: it overwrites itself.
func (d *delivery) isolate(ctx context.Context, samples []sample, r *reply) error {
	if probe := d.f.probeRefusal; probe != nil && d.accepted == nil && probe.status == r.status && probe.text == r.text {
		return allWritesRefusedError(r)
	}
	if r.tagClash && d.f.config.Server != InfluxDB3 && slices.Contains(sampleTags, r.field) {
		d.f.setServer(InfluxDB3)
		return d.deliver(ctx, samples)
	}
	d.sawTooLarge = d.sawTooLarge || r.cause == causeTooLarge
	cut := sortForSplit(samples, r)
	all, err := d.allRefused(ctx, samples, r)
	if all || err != nil {
		d.refused = append(d.refused, refusal{samples, r})
		return err
	}
	if err := d.deliver(ctx, samples[:cut]); err != nil {
		return err
	}
	return d.deliver(ctx, samples[cut:])
}

// sortForSplit puts together the samples that are likely to be refused for one reason, and returns where to split them.
func sortForSplit(samples []sample, r *reply) (cut int) {
	var comparisons []func(a, b sample) int
	switch r.cause {
	case causeTooLarge:
		comparisons = append(comparisons, func(a, b sample) int { // split between scans, in their order
			return boolToInt(a.scan != b.scan)
		})
	case causeRetention:
		slices.SortStableFunc(samples, byTime)
		comparisons = append(comparisons, byTime)
	default:
		byConflict := func(a, b sample) int {
			return boolToInt(fieldOf(a.Sample) == r.field) - boolToInt(fieldOf(b.Sample) == r.field)
		}
		slices.SortStableFunc(samples, func(a, b sample) int {
			return cmp.Or(byConflict(a, b), byField(a, b), bySeries(a, b), byTime(a, b))
		})
		comparisons = append(comparisons, byConflict, byField, bySeries)
	}
	middle := len(samples) / 2
	for _, compare := range comparisons {
		for offset := range middle + 1 {
			for _, i := range [...]int{middle - offset, middle + offset} {
				if i > 0 && i < len(samples) && compare(samples[i-1], samples[i]) != 0 {
					return i
				}
			}
		}
	}
	return middle
}

func boolToInt(b bool) int {
	if b {
		return 1
	}
	return 0
}

func byTime(a, b sample) int { return a.scan.Time.Compare(b.scan.Time) }

func byField(a, b sample) int {
	_, nameA := splitChannel(a.Point)
	_, nameB := splitChannel(b.Point)
	return cmp.Or(strings.Compare(nameA, nameB), cmp.Compare(a.Value.Kind(), b.Value.Kind()))
}

func byValue(a, b sample) int {
	if a.Value.Kind() == point.KindText {
		return strings.Compare(a.Value.String(), b.Value.String())
	}
	return cmp.Compare(a.Value.Float(), b.Value.Float())
}

func bySeries(a, b sample) int {
	return cmp.Or(strings.Compare(a.scan.Device, b.scan.Device), strings.Compare(a.Point, b.Point))
}

// allRefused reports whether none of the sorted samples can be accepted.
func (d *delivery) allRefused(ctx context.Context, samples []sample, r *reply) (bool, error) {
	first, last := samples[0], samples[len(samples)-1]
	oneField := !slices.ContainsFunc(samples, func(s sample) bool { return byField(first, s) != 0 })
	explained := r.cause == causeRetention || r.cause == causeTypeConflict && oneField && fieldOf(first.Sample) == r.field
	switch {
	case len(samples) == 1, explained && r.droppedLines >= r.sentLines:
		return true, nil
	case len(samples) <= spotChecks, r.cause == causeTooLarge, !explained && (!oneField || bySeries(first, last) != 0):
		return false, nil
	}
	// If some values are refused and others not, one of the extremes is likely to pass, however rare or regular it is.
	chosen := []sample{slices.MinFunc(samples, byValue), slices.MaxFunc(samples, byValue)}
	for n := range spotChecks - len(chosen) {
		chosen = append(chosen, samples[n*(len(samples)-1)/(spotChecks-3)])
	}
	for i := range chosen {
		if refused, err := d.trySend(ctx, chosen[i:i+1]); refused == nil || err != nil {
			return false, err
		}
	}
	return true, nil
}
