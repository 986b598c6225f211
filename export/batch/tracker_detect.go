package batch

import (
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
// both use it, which is why they agree. Samples that are bad, absent or shuffled by the clock change nothing.
type detector struct {
	rule   Rule
	when   condition
	faults []period // of the clock, from position on

	on       bool
	start    boundary // of the span, while on
	entered  bool     // the book has the span, so it counts however short it is
	lastOn   int64
	changing bool // the condition has been the opposite of on, ever since change
	change   turn

	position int64 // the next sample is at or after this
	last     int64 // the latest good sample; always if none
	interval int64 // from the good sample before that one; forever if none
	imported bool  // last was
	offSince int64 // the first of the latest run of samples at which the condition did not hold; forever if it holds
	synced   bool  // the state no longer depends on where reading began

	ended []span
}

// turn is a change of the condition between two good samples.
type turn struct {
	before, at int64
	pace       int64 // the shortest interval next to it; forever if there is none
}

func newDetector(r Rule, clock clockPath, from int64) (*detector, error) {
	when, err := parseCondition(r.When)
	if err != nil {
		return nil, fmt.Errorf("the rule %s: %w", r.Name, err)
	}
	return &detector{rule: r, when: when, faults: clock.faults, position: from, last: always, interval: forever, offSince: forever}, nil
}

func (d *detector) add(at int64, s point.Sample, imported bool) {
	holds, known := d.when.holds(s)
	if !known || d.shuffled(at) {
		return
	}
	if !imported {
		d.endOfImport()
	}
	debounce := d.rule.Debounce.Milliseconds()
	if holds {
		d.lastOn, d.offSince = at, forever
	} else if d.offSince = min(d.offSince, at); at-d.offSince >= debounce {
		d.synced = true
	}
	if d.changing {
		d.change.pace = min(d.change.pace, at-d.last)
	} else if holds != d.on {
		d.change = turn{before: d.last, at: at, pace: d.interval}
	}
	if d.last != always {
		d.interval = at - d.last
	}
	d.changing, d.last, d.imported = holds != d.on, at, imported
	if d.changing && at-d.change.at >= debounce {
		d.flip()
	}
}

func (d *detector) shuffled(at int64) bool {
	for len(d.faults) > 0 && d.faults[0].to < at {
		d.faults = d.faults[1:]
	}
	return len(d.faults) > 0 && d.faults[0].from <= at && d.faults[0].length() > 0
}

// endOfImport believes a file whose last rows show the end of a run, since no more rows will come to confirm it.
func (d *detector) endOfImport() {
	if d.imported && d.on && d.changing {
		d.flip()
	}
}

func (d *detector) flip() {
	at := d.boundary(d.change)
	if !d.on {
		d.start = at
	} else if d.counts(at.at) {
		d.ended = append(d.ended, span{start: d.start, end: at})
	}
	d.on, d.changing, d.entered = !d.on, false, false
}

func (d *detector) counts(until int64) bool {
	return d.entered || until-d.start.at >= d.rule.MinLength.Milliseconds()
}

func (d *detector) boundary(t turn) boundary {
	maxGap := d.rule.MaxGap.Milliseconds()
	switch {
	case maxGap > 0:
	case t.pace == forever:
		maxGap = leastGap
	default:
		maxGap = gapFor(t.pace)
	}
	switch {
	case t.before == always:
		return boundary{at: t.at, uncertain: true}
	case t.at-t.before > maxGap:
		return boundary{at: t.at, uncertain: true, earliest: t.before}
	}
	return boundary{at: t.at}
}

// resume takes up a batch that the book has open, even if the samples no longer show it because the rule
// was changed or the clock was set back. It then ends when the condition is next steadily false.
func (d *detector) resume(start int64) {
	if !d.on {
		d.on, d.changing, d.start, d.lastOn = true, false, boundary{at: start}, start
	}
	d.entered = true
}

// running returns the span that is under way, once it has lasted long enough to count.
func (d *detector) running() (span, bool) {
	return span{start: d.start, end: boundary{at: d.lastOn + 1}, open: true}, d.on && d.counts(d.lastOn)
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

// read feeds the detector the stored samples before to.
func (d *detector) read(ctx context.Context, store *storage.Store, to int64) error {
	return d.feed(ctx, store, to, func(point.Scan) bool { return true })
}

// readOut feeds it on to the end of the span that is under way. It believes no measurement from the future.
func (d *detector) readOut(ctx context.Context, store *storage.Store, to int64, now time.Time) error {
	err := d.feed(ctx, store, forever, func(scan point.Scan) bool {
		return (scan.Time.UnixMilli() < to || d.on || d.changing) && (scan.Imported || !scan.Time.After(now))
	})
	d.endOfImport()
	return err
}

func (d *detector) feed(ctx context.Context, store *storage.Store, to int64, more func(point.Scan) bool) error {
	device, name := point.Split(d.when.point)
	points := []string{d.when.point, device + "." + point.Online} // so that the position moves on while the device is silent
	q := storage.Query{From: instant(d.position, time.UTC).Time, To: instant(to, time.UTC).Time, Points: points}
	for scan, err := range store.Scans(ctx, q) {
		if err != nil {
			return fmt.Errorf("read %s for the rule %s: %w", d.when.point, d.rule.Name, err)
		}
		if !more(scan) {
			break
		}
		if s, ok := scan.Sample(name); ok {
			d.add(scan.Time.UnixMilli(), s, scan.Imported)
		}
		d.position = scan.Time.UnixMilli() + 1
	}
	return nil
}

// detectorAt returns a detector that has read up to a moment and is in the state that reading all history
// would give it. It looks back, ever further, only until it finds the condition steadily false.
func (b *Book) detectorAt(ctx context.Context, r Rule, clock clockPath, at int64) (*detector, error) {
	const firstLook, century = msPerMinute, 100 * 365 * 24 * 60 * msPerMinute
	for back := int64(firstLook); ; back *= 4 {
		from := at - back
		if back > century {
			from = always
		}
		d, err := newDetector(r, clock, max(from, always))
		if err != nil || at == always {
			return d, err
		}
		if err := d.read(ctx, b.store, at); err != nil || d.synced || from == always {
			d.ended = nil
			return d, err
		}
	}
}
