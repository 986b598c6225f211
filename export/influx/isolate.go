package influx

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"looplog/storage/point"
)

// trials is how many samples, spread over a group that is alike, must each be refused for the whole group
// to count as refused. Trying every one would make a backlog with one bad point take a request a scan.
const trials = 12

// deliver sends samples and, if they are refused, finds which of them are to blame.
func (d *delivery) deliver(ctx context.Context, samples []sample) error {
	r, err := d.try(ctx, samples)
	if r == nil || err != nil {
		return err
	}
	return d.isolate(ctx, samples, r)
}

// isolate divides samples that were refused together until the good ones have arrived.
// Sending a good one again is harmless: it overwrites itself.
func (d *delivery) isolate(ctx context.Context, samples []sample, r *reply) error {
	if g := d.f.greeting; g != nil && d.witness == nil && g.status == r.status && g.text == r.text {
		return refusesAll(r)
	}
	if r.tagClash && d.f.config.Server != InfluxDB3 && slices.Contains(sampleTags, r.field) {
		d.f.writeFor(InfluxDB3)
		return d.deliver(ctx, samples)
	}
	d.tooLarge = d.tooLarge || r.cause == tooLarge
	cut := arrange(samples, r)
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

// arrange orders samples so that those likely to share a fault stand together, and returns where to cut them.
func arrange(samples []sample, r *reply) (cut int) {
	var orders []func(a, b sample) int
	switch r.cause {
	case tooLarge:
		orders = append(orders, func(a, b sample) int { // whole lines stay whole, and the order stays
			return rank(a.scan != b.scan)
		})
	case outOfTime:
		slices.SortStableFunc(samples, byTime)
		orders = append(orders, byTime)
	default:
		blamed := func(a, b sample) int { return rank(fieldOf(a.Sample) == r.field) - rank(fieldOf(b.Sample) == r.field) }
		slices.SortStableFunc(samples, func(a, b sample) int {
			return cmp.Or(blamed(a, b), byField(a, b), bySeries(a, b), byTime(a, b))
		})
		orders = append(orders, blamed, byField, bySeries)
	}
	middle := len(samples) / 2
	for _, order := range orders {
		for offset := range middle + 1 {
			for _, i := range [...]int{middle - offset, middle + offset} {
				if i > 0 && i < len(samples) && order(samples[i-1], samples[i]) != 0 {
					return i
				}
			}
		}
	}
	return middle
}

func rank(b bool) int {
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

// allRefused reports whether none of the arranged samples can be accepted.
func (d *delivery) allRefused(ctx context.Context, samples []sample, r *reply) (bool, error) {
	first, last := samples[0], samples[len(samples)-1]
	oneField := !slices.ContainsFunc(samples, func(s sample) bool { return byField(first, s) != 0 })
	explained := r.cause == outOfTime || r.cause == typeConflict && oneField && fieldOf(first.Sample) == r.field
	switch {
	case len(samples) == 1, explained && r.dropped >= r.lines:
		return true, nil
	case len(samples) <= trials, r.cause == tooLarge, !explained && (!oneField || bySeries(first, last) != 0):
		return false, nil
	}
	// If some values are refused and others not, one of the extremes is likely to pass, however rare or regular it is.
	chosen := []sample{slices.MinFunc(samples, byValue), slices.MaxFunc(samples, byValue)}
	for n := range trials - len(chosen) {
		chosen = append(chosen, samples[n*(len(samples)-1)/(trials-3)])
	}
	for i := range chosen {
		if alone, err := d.try(ctx, chosen[i:i+1]); alone == nil || err != nil {
			return false, err
		}
	}
	return true, nil
}
