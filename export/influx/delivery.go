// This file sends one page in parts, and confirms each refusal before its samples are skipped.

package influx

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"looplog/storage/point"
)

// delivery is the sending of one page. When run succeeds, every sample was either accepted or is in refused.
type delivery struct {
	f             *Forwarder
	refused       []refusal
	sawTooLarge   bool
	accepted      []point.Scan // a scan of this page that was accepted
	refusalStreak int          // refusals since the last acceptance
}

// sample is one sample with its scan.
type sample struct {
	scan *point.Scan
	*point.Sample
}

// refusal is samples that the destination will not take, and its reply.
type refusal struct {
	samples []sample
	reply   *reply
}

// asRefusal returns the reply in err if that may be about what was sent, or else nil.
func asRefusal(err error) *reply {
	if r, ok := errors.AsType[*reply](err); ok && r.cause != causeOutage {
		return r
	}
	return nil
}

func (d *delivery) run(ctx context.Context, scans []point.Scan) error {
	scans, suspectGroups := d.f.suspects.separate(scans)
	parts := splitIntoParts(scans, d.f.partSamples)
	errs := d.sendParts(ctx, parts)
	for i, err := range errs {
		if err == nil {
			d.accepted = parts[i][:1]
		} else if asRefusal(err) == nil {
			return err
		}
	}
	for i, err := range errs {
		if r := asRefusal(err); r != nil {
			if err := d.isolate(ctx, flatten(parts[i]), r); err != nil {
				return err
			}
		}
	}
	for _, group := range suspectGroups {
		if err := d.deliver(ctx, group); err != nil {
			return err
		}
	}
	if err := d.confirmRefusals(ctx); err != nil {
		return err
	}
	d.f.suspects.update(suspectGroups, d.refused)
	return nil
}

// splitIntoParts splits scans into parts of about size samples.
func splitIntoParts(scans []point.Scan, size int) [][]point.Scan {
	var parts [][]point.Scan
	var start, count int
	for i := range scans {
		count += len(scans[i].Samples)
		if count >= size || count > 0 && i == len(scans)-1 {
			parts = append(parts, scans[start:i+1])
			start = i + 1
			count = 0
		}
	}
	return parts
}

// sendParts returns each part's error. After an outage it leaves the rest untried.
func (d *delivery) sendParts(ctx context.Context, parts [][]point.Scan) []error {
	errs := make([]error, len(parts))
	var next atomic.Int32
	work := func(s *sender) {
		for i := int(next.Add(1)) - 1; i < len(parts); i = int(next.Add(1)) - 1 {
			errs[i] = s.sendScans(ctx, parts[i])
			if errs[i] != nil && asRefusal(errs[i]) == nil {
				next.Store(int32(len(parts)))
			}
		}
	}
	var wg sync.WaitGroup
	if len(parts) > 1 {
		wg.Go(func() { work(&d.f.senders[1]) })
	}
	work(&d.f.senders[0])
	wg.Wait()
	return errs
}

// trySend sends samples in one request, and returns the reply if they were refused.
func (d *delivery) trySend(ctx context.Context, samples []sample) (*reply, error) {
	scans := groupIntoScans(samples)
	err := d.f.senders[0].sendScans(ctx, scans)
	if err == nil {
		d.accepted = scans[:1]
		d.refusalStreak = 0
		return nil, nil
	}
	r := asRefusal(err)
	if r == nil {
		return nil, err
	}
	const checkEvery = 64 // more refusals in a row than isolating one sample takes
	d.refusalStreak++
	if d.refusalStreak%checkEvery == 0 {
		return r, d.checkAcceptsWrites(ctx, r)
	}
	return r, nil
}

// checkAcceptsWrites writes something that should be accepted. If it is not, the destination is refusing everything,
// which is an outage, and no sample may be skipped.
func (d *delivery) checkAcceptsWrites(ctx context.Context, refused *reply) error {
	var err error
	switch {
	case d.accepted != nil:
		err = d.f.senders[0].sendScans(ctx, d.accepted)
	case refused.cause >= causeBadData:
		err = d.f.sendProbe(ctx)
	default: // a reply that may not come from the database counts only if some sample was accepted
		err = refused
	}
	if asRefusal(err) != nil {
		return allWritesRefusedError(refused)
	}
	return err
}

func allWritesRefusedError(r *reply) error {
	return fmt.Errorf("every write is refused, so nothing is skipped: %w; check url, org, bucket and any proxy", r)
}

// confirmRefusals retries each refusal before its samples are skipped: the vaguer its message, the more often it must
// recur right after something else was accepted.
func (d *delivery) confirmRefusals(ctx context.Context) error {
	var confirmed []refusal
	for _, r := range d.refused {
		retries := map[cause]int{causeTooLarge: 3, causeUnknown: 3, causeBadData: 1}[r.reply.cause]
		if retries == 0 && d.accepted == nil && len(confirmed) == 0 {
			retries = 1
		}
		for ; retries > 0 && r.reply != nil; retries-- {
			err := d.checkAcceptsWrites(ctx, r.reply)
			if err == nil {
				r.reply, err = d.trySend(ctx, r.samples)
			}
			if err != nil {
				return err
			}
		}
		if r.reply != nil {
			confirmed = append(confirmed, r)
		}
	}
	d.refused = confirmed
	return nil
}

func flatten(scans []point.Scan) []sample {
	var samples []sample
	for i := range scans {
		for j := range scans[i].Samples {
			samples = append(samples, sample{&scans[i], &scans[i].Samples[j]})
		}
	}
	return samples
}

// groupIntoScans is the inverse of flatten, for any choice of samples in any order.
func groupIntoScans(samples []sample) []point.Scan {
	var scans []point.Scan
	indexes := map[*point.Scan]int{}
	for _, s := range samples {
		i, ok := indexes[s.scan]
		if !ok {
			i = len(scans)
			indexes[s.scan] = i
			scans = append(scans, *s.scan)
			scans[i].Samples = nil
		}
		scans[i].Samples = append(scans[i].Samples, *s.Sample)
	}
	return scans
}
