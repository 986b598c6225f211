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
	f        *Forwarder
	refused  []refusal
	tooLarge bool
	witness  []point.Scan // something of this page that was accepted
	streak   int          // refusals since the last acceptance
}

// sample is one sample with its scan.
type sample struct {
	scan *point.Scan
	*point.Sample
}

// refusal is samples that the destination will not take, and its words.
type refusal struct {
	samples []sample
	reply   *reply
}

// asRefusal returns the reply in err if that may be about what was sent, or else nil.
func asRefusal(err error) *reply {
	if r, ok := errors.AsType[*reply](err); ok && r.cause != outage {
		return r
	}
	return nil
}

func (d *delivery) run(ctx context.Context, scans []point.Scan) error {
	scans, doubtful := d.f.suspects.separate(scans)
	parts := divide(scans, d.f.partSamples)
	outcomes := d.sendParts(ctx, parts)
	for i, err := range outcomes {
		if err == nil {
			d.witness = parts[i][:1]
		} else if asRefusal(err) == nil {
			return err
		}
	}
	for i, err := range outcomes {
		if r := asRefusal(err); r != nil {
			if err := d.isolate(ctx, flatten(parts[i]), r); err != nil {
				return err
			}
		}
	}
	for _, group := range doubtful {
		if err := d.deliver(ctx, group); err != nil {
			return err
		}
	}
	if err := d.confirm(ctx); err != nil {
		return err
	}
	d.f.suspects.update(doubtful, d.refused)
	return nil
}

// divide cuts scans into runs of about size samples.
func divide(scans []point.Scan, size int) [][]point.Scan {
	var parts [][]point.Scan
	start, count := 0, 0
	for i := range scans {
		if count += len(scans[i].Samples); count >= size || count > 0 && i == len(scans)-1 {
			parts, start, count = append(parts, scans[start:i+1]), i+1, 0
		}
	}
	return parts
}

// sendParts returns each part's outcome. After an outage it leaves the rest untried.
func (d *delivery) sendParts(ctx context.Context, parts [][]point.Scan) []error {
	outcomes := make([]error, len(parts))
	var taken atomic.Int32
	work := func(s *sender) {
		for i := int(taken.Add(1)) - 1; i < len(parts); i = int(taken.Add(1)) - 1 {
			if outcomes[i] = s.sendScans(ctx, parts[i]); outcomes[i] != nil && asRefusal(outcomes[i]) == nil {
				taken.Store(int32(len(parts)))
			}
		}
	}
	var helper sync.WaitGroup
	if len(parts) > 1 {
		helper.Go(func() { work(&d.f.senders[1]) })
	}
	work(&d.f.senders[0])
	helper.Wait()
	return outcomes
}

// try sends samples in one request, and returns the reply if they were refused.
func (d *delivery) try(ctx context.Context, samples []sample) (*reply, error) {
	scans := gather(samples)
	err := d.f.senders[0].sendScans(ctx, scans)
	if err == nil {
		d.witness, d.streak = scans[:1], 0
		return nil, nil
	}
	r := asRefusal(err)
	if r == nil {
		return nil, err
	}
	const patience = 64 // the deepest search for one sample among others is well within it
	if d.streak++; d.streak%patience == 0 {
		return r, d.control(ctx, r)
	}
	return r, nil
}

// control writes something that should be accepted. If it is not, the destination is refusing everything,
// which is an outage and must cost no sample.
func (d *delivery) control(ctx context.Context, doubted *reply) error {
	var err error
	switch {
	case d.witness != nil:
		err = d.f.senders[0].sendScans(ctx, d.witness)
	case doubted.cause >= badData:
		err = d.f.sendGreeting(ctx)
	default: // words that are not the database's own count only beside a sample that was accepted
		err = doubted
	}
	if asRefusal(err) != nil {
		return refusesAll(doubted)
	}
	return err
}

func refusesAll(r *reply) error {
	return fmt.Errorf("every write is refused, so nothing is skipped: %w; check url, org, bucket and any proxy", r)
}

// confirm makes sure of each refusal before it costs samples: the vaguer its words, the more often it must
// recur right after something else was accepted.
func (d *delivery) confirm(ctx context.Context) error {
	var confirmed []refusal
	for _, r := range d.refused {
		rounds := map[cause]int{tooLarge: 3, unexplained: 3, badData: 1}[r.reply.cause]
		if rounds == 0 && d.witness == nil && len(confirmed) == 0 {
			rounds = 1
		}
		for ; rounds > 0 && r.reply != nil; rounds-- {
			err := d.control(ctx, r.reply)
			if err == nil {
				r.reply, err = d.try(ctx, r.samples)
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

// gather is the inverse of flatten, for any choice of samples in any order.
func gather(samples []sample) []point.Scan {
	var scans []point.Scan
	places := map[*point.Scan]int{}
	for _, s := range samples {
		i, ok := places[s.scan]
		if !ok {
			i, places[s.scan] = len(scans), len(scans)
			scans = append(scans, *s.scan)
			scans[i].Samples = nil
		}
		scans[i].Samples = append(scans[i].Samples, *s.Sample)
	}
	return scans
}
