// This file holds Bus and its loop, which chooses the next scan or background task.

// Package collector polls the instruments. One goroutine runs each bus: it scans the devices on their schedules, backs
// off from those that do not answer, and reads the slow points in idle time.
package collector

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"looplog/collector/instrument"
	"looplog/protocol/line"
	"looplog/storage/point"
)

const (
	// maxSleep bounds how late a bus with a slow schedule notices a jump of the clock or a slow point that is due.
	maxSleep = 2 * time.Second
	// maxFirstScanDelay is the longest that a bus delays its first scans, for a due time or for devices to start.
	maxFirstScanDelay = 10 * time.Second
	never             = 50 * 365 * 24 * time.Hour
)

// Sink takes a bus's scans and events. Its methods must not block, and Scan must not keep the slice of samples.
type Sink interface {
	Scan(point.Scan)
	Event(point.Event)
}

// Bus is the one owner of a line. It makes one request at a time: scans when they are due, and in between them
// background tasks, which are probes of lost devices and reads of slow points.
type Bus struct {
	config  BusConfig
	sink    Sink
	log     zerolog.Logger
	clock   clock
	line    *line.Line
	devices []*device

	lastClock moment // when the clocks were last compared
	samples   []point.Sample

	// idleTotal is the total time for which no scan was due. A bus on which it stops growing is saturated.
	idleTotal    time.Duration
	isIdle       bool // since the last scan, the bus has been found with none due
	hasSpareTime bool // what the drivers' Link.Spare returns
	// failuresInARow counts the devices that have failed one after the other, with no answer from any in between.
	failuresInARow          int
	noRetryUntil            time.Duration // see noRetryPeriod
	probeBudget, slowBudget budget

	busyUntil atomic.Int64 // the elapsed time by which the current work must be over

	mu        sync.Mutex
	portError string
}

// NewBus returns the owner of a bus whose configuration has been validated. The port is not opened before Run.
func NewBus(cfg BusConfig, zone *time.Location, sink Sink, log zerolog.Logger) *Bus {
	return newBus(cfg, zone, sink, log, line.New(cfg.lineSettings()))
}

func newBus(cfg BusConfig, zone *time.Location, sink Sink, log zerolog.Logger, l *line.Line) *Bus {
	b := &Bus{
		config: cfg, sink: sink, log: log, line: l, clock: clock{start: time.Now()},
		probeBudget: budget{share: probeShare, maxCredit: maxProbeCredit, allowedAt: -never},
		slowBudget:  budget{share: slowShare},
	}
	if cfg.Protocol == instrument.ModbusASCII {
		b.slowBudget.share /= 4 // reading the scaling in ASCII takes most of the 5% (see slowShare)
	}
	for _, d := range cfg.Devices {
		b.devices = append(b.devices, newDevice(&b.config, d, zone, l))
	}
	return b
}

// Run polls until ctx ends, and then returns nil: no error of the line or a device stops it. It releases the port even
// in a panic, and may be called again after one.
func (b *Bus) Run(ctx context.Context) error {
	defer b.line.Close()
	for _, warning := range b.config.Warnings() {
		b.log.Warn().Str("bus", b.config.Name).Msg(warning)
	}
	b.startDevices(ctx)
	timer := time.NewTimer(never)
	defer timer.Stop()
	for ctx.Err() == nil {
		if sleep := b.runNext(ctx); sleep > 0 {
			timer.Reset(sleep)
			select {
			case <-timer.C:
			case <-ctx.Done():
			}
		}
	}
	return nil
}

// startDevices starts the devices before it sets their due times, so that the first scans are as punctual as the rest.
func (b *Bus) startDevices(ctx context.Context) {
	b.hasSpareTime = true
	deadline := b.clock.now().elapsed + maxFirstScanDelay
	for _, d := range b.devices {
		d.resetDriver(&b.config, func() bool { return b.hasSpareTime })
		if now := b.clock.now(); d.state != stateLost && now.elapsed < deadline {
			b.startDriver(ctx, d, now, b.firstTimeout(d, now))
		}
	}
	b.lastClock = b.clock.now()
	for _, d := range b.devices {
		d.alignToSchedule(b.lastClock)
		d.idleTotalAtScan = -never
		d.earlyScan = d.due.elapsed > b.lastClock.elapsed+maxFirstScanDelay
		if d.earlyScan && d.started {
			d.due = b.lastClock.add(maxFirstScanDelay)
		} else if d.earlyScan {
			d.due = b.lastClock
		}
		b.updateStatus(func() { d.status.IntervalSeconds = d.interval.Seconds() })
	}
}

// runNext does the most urgent piece of work. If there is none, it returns how long to sleep.
func (b *Bus) runNext(ctx context.Context) (sleep time.Duration) {
	now := b.readClock()
	next, nextScanAt, wakeAt := b.nextDue(now)
	if next != nil {
		// Scans come first, but a bus with no idle time for a whole round must make room for background tasks.
		saturated := next.isPolled() && next.idleTotalAtScan == b.idleTotal
		if !saturated || !b.runBackgroundTask(ctx, now, idleGap{justBegun: true}) {
			b.serveDue(ctx, next, now)
		}
		return 0
	}
	gap := idleGap{length: nextScanAt - now.elapsed, justBegun: !b.isIdle}
	if !b.isIdle {
		b.isIdle = true
		b.idleTotal += min(gap.length, time.Hour)
	}
	if b.runBackgroundTask(ctx, now, gap) {
		return 0
	}
	return min(wakeAt-now.elapsed, maxSleep)
}

// readClock reads the clocks. If the wall clock has been set, what was due stays due and the rest follow the new time.
func (b *Bus) readClock() moment {
	now := b.clock.now()
	if now.jumpedSince(b.lastClock) {
		for _, d := range b.devices {
			if d.due.elapsed <= now.elapsed || d.earlyScan {
				d.due = now.add(max(0, d.due.elapsed-now.elapsed))
			} else {
				d.alignToSchedule(now)
			}
		}
	}
	b.lastClock = now
	b.busyUntil.Store(int64(now.elapsed))
	return now
}

// nextDue returns the device to serve now, if any; when the line is next needed for a scan; and when to look again.
func (b *Bus) nextDue(now moment) (next *device, nextScanAt, wakeAt time.Duration) {
	nextScanAt, wakeAt = never, never
	for _, d := range b.devices {
		ready := d.readyAt()
		wakeAt = min(wakeAt, ready)
		switch {
		case d.isPolled():
			nextScanAt = min(nextScanAt, ready)
			if ready <= now.elapsed && (next == nil || d.goesBefore(next)) {
				next = d
			}
		case ready <= now.elapsed:
			return d, nextScanAt, wakeAt // noting that it is offline takes no time
		case d.probeAt > now.elapsed:
			wakeAt = min(wakeAt, d.probeAt)
		}
	}
	return next, nextScanAt, wakeAt
}

// idleGap is the time that a background task has before it would delay a scan.
type idleGap struct {
	length    time.Duration
	justBegun bool // the gap is at its full length, so a task that does not fit now never will
}

// runBackgroundTask makes one probe or one read of slow points, and reports whether there was any to make.
func (b *Bus) runBackgroundTask(ctx context.Context, now moment, gap idleGap) bool {
	charged := &b.probeBudget
	if !b.probe(ctx, now, gap) {
		charged = &b.slowBudget
		if !b.stepSlowPoints(ctx, now, gap) {
			return false
		}
	}
	end := b.clock.now().elapsed
	charged.charge(end, end-now.elapsed-gap.length)
	return true
}

// Alive returns the last time at which the bus was known not to be stuck. Waiting for a device does not count as stuck
// until the wait is longer than its timeouts could add up to.
func (b *Bus) Alive() time.Time {
	return b.clock.start.Add(min(time.Since(b.clock.start), time.Duration(b.busyUntil.Load())))
}

// beginRequests prepares a device's connection for a call of its driver. Until the device first answers, a request gets
// one attempt with firstTimeout, or if that is 0 the configured timeout and retries.
func (b *Bus) beginRequests(d *device, now moment, firstTimeout time.Duration) {
	d.conn.Probe = firstTimeout
	d.conn.Hurry = b.retryTimeout(d)
	d.conn.FirstReply = time.Time{}
	d.askedAt = now.elapsed
	d.conn.Retries = b.config.Retries
	if d.started && d.modelChecked && d.state != stateOnline {
		d.conn.Retries = max(d.conn.Retries, 1) // one lost reply must not undo a whole start
	}
	const maxRequests = 20
	b.busyUntil.Store(int64(now.elapsed + maxRequests*time.Duration(b.config.Retries+1)*max(d.Timeout, time.Second)))
}

// endRequests follows a call of the driver. It postpones the device's next requests while a late reply may still come,
// since they would make the whole line wait.
func (b *Bus) endRequests(d *device) {
	if ready := d.conn.ReadyAt(); !ready.IsZero() && len(b.devices) > 1 {
		at := b.clock.at(ready).elapsed
		d.notBefore = max(d.notBefore, at)
		d.probeAt = max(d.probeAt, at)
		d.nextStepAt = max(d.nextStepAt, at)
	}
}
