// This file holds a bus's state for one device, and keeps track of when its scans are due.

package collector

import (
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/models"
	"looplog/protocol/line"
)

// deviceState says whether a device answers.
type deviceState int

const (
	stateUntried deviceState = iota
	stateOnline
	stateLost
)

// device is one instrument and its polling state. Durations named ...At are elapsed times (see moment).
type device struct {
	DeviceConfig
	model    *instrument.Model
	schedule Schedule
	conn     line.Conn
	driver   instrument.Driver

	state   deviceState
	started bool // the driver's Start has succeeded, and nothing has failed since
	// modelChecked says that the device answered in that Start. A model with nothing to check starts without asking.
	modelChecked    bool
	openingsAtStart uint64 // the line's Openings at that Start

	due             moment
	interval        time.Duration // between the previous due time and this one
	notBefore       time.Duration // no scan begins earlier, however long it has been due
	scannedAt       time.Duration
	idleTotalAtScan time.Duration // the bus's idleTotal at its last scan
	// earlyScan marks a first scan, or the first after a loss, that is made ahead of a slow schedule,
	// as soon as the slow points have been read.
	earlyScan bool

	scanCost instrument.Cost
	scanTime time.Duration // estimated from its scans with no timeout or corrupt reply

	backoff
	stepState
	slowPoints slowPoints

	status DeviceStatus // guarded by the bus's mutex
}

// newDevice needs a valid configuration.
func newDevice(bus *BusConfig, cfg DeviceConfig, zone *time.Location, l *line.Line) *device {
	model, _ := models.Find(cfg.Model)
	schedule, _ := ParseSchedule(cfg.Schedule, zone)
	return &device{
		DeviceConfig: cfg, model: model, schedule: schedule,
		conn:       line.Conn{Line: l, Timeout: cfg.Timeout, Retries: bus.Retries, Pause: bus.pause(model)},
		scanCost:   cfg.Options.ScanCost(bus.link(cfg)),
		slowPoints: slowPoints{known: map[string]slowPoint{}},
		status:     DeviceStatus{Name: cfg.Name, Model: cfg.Model, Address: cfg.Address},
	}
}

// resetDriver gives the device a new driver, which is not started.
func (d *device) resetDriver(bus *BusConfig, spare func() bool) {
	link := bus.link(d.DeviceConfig)
	link.Conn = &d.conn
	link.Spare = spare
	d.driver = d.Options.NewDriver(link)
	d.started = false
}

// readyAt returns when the device's next scan may begin.
func (d *device) readyAt() time.Duration { return max(d.due.elapsed, d.notBefore) }

// isPolled reports whether the device's next due time will use the line.
func (d *device) isPolled() bool {
	return d.state != stateLost || d.started || d.interval >= maxBackoff
}

// goesBefore reports whether d's scan goes ahead of other's when both are due: the one that would first miss a scan,
// and then the one that has waited longer. Intervals are capped, so that a slow schedule does not give way for long.
func (d *device) goesBefore(other *device) bool {
	const maxWait = 2 * time.Second
	const tolerance = time.Millisecond // two readings of one due time differ by the time between reading the two clocks
	mine := d.due.elapsed + min(d.interval, maxWait)
	theirs := other.due.elapsed + min(other.interval, maxWait)
	if (mine - theirs).Abs() >= tolerance/2 {
		return mine < theirs
	}
	return d.scannedAt < other.scannedAt
}

// alignToSchedule makes the device due at its schedule's next time.
func (d *device) alignToSchedule(now moment) {
	next := d.schedule.Next(now.wall)
	d.due = now.atWall(next)
	d.interval = d.schedule.Next(next).Sub(next)
}

// advance moves on from a due time that is being served now, and returns how many more have passed unserved.
func (d *device) advance(now moment) (missed int64) {
	missed, last := d.schedule.catchUp(d.due.wall, now.wall)
	next := d.schedule.Next(last)
	d.due = now.atWall(next)
	d.interval = next.Sub(last)
	d.scannedAt = now.elapsed
	d.spaceScans(now.elapsed)
	return missed
}

// spaceScans keeps a late scan, begun at the given time, and the punctual one after it from coming as a burst.
// It never holds up a saturated bus, where a round takes longer than the interval.
func (d *device) spaceScans(startedAt time.Duration) {
	const maxSpacing = 5 * time.Second
	d.notBefore = max(d.notBefore, startedAt+min(d.interval/2, maxSpacing))
}
