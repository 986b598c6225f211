// This file finds the spans in which a rule's condition holds, with debounce and minimum length.

package batch

import (
	"context"
	"fmt"
	"time"

	"looplog/storage"
	"looplog/storage/point"
)

// span is a period in which a rule's condition held: a batch before it is entered in the book.
type span struct {
	start, end boundary // while open, the end is just after the last sample at which the condition held
	open       bool
}

func (s span) period() period { return period{s.start.at, s.end.at} }

// spanDetector finds the spans of one rule in the samples of its condition's point. The tracker and Rebuild
// both use it, so they agree. It ignores samples that are bad, or in a time that the clock passed through twice.
type spanDetector struct {
	rule        Rule
	when        condition
	disruptions []period // of the clock, from position on

	on         bool     // the condition's value, debounced
	start      boundary // of the span, while on
	entered    bool     // the book has the span, so it counts however short it is
	lastOn     int64    // the latest sample at which the condition held
	changing   bool     // the condition has been the opposite of on, ever since transition
	transition transition

	position     int64 // the next sample is at or after this
	last         int64 // the latest good sample; minTime if none
	interval     int64 // between the last two good samples; maxTime if there are not two
	lastImported bool  // the latest good sample was imported
	offSince     int64 // since when the condition has been false; maxTime if it holds
	synced       bool  // the state no longer depends on where reading began

	ended []span
}

// transition is a change of the condition between two good samples.
type transition struct {
	before, at int64
	interval   int64 // the shortest sample interval next to it; maxTime if there is none
}

func newSpanDetector(r Rule, clock clockHistory, from int64) (*spanDetector, error) {
	when, err := parseCondition(r.When)
	if err != nil {
		return nil, fmt.Errorf("the rule %s: %w", r.Name, err)
	}
	return &spanDetector{
		rule: r, when: when, disruptions: clock.disruptions,
		position: from, last: minTime, interval: maxTime, offSince: maxTime,
	}, nil
}

func (d *spanDetector) add(at int64, s point.Sample, imported bool) {
	holds, known := d.when.holds(s)
	if !known || d.inRepeatedTime(at) {
		return
	}
	if !imported {
		d.finishImport()
	}
	debounce := d.rule.Debounce.Milliseconds()
	if holds {
		d.lastOn = at
		d.offSince = maxTime
	} else {
		d.offSince = min(d.offSince, at)
		if at-d.offSince >= debounce {
			d.synced = true
		}
	}
	if d.changing {
		d.transition.interval = min(d.transition.interval, at-d.last)
	} else if holds != d.on {
		d.transition = transition{before: d.last, at: at, interval: d.interval}
	}
	if d.last != minTime {
		d.interval = at - d.last
	}
	d.changing = holds != d.on
	d.last = at
	d.lastImported = imported
	if d.changing && at-d.transition.at >= debounce {
		d.commitTransition()
	}
}

func (d *spanDetector) inRepeatedTime(at int64) bool {
	for len(d.disruptions) > 0 && d.disruptions[0].to < at {
		d.disruptions = d.disruptions[1:]
	}
	return len(d.disruptions) > 0 && d.disruptions[0].from <= at && d.disruptions[0].length() > 0
}

// finishImport ends a span without debounce if a file's last rows show its end, since no more rows will come.
func (d *spanDetector) finishImport() {
	if d.lastImported && d.on && d.changing {
		d.commitTransition()
	}
}

func (d *spanDetector) commitTransition() {
	at := d.boundary(d.transition)
	if !d.on {
		d.start = at
	} else if d.longEnough(at.at) {
		d.ended = append(d.ended, span{start: d.start, end: at})
	}
	d.on = !d.on
	d.changing = false
	d.entered = false
}

func (d *spanDetector) longEnough(until int64) bool {
	return d.entered || until-d.start.at >= d.rule.MinLength.Milliseconds()
}

// boundary places a start or end at a transition. It is uncertain if the transition fell in a gap.
func (d *spanDetector) boundary(t transition) boundary {
	maxGap := d.rule.MaxGap.Milliseconds()
	switch {
	case maxGap > 0:
	case t.interval == maxTime:
		maxGap = minDefaultGap
	default:
		maxGap = defaultMaxGap(t.interval)
	}
	switch {
	case t.before == minTime:
		return boundary{at: t.at, uncertain: true}
	case t.at-t.before > maxGap:
		return boundary{at: t.at, uncertain: true, earliest: t.before}
	}
	return boundary{at: t.at}
}

// resume continues a batch that the book has open, even if the samples no longer show it because the rule
// was changed or the clock was set back. It then ends when the condition is next steadily false.
func (d *spanDetector) resume(start int64) {
	if !d.on {
		d.on = true
		d.changing = false
		d.start = boundary{at: start}
		d.lastOn = start
	}
	d.entered = true
}

// openSpan returns the span that is under way, once it has lasted long enough to count.
func (d *spanDetector) openSpan() (span, bool) {
	return span{start: d.start, end: boundary{at: d.lastOn + 1}, open: true}, d.on && d.longEnough(d.lastOn)
}

// takeSpans returns the spans that have ended since it was last called, and the one that is under way.
func (d *spanDetector) takeSpans() []span {
	spans := d.ended
	if s, ok := d.openSpan(); ok {
		spans = append(spans, s)
	}
	d.ended = nil
	return spans
}

// read feeds the detector the stored samples before to.
func (d *spanDetector) read(ctx context.Context, store *storage.Store, to int64) error {
	return d.feed(ctx, store, to, func(point.Scan) bool { return true })
}

// readToSpanEnd is read, but goes on past to until the open span ends. It stops at a measured scan later than now.
func (d *spanDetector) readToSpanEnd(ctx context.Context, store *storage.Store, to int64, now time.Time) error {
	err := d.feed(ctx, store, maxTime, func(scan point.Scan) bool {
		return (scan.Time.UnixMilli() < to || d.on || d.changing) && (scan.Imported || !scan.Time.After(now))
	})
	d.finishImport()
	return err
}

func (d *spanDetector) feed(ctx context.Context, store *storage.Store, to int64, more func(point.Scan) bool) error {
	device, name := point.Split(d.when.point)
	// Reading the online point moves the position on while the device is silent.
	points := []string{d.when.point, device + "." + point.Online}
	q := storage.Query{From: timeOf(d.position, time.UTC).Time, To: timeOf(to, time.UTC).Time, Points: points}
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
func (b *Book) detectorAt(ctx context.Context, r Rule, clock clockHistory, at int64) (*spanDetector, error) {
	const firstLookback, century = msPerMinute, 100 * 365 * 24 * 60 * msPerMinute
	for lookback := int64(firstLookback); ; lookback *= 4 {
		from := at - lookback
		if lookback > century {
			from = minTime
		}
		d, err := newSpanDetector(r, clock, max(from, minTime))
		if err != nil || at == minTime {
			return d, err
		}
		if err := d.read(ctx, b.store, at); err != nil || d.synced || from == minTime {
			d.ended = nil
			return d, err
		}
	}
}
