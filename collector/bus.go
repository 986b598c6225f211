// Package collector polls the instruments. Each bus has one owner, which keeps its schedules, spares it the devices
// that do not answer, and fits the slow points into its idle time.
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
	// longestNap is how late a bus with a slow schedule may notice a step of the clock or a setting that is due.
	longestNap = 2 * time.Second
	// longestWait is the longest that a bus puts off its first scans, be it for a due time or for devices to start.
	longestWait = 10 * time.Second
	never       = 50 * 365 * 24 * time.Hour
)

// Sink takes what a bus yields. Its methods must not block, and Scan must not keep the slice of samples.
type Sink interface {
	Scan(point.Scan)
	Event(point.Event)
}

// Bus is the one owner of a line. It makes one request at a time: scans when they are due, and in between the chores,
// which are probes of lost devices and reads of slow points.
type Bus struct {
	config  BusConfig
	sink    Sink
	log     zerolog.Logger
	clock   clock
	line    *line.Line
	devices []*device

	seen    moment // when the clocks were last compared
	samples []point.Sample

	// slack sums up the time for which no scan was due. A bus on which it stands still is saturated.
	slack   time.Duration
	resting bool // since the last scan, the bus has been found with none due
	spare   bool // what the drivers are told
	// failures counts the devices that have failed one after the other, with no answer from any in between.
	failures     int
	waryUntil    time.Duration
	probes, slow budget

	busyUntil atomic.Int64 // the elapsed time by which the work in hand must be over

	mu        sync.Mutex
	portError string
}

// NewBus returns the owner of a bus whose configuration has been validated. The port is not opened before Run.
func NewBus(cfg BusConfig, zone *time.Location, sink Sink, log zerolog.Logger) *Bus {
	return newBus(cfg, zone, sink, log, line.New(cfg.lineSettings()))
}

func newBus(cfg BusConfig, zone *time.Location, sink Sink, log zerolog.Logger, l *line.Line) *Bus {
	b := &Bus{
		config: cfg, sink: sink, log: log, line: l, clock: clock{began: time.Now()},
		probes: budget{share: probeShare, limit: probeSavings, clear: -never}, slow: budget{share: slowShare},
	}
	if cfg.Protocol == instrument.ModbusASCII {
		b.slow.share /= 4 // its scaling takes twice the bytes, and with that most of the 5%
	}
	for _, d := range cfg.Devices {
		b.devices = append(b.devices, newDevice(&b.config, d, zone, l))
	}
	return b
}

// Run polls until ctx ends, and then returns nil: no fault of the line or a device stops it. It releases the port even
// in a panic, and may be called again after one.
func (b *Bus) Run(ctx context.Context) error {
	defer b.line.Close()
	for _, warning := range b.config.Warnings() {
		b.log.Warn().Str("bus", b.config.Name).Msg(warning)
	}
	b.begin(ctx)
	timer := time.NewTimer(never)
	defer timer.Stop()
	for ctx.Err() == nil {
		if nap := b.turn(ctx); nap > 0 {
			timer.Reset(nap)
			select {
			case <-timer.C:
			case <-ctx.Done():
			}
		}
	}
	return nil
}

// begin starts the devices before it sets their due times, so that the first scans are as punctual as the rest.
func (b *Bus) begin(ctx context.Context) {
	b.spare = true
	limit := b.clock.now().elapsed + longestWait
	for _, d := range b.devices {
		d.connect(&b.config, func() bool { return b.spare })
		if now := b.clock.now(); d.state != lost && now.elapsed < limit {
			b.start(ctx, d, now, b.patience(d, now))
		}
	}
	b.seen = b.clock.now()
	for _, d := range b.devices {
		d.align(b.seen)
		d.slackSeen = -never
		if d.settling = d.due.elapsed > b.seen.elapsed+longestWait; d.settling && d.started {
			d.due = b.seen.after(longestWait)
		} else if d.settling {
			d.due = b.seen
		}
		b.update(func() { d.status.IntervalSeconds = d.interval.Seconds() })
	}
}

// turn does the most pressing piece of work, or returns how long there is none.
func (b *Bus) turn(ctx context.Context) (nap time.Duration) {
	now := b.look()
	next, free, wake := b.survey(now)
	if next != nil {
		// Scans come first, but a bus that has not rested for a whole round must make room for the chores.
		saturated := next.polled() && next.slackSeen == b.slack
		if !saturated || !b.chore(ctx, now, gap{whole: true}) {
			b.serve(ctx, next, now)
		}
		return 0
	}
	room := gap{length: free - now.elapsed, whole: !b.resting}
	if !b.resting {
		b.resting, b.slack = true, b.slack+min(room.length, time.Hour)
	}
	if b.chore(ctx, now, room) {
		return 0
	}
	return min(wake-now.elapsed, longestNap)
}

// look reads the clocks. If the wall clock has been set, what was due stays due and the rest follow the new time.
func (b *Bus) look() moment {
	now := b.clock.now()
	if now.steppedSince(b.seen) {
		for _, d := range b.devices {
			if d.due.elapsed <= now.elapsed || d.settling {
				d.due = now.after(max(0, d.due.elapsed-now.elapsed))
			} else {
				d.align(now)
			}
		}
	}
	b.seen = now
	b.busyUntil.Store(int64(now.elapsed))
	return now
}

// survey returns the device to serve now, if any; when the line is next needed for a scan; and when to look again.
func (b *Bus) survey(now moment) (next *device, free, wake time.Duration) {
	free, wake = never, never
	for _, d := range b.devices {
		ready := d.readyAt()
		wake = min(wake, ready)
		switch {
		case d.polled():
			free = min(free, ready)
			if ready <= now.elapsed && (next == nil || d.before(next)) {
				next = d
			}
		case ready <= now.elapsed:
			return d, free, wake // noting that it is offline takes no time
		case d.probeAt > now.elapsed:
			wake = min(wake, d.probeAt)
		}
	}
	return next, free, wake
}

// gap is the time that a chore has before it would hold up a scan.
type gap struct {
	length time.Duration
	whole  bool // it has only just begun, so a chore that does not fit now never will
}

// chore makes one probe or one read of slow points, and reports whether there was any to make.
func (b *Bus) chore(ctx context.Context, now moment, room gap) bool {
	account := &b.probes
	if !b.probe(ctx, now, room) {
		if account = &b.slow; !b.step(ctx, now, room) {
			return false
		}
	}
	end := b.clock.now().elapsed
	account.charge(end, end-now.elapsed-room.length)
	return true
}

// Alive returns the last time at which the bus was known not to be stuck. Waiting for a device is not being stuck,
// for as long as its time-outs could add up to.
func (b *Bus) Alive() time.Time {
	return b.clock.began.Add(min(time.Since(b.clock.began), time.Duration(b.busyUntil.Load())))
}

// use readies a device's connection for some requests. Until it first answers it gets one attempt with the given
// wait, or with 0 the configured time-out and retries.
func (b *Bus) use(d *device, now moment, patience time.Duration) {
	d.conn.Probe, d.conn.Hurry, d.conn.FirstReply, d.askedAt = patience, b.hurry(d), time.Time{}, now.elapsed
	if d.conn.Retries = b.config.Retries; d.started && d.checked && d.state != online {
		d.conn.Retries = max(d.conn.Retries, 1) // one lost reply must not undo a whole start
	}
	const timeoutsInHand = 20
	b.busyUntil.Store(int64(now.elapsed + timeoutsInHand*time.Duration(b.config.Retries+1)*max(d.Timeout, time.Second)))
}

// release ends use. While a device may still answer an old request, asking it again would make the whole line wait.
func (b *Bus) release(d *device) {
	if ready := d.conn.ReadyAt(); !ready.IsZero() && len(b.devices) > 1 {
		at := b.clock.at(ready).elapsed
		d.earliest, d.probeAt, d.stepAt = max(d.earliest, at), max(d.probeAt, at), max(d.stepAt, at)
	}
}
