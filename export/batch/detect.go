package batch

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"looplog/storage"
	"looplog/storage/point"
)

// span is a batch as a rule's condition shows it.
type span struct {
	start, end boundary // while open, the end is just after the last sample at which the condition held
	open       bool
}

func (s span) period() period { return period{s.start.at, s.end.at} }

// detector finds the spans of one rule in the samples of its condition's point. The tracker and Rebuild
// both use it, which is why they agree. Samples that are bad or absent change nothing.
type detector struct {
	rule Rule
	when condition

	on       bool
	start    boundary // of the span, while on
	lastOn   int64
	changing bool // the condition has been the opposite of on, ever since change
	change   boundary

	position int64 // the next sample is at or after this
	last     int64 // the latest good sample; always if none
	offSince int64 // the first of the latest run of samples at which the condition did not hold; forever if it holds
	synced   bool  // the state no longer depends on where reading began

	ended []span
}

func newDetector(r Rule, from int64) (*detector, error) {
	when, err := parseCondition(r.When)
	if err != nil {
		return nil, fmt.Errorf("the rule %s: %w", r.Name, err)
	}
	return &detector{rule: r, when: when, position: from, last: always, offSince: forever}, nil
}

func (d *detector) add(at int64, s point.Sample) {
	d.position = at + 1
	holds, known := d.when.holds(s)
	if !known {
		return
	}
	debounce := d.rule.Debounce.Milliseconds()
	if holds {
		d.lastOn, d.offSince = at, forever
	} else if d.offSince = min(d.offSince, at); at-d.offSince >= debounce {
		d.synced = true
	}
	if holds != d.on && !d.changing {
		d.change = d.boundaryAt(at)
	}
	d.changing, d.last = holds != d.on, at
	if !d.changing || at-d.change.at < debounce {
		return
	}
	if d.on, d.changing = holds, false; d.on {
		d.start = d.change
	} else if d.change.at-d.start.at >= d.rule.MinLength.Milliseconds() {
		d.ended = append(d.ended, span{start: d.start, end: d.change})
	}
}

func (d *detector) boundaryAt(at int64) boundary {
	switch {
	case d.last == always:
		return boundary{at: at, uncertain: true}
	case at-d.last > cmp.Or(d.rule.MaxGap, defaultMaxGap).Milliseconds():
		return boundary{at: at, uncertain: true, earliest: d.last}
	}
	return boundary{at: at}
}

// running returns the span that is under way, once it has lasted long enough to count.
func (d *detector) running() (span, bool) {
	return span{start: d.start, end: boundary{at: d.lastOn + 1}, open: true}, d.on && d.lastOn-d.start.at >= d.rule.MinLength.Milliseconds()
}

// take returns the spans that have ended since it was last called, and the one that is under way.
func (d *detector) take() []span {
	spans := d.ended
	if s, ok := d.running(); ok {
		spans = append(spans, s)
	}
	d.ended = nil
	return spans
}

// read feeds the detector the stored samples before to. If finish is set, it reads on until no span is under way.
func (d *detector) read(ctx context.Context, store *storage.Store, to int64, finish bool) error {
	q := storage.Query{From: instant(d.position, time.UTC).Time, Points: []string{d.when.point}}
	if !finish {
		q.To = instant(to, time.UTC).Time
	}
	for scan, err := range store.Scans(ctx, q) {
		if err != nil {
			return fmt.Errorf("read %s for the rule %s: %w", d.when.point, d.rule.Name, err)
		}
		at := scan.Time.UnixMilli()
		if at >= to && !d.on && !d.changing {
			break
		}
		for _, s := range scan.Samples {
			d.add(at, s)
		}
	}
	return nil
}

// detectorAt returns a detector that has read up to a moment and is in the state that reading all history
// would give it. It looks back, ever further, only until it finds the condition steadily false.
func (b *Book) detectorAt(ctx context.Context, r Rule, at int64) (*detector, error) {
	const firstLook, century = msPerMinute, 100 * 365 * 24 * 60 * msPerMinute
	for back := int64(firstLook); ; back *= 4 {
		from := at - back
		if back > century {
			from = always
		}
		d, err := newDetector(r, max(from, always))
		if err != nil || at == always {
			return d, err
		}
		if err := d.read(ctx, b.store, at, false); err != nil || d.synced || from == always {
			d.ended = nil
			return d, err
		}
	}
}
