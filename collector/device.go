package collector

import (
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/models"
	"looplog/protocol/line"
)

// state says whether a device answers.
type state int

const (
	untried state = iota
	online
	lost
)

// device is one instrument and where its bus has got to with it. Durations named ...At are elapsed times.
type device struct {
	DeviceConfig
	model    *instrument.Model
	schedule Schedule
	conn     line.Conn
	driver   instrument.Driver

	state   state
	started bool // the driver's Start has succeeded, and nothing has failed since
	// checked says that the device answered in that Start. A model with nothing to check starts without asking.
	checked  bool
	openings uint64 // the line's, at that Start

	due       moment
	interval  time.Duration // between the due time before and this one
	earliest  time.Duration // it is not scanned before, however long it has been due
	scannedAt time.Duration
	slackSeen time.Duration // the bus's slack at its last scan
	// settling marks a first scan, or the first after a loss, that is made ahead of a slow schedule,
	// as soon as the slow points have been read.
	settling bool

	scanCost instrument.Cost
	scanTime time.Duration // of its last scan without a fault

	backoff
	stepping
	settings settings

	status DeviceStatus // guarded by the bus's mutex
}

// newDevice needs a valid configuration.
func newDevice(bus *BusConfig, cfg DeviceConfig, zone *time.Location, l *line.Line) *device {
	model, _ := models.Find(cfg.Model)
	schedule, _ := ParseSchedule(cfg.Schedule, zone)
	return &device{
		DeviceConfig: cfg, model: model, schedule: schedule,
		conn:     line.Conn{Line: l, Timeout: cfg.Timeout, Retries: bus.Retries, Pause: bus.pause(model)},
		scanCost: cfg.Options.ScanCost(bus.link(cfg)),
		settings: settings{known: map[string]setting{}},
		status:   DeviceStatus{Name: cfg.Name, Model: cfg.Model, Address: cfg.Address},
	}
}

// connect gives the device a driver that knows nothing yet.
func (d *device) connect(bus *BusConfig, spare func() bool) {
	link := bus.link(d.DeviceConfig)
	link.Conn, link.Spare = &d.conn, spare
	d.driver, d.started = d.Options.NewDriver(link), false
}

// readyAt returns when the device's next scan may begin.
func (d *device) readyAt() time.Duration { return max(d.due.elapsed, d.earliest) }

// polled reports whether the device's next due time will use the line.
func (d *device) polled() bool { return d.state != lost || d.started || d.interval >= longestBackoff }

// before reports whether d's scan goes ahead of other's when both are due: the one that would first miss a scan, and
// then the one that has waited longer. No schedule is so slow that it has to give way for long.
func (d *device) before(other *device) bool {
	const mostPatience = 2 * time.Second
	const same = time.Millisecond // two readings of one due time differ by the time between reading the two clocks
	mine, theirs := d.due.elapsed+min(d.interval, mostPatience), other.due.elapsed+min(other.interval, mostPatience)
	if (mine - theirs).Abs() >= same/2 {
		return mine < theirs
	}
	return d.scannedAt < other.scannedAt
}

// align makes the device due at its schedule's next time.
func (d *device) align(now moment) {
	next := d.schedule.Next(now.wall)
	d.due, d.interval = now.when(next), d.schedule.Next(next).Sub(next)
}

// advance moves on from a due time that is being served now, and returns how many more have passed unserved.
func (d *device) advance(now moment) (missed int64) {
	missed, last := d.schedule.catchUp(d.due.wall, now.wall)
	next := d.schedule.Next(last)
	d.due, d.interval, d.scannedAt = now.when(next), next.Sub(last), now.elapsed
	d.space(now.elapsed)
	return missed
}

// space keeps a late scan, begun at the given time, and the punctual one after it from coming as a burst.
// It never holds up a saturated bus, where a round takes longer than the interval.
func (d *device) space(begun time.Duration) {
	const mostSpacing = 5 * time.Second
	d.earliest = max(d.earliest, begun+min(d.interval/2, mostSpacing))
}
