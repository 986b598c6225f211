package collector

import (
	"context"
	"time"
)

const (
	shortestBackoff = time.Second
	// eagerBackoff is the shortest while no device of the bus answers.
	eagerBackoff = 200 * time.Millisecond
	// longestBackoff leaves a margin, so that a lost device is asked at least every 30 s on a busy bus too.
	longestBackoff = 28 * time.Second
	// mildBackoff is the longest while no device of the bus answers, so that probes cost nobody a scan, and for a device
	// that is there but on a bad line.
	mildBackoff = 4 * time.Second

	// wariness is how long after a device has fallen silent the others get no retry of their first request.
	wariness = 3 * time.Second

	shortestProbe = 100 * time.Millisecond
	probeShare    = 0.02
	probeSavings  = 500 * time.Millisecond
	// fullProbeRatio is how many times its length passes between probes that wait for the whole time-out. Only those
	// find a device that has become slow.
	fullProbeRatio = 120
)

// backoff is a bus's account of a lost device.
type backoff struct {
	lostAt       time.Duration
	heardAt      time.Duration // when it last answered some requests but not enough
	askedAt      time.Duration // when its last requests began
	probeAt      time.Duration // when it should next be asked
	fullyAskedAt time.Duration // when it was last given its whole time-out
	trouble      trouble       // as last reported
}

// backOff sets the next probe of a device that has just failed: at once, then after as long as it has been lost.
func (b *Bus) backOff(d *device, now moment, heard bool) {
	if heard {
		d.heardAt = now.elapsed
	}
	if d.state != lost {
		if d.state == online && d.conn.Probe == 0 && d.trouble == noAnswer && !heard && len(b.devices) > 1 {
			b.waryUntil = now.elapsed + wariness
		}
		d.state, d.lostAt, d.probeAt, d.fullyAskedAt = lost, now.elapsed, now.elapsed, now.elapsed
		return
	}
	since, shortest, longest := d.lostAt, shortestBackoff, longestBackoff
	switch {
	case b.count(lost) == len(b.devices):
		since, shortest, longest = max(d.lostAt, d.heardAt), eagerBackoff, mildBackoff
	case heard:
		longest = mildBackoff
	}
	d.probeAt = min(now.elapsed+min(max(now.elapsed-since, shortest), longest), d.askedAt+longestBackoff)
}

func (b *Bus) count(s state) (n int) {
	for _, d := range b.devices {
		if d.state == s {
			n++
		}
	}
	return n
}

// patience returns how long to wait for a device's first reply, or 0 for its configured time-out and retries. Devices
// tend to fail together, when a cabinet loses power or the line is cut, and finding that out of each in full would stall
// the rest.
func (b *Bus) patience(d *device, now moment) time.Duration {
	const inARow = 3
	switch {
	case b.failures >= inARow && d.state != lost:
		return b.shortProbe(d)
	case b.failures > 0, now.elapsed < b.waryUntil, len(b.devices) > 1 && (d.state == lost && !d.started || d.conn.Counts.Requests == 0):
		return d.Timeout
	}
	return 0
}

// hurry returns how long the retries of a scan's first request may wait, or 0 for the whole time-out. They are cut short
// where finding out that the device is dead would cost another a scan.
func (b *Bus) hurry(d *device) time.Duration {
	stall := time.Duration(b.config.Retries+1) * d.Timeout
	for _, other := range b.devices {
		if other != d && other.state == online && other.interval < stall {
			return b.shortProbe(d)
		}
	}
	return 0
}

// shortProbe returns a wait in which the device should answer if it is there: half as long again as it used to take,
// or as its slowest neighbour does if it has never answered.
func (b *Bus) shortProbe(d *device) time.Duration {
	usual := d.conn.Slowest
	if usual == 0 {
		usual = 2 * d.model.ReplyDelay
		for _, other := range b.devices {
			usual = max(usual, other.conn.Slowest)
		}
	}
	return min(max(usual+usual/2, shortestProbe), d.Timeout)
}

// probe asks the lost device that has waited longest, if one is due and the bus can afford it or must.
func (b *Bus) probe(ctx context.Context, now moment, room gap) bool {
	var d *device
	for _, other := range b.devices {
		if other.state == lost && !other.started && other.probeAt <= now.elapsed && (d == nil || other.askedAt < d.askedAt) {
			d = other
		}
	}
	if d == nil {
		return false
	}
	wait, missing := b.shortProbe(d), time.Duration(b.count(lost))
	// Many lost devices share the idle time, or the last of them would wait too long for its turn.
	idle := min(room.length*3/4, longestBackoff/2/missing)
	overdue := now.elapsed-d.askedAt >= longestBackoff
	if room.length*3/4 < wait && !overdue && (!room.whole || !b.probes.allows(now.elapsed)) {
		return false
	}
	if now.elapsed-d.fullyAskedAt >= fullProbeRatio*missing*d.Timeout && b.probes.allows(now.elapsed) {
		wait = d.Timeout
	}
	wait = min(max(wait, idle), d.Timeout)
	switch {
	case !b.start(ctx, d, now, wait), !d.checked && !b.scan(ctx, d, now, wait):
		return true
	case d.state == lost && d.due.elapsed > now.elapsed+longestWait:
		d.due, d.settling = now.after(longestWait), true
	}
	if int(missing) == len(b.devices) {
		for _, other := range b.devices { // the line is back, and so most likely are the rest
			other.probeAt = min(other.probeAt, now.elapsed)
			b.release(other)
		}
	}
	return true
}
