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
	// slowShare is what slow points may take of a saturated bus. The rest of the 5% promised is for the scaling,
	// which the drivers read every minute within their scans if need be.
	slowShare = 0.02
	// A device that leaves a read of slow points unanswered is spared them for a time that doubles from the first
	// of these to the second.
	shortestStepPause, longestStepPause = 2 * time.Second, 10 * time.Minute
)

// stepping is a bus's account of reading one device's slow points.
type stepping struct {
	askAt     time.Duration // until then its driver is taken to have nothing due
	stepAt    time.Duration // it is not read before
	steppedAt time.Duration
	stepPause time.Duration
	failedAt  time.Duration
	drifting  []string // its slow points that change by themselves; nil until one is needed
}

// step makes the most urgent read of slow points, if it fits or the bus can afford it. Devices take turns.
func (b *Bus) step(ctx context.Context, now moment, room gap) bool {
	mayOverrun := room.whole && b.slow.allows(now.elapsed)
	if room.length <= 0 && !mayOverrun {
		return false
	}
	var best *device
	most := instrument.Idle
	for _, d := range b.devices {
		if !d.started || now.elapsed < max(d.askAt, d.stepAt) || d.state != online && !d.settling {
			continue
		}
		urgency, cost := d.driver.Due()
		if d.settling && urgency != instrument.Needed && d.due.elapsed > now.elapsed {
			d.due = now
			return true
		}
		switch {
		case urgency == instrument.Idle:
			d.askAt = now.elapsed + longestNap/2
		case !mayOverrun && b.expect(d, cost) > room.length:
		case urgency > most || urgency == most && d.steppedAt < best.steppedAt:
			best, most = d, urgency
		}
	}
	if best != nil {
		b.readSlow(ctx, best, now)
	}
	return best != nil
}

// expect returns, with a margin, how long some requests to a device will take, going by how long its scans do.
func (b *Bus) expect(d *device, cost instrument.Cost) time.Duration {
	took := b.config.duration(d.model, cost)
	if scan := b.config.duration(d.model, d.scanCost); d.scanTime > 0 && scan > 0 {
		// A scan that follows a rest begins without the pause that each further request needs.
		took = time.Duration(float64(took)*float64(d.scanTime)/float64(scan)) + d.conn.Pause
	}
	return took + took/4 + 2*time.Millisecond
}

func (b *Bus) readSlow(ctx context.Context, d *device, now moment) {
	defer b.release(d)
	b.use(d, now, 0)
	d.steppedAt = now.elapsed
	err := d.driver.Step(ctx)
	now = b.clock.now()
	if err == nil {
		if d.started = !b.replugged(d); d.started {
			b.collect(d, now)
		}
		return
	}
	// Whether the device is lost is for its next scan to say.
	d.started = false
	b.failures++
	if now.elapsed-d.failedAt > 2*d.stepPause+longestBackoff {
		d.stepPause = 0
	}
	before := d.stepPause
	d.stepPause = min(max(2*before, shortestStepPause), longestStepPause)
	d.failedAt, d.stepAt = now.elapsed, now.elapsed+d.stepPause
	if before < longestBackoff && d.stepPause >= longestBackoff {
		b.warn(d, now, fmt.Sprintf("some settings cannot be read, and are asked for less and less often: %v", err))
	}
}

// collect takes the slow points and warnings that a driver has come by.
func (b *Bus) collect(d *device, now moment) {
	for _, sample := range d.driver.Settings(nil) {
		d.settings.queue(sample)
		b.compare(d, now, sample)
	}
	for _, warning := range d.driver.Warnings() {
		b.warn(d, now, warning)
	}
}

// watchDecimals treats as settings the decimals that a recorder sends with each value.
func (b *Bus) watchDecimals(d *device, now moment, fast []point.Sample) {
	if d.Model == GenericModel {
		return
	}
	for i := range fast {
		if strings.HasSuffix(fast[i].Point, ".decimals") {
			b.compare(d, now, fast[i])
		}
	}
}

func (b *Bus) compare(d *device, now moment, sample point.Sample) {
	if before, changed := d.settings.compare(sample); changed && !b.drifts(d, sample.Point) {
		b.record(b.log.Info(), now, changeEvent(d.Name, before, sample))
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
	b.record(b.log.Warn(), now, point.Event{Kind: point.EventDeviceWarning, Device: d.Name, Message: d.Name + ": " + warning})
}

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
