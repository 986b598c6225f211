// This file reads slow points (an instrument's settings) between scans, one Driver.Step at a time. It stores those that
// changed, and records each change as an event.

package collector

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"looplog/collector/instrument"
	"looplog/storage/point"
)

const (
	// slowShare is the share of a saturated bus that slow points may take. With the scaling, which the drivers
	// read every minute, within their scans if necessary, they must stay under 5%.
	slowShare = 0.02
	// After a failed Step, a device's slow points are not read for a time that doubles between these limits.
	minStepBackoff, maxStepBackoff = 2 * time.Second, 10 * time.Minute
)

// stepState is the state of reading one device's slow points.
type stepState struct {
	checkDueAt   time.Duration // until then its driver is assumed to have nothing due
	nextStepAt   time.Duration // no Step is made earlier
	lastStepAt   time.Duration
	stepBackoff  time.Duration
	stepFailedAt time.Duration
	drifting     []string // its slow points that change by themselves; nil until first needed
}

// stepSlowPoints makes the most urgent read of slow points, if it fits the gap or is within the budget. Devices take
// turns. It reports whether it made a read, or made an early scan due.
func (b *Bus) stepSlowPoints(ctx context.Context, now moment, gap idleGap) bool {
	mayOverrun := gap.justBegun && b.slowBudget.allows(now.elapsed)
	if gap.length <= 0 && !mayOverrun {
		return false
	}
	var best *device
	maxUrgency := instrument.Idle
	for _, d := range b.devices {
		if !d.started || now.elapsed < max(d.checkDueAt, d.nextStepAt) || d.state != stateOnline && !d.earlyScan {
			continue
		}
		urgency, cost := d.driver.Due()
		if d.earlyScan && urgency != instrument.Needed && d.due.elapsed > now.elapsed {
			d.due = now
			return true
		}
		switch {
		case urgency == instrument.Idle:
			d.checkDueAt = now.elapsed + maxSleep/2
		case !mayOverrun && b.estimateDuration(d, cost) > gap.length:
		case urgency > maxUrgency || urgency == maxUrgency && d.lastStepAt < best.lastStepAt:
			best, maxUrgency = d, urgency
		}
	}
	if best != nil {
		b.stepDriver(ctx, best, now)
	}
	return best != nil
}

// estimateDuration returns, with a margin, how long some requests to a device will take, judging by its scans.
func (b *Bus) estimateDuration(d *device, cost instrument.Cost) time.Duration {
	took := b.config.predictDuration(d.model, cost)
	if scan := b.config.predictDuration(d.model, d.scanCost); d.scanTime > 0 && scan > 0 {
		// A scan that follows idle time begins without the pause that each further request needs.
		took = time.Duration(float64(took)*float64(d.scanTime)/float64(scan)) + d.conn.Pause
	}
	return took + took/4 + 2*time.Millisecond
}

// stepDriver makes one Step, and backs off if it fails.
func (b *Bus) stepDriver(ctx context.Context, d *device, now moment) {
	defer b.endRequests(d)
	b.beginRequests(d, now, 0)
	d.lastStepAt = now.elapsed
	err := d.driver.Step(ctx)
	now = b.clock.now()
	if err == nil {
		d.started = !b.replugged(d)
		if d.started {
			b.collectSlowPoints(d, now)
		}
		return
	}
	// The next scan decides whether the device is lost.
	d.started = false
	b.failuresInARow++
	if now.elapsed-d.stepFailedAt > 2*d.stepBackoff+maxBackoff {
		d.stepBackoff = 0
	}
	before := d.stepBackoff
	d.stepBackoff = min(max(2*before, minStepBackoff), maxStepBackoff)
	d.stepFailedAt = now.elapsed
	d.nextStepAt = now.elapsed + d.stepBackoff
	if before < maxBackoff && d.stepBackoff >= maxBackoff {
		b.warn(d, now, fmt.Sprintf("some settings cannot be read, and are asked for less and less often: %v", err))
	}
}

// collectSlowPoints takes a driver's new slow points and warnings.
func (b *Bus) collectSlowPoints(d *device, now moment) {
	for _, sample := range d.driver.Settings(nil) {
		d.slowPoints.queue(sample)
		b.reportChange(d, now, sample)
	}
	for _, warning := range d.driver.Warnings() {
		b.warn(d, now, warning)
	}
}

// watchDecimals reports changes in the decimals that a recorder sends with each value, as it would for a slow point.
func (b *Bus) watchDecimals(d *device, now moment, fast []point.Sample) {
	if d.Model == GenericModel {
		return
	}
	for i := range fast {
		if strings.HasSuffix(fast[i].Point, ".decimals") {
			b.reportChange(d, now, fast[i])
		}
	}
}

// reportChange records an event if a setting has a new value, unless it is one that changes by itself.
func (b *Bus) reportChange(d *device, now moment, sample point.Sample) {
	if before, changed := d.slowPoints.compare(sample); changed && !b.drifts(d, sample.Point) {
		b.recordEvent(b.log.Info(), now, changeEvent(d.Name, before, sample))
	}
}

func (b *Bus) drifts(d *device, name string) bool {
	if d.drifting == nil {
		d.drifting = []string{}
		for _, p := range b.config.Points(d.DeviceConfig) {
			if p.Drifts {
				d.drifting = append(d.drifting, p.Name)
			}
		}
	}
	return slices.Contains(d.drifting, name)
}

func (b *Bus) warn(d *device, now moment, warning string) {
	b.recordEvent(b.log.Warn(), now, point.Event{Kind: point.EventDeviceWarning, Device: d.Name, Message: d.Name + ": " + warning})
}

// slowPoints is what is known of one device's slow points. It is kept while the device is lost, so that a change made
// meanwhile is noticed and what did not change is not stored again.
type slowPoints struct {
	known   map[string]slowPoint
	pending []point.Sample // to go with the next scan
}

type slowPoint struct {
	stored   point.Sample // the zero Sample if none has been
	lastGood point.Sample // the last that had a value
}

// queue has a slow point stored with the next scan, unless it equals the sample last stored.
func (s *slowPoints) queue(sample point.Sample) {
	s.pending = slices.DeleteFunc(s.pending, func(p point.Sample) bool { return p.Point == sample.Point })
	if sample != s.known[sample.Point].stored {
		s.pending = append(s.pending, sample)
	}
}

// compare notes a sample that was just read. If it is good, compare returns the previous good sample, and whether there
// was one with another value or unit.
func (s *slowPoints) compare(sample point.Sample) (before point.Sample, changed bool) {
	if sample.Quality != point.Good {
		return before, false
	}
	known := s.known[sample.Point]
	before = known.lastGood
	known.lastGood = sample
	s.known[sample.Point] = known
	return before, before.Point != "" && (before.Value != sample.Value || before.Unit != sample.Unit)
}

// flush appends the pending samples, which then count as stored.
func (s *slowPoints) flush(dst []point.Sample) []point.Sample {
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
		Message: fmt.Sprintf("%s.%s changed from %s to %s", device, after.Point, quoteIfEmpty(was), quoteIfEmpty(is)),
	}
}

func withUnit(s point.Sample) string { return strings.TrimSpace(s.Value.String() + " " + s.Unit) }

func quoteIfEmpty(text string) string {
	if text == "" {
		return `""`
	}
	return text
}
