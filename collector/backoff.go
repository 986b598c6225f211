// This file keeps lost devices from stalling a bus: it shortens timeouts, and probes those devices with a backoff.

package collector

import (
	"context"
	"time"
)

const (
	minBackoff = time.Second
	// minBackoffAllLost replaces minBackoff while no device of the bus answers.
	minBackoffAllLost = 200 * time.Millisecond
	// maxBackoff leaves a margin, so that a lost device is asked at least every 30 s on a busy bus too.
	maxBackoff = 28 * time.Second
	// maxShortBackoff replaces maxBackoff while no device of the bus answers, when probes delay no scan, and for a
	// device that is there but on a bad line.
	maxShortBackoff = 4 * time.Second

	// noRetryPeriod is how long after a device has fallen silent the others get no retry of their first request.
	noRetryPeriod = 3 * time.Second

	minShortTimeout = 100 * time.Millisecond
	// probeShare and maxProbeCredit set the budget for probes that delay scans.
	probeShare     = 0.02
	maxProbeCredit = 500 * time.Millisecond
	// fullProbeRatio spaces the probes that get the full timeout: they are ratio × lost devices × timeout apart. Only
	// those find a device that has become slow.
	fullProbeRatio = 120
)

// backoff is the state of probing a lost device.
type backoff struct {
	lostAt         time.Duration
	partialReplyAt time.Duration // when it last answered some requests but not enough
	askedAt        time.Duration // when its last requests began
	probeAt        time.Duration // when it should next be asked
	fullTimeoutAt  time.Duration // when it was last given its full timeout
	reported       errorKind     // the kinds of error reported since it was lost
}

// backOff marks a device that has just failed as lost, and sets its next probe: at once the first time, and then after
// as long as it has been lost, within the backoff limits.
func (b *Bus) backOff(d *device, now moment, partialReply bool) {
	if partialReply {
		d.partialReplyAt = now.elapsed
	}
	if d.state != stateLost {
		if d.state == stateOnline && d.conn.Probe == 0 && d.reported == noAnswer && !partialReply && len(b.devices) > 1 {
			b.noRetryUntil = now.elapsed + noRetryPeriod
		}
		d.state = stateLost
		d.lostAt = now.elapsed
		d.probeAt = now.elapsed
		d.fullTimeoutAt = now.elapsed
		return
	}
	since := d.lostAt
	minDelay, maxDelay := minBackoff, maxBackoff
	switch {
	case b.countDevices(stateLost) == len(b.devices):
		since = max(d.lostAt, d.partialReplyAt)
		minDelay, maxDelay = minBackoffAllLost, maxShortBackoff
	case partialReply:
		maxDelay = maxShortBackoff
	}
	d.probeAt = min(now.elapsed+min(max(now.elapsed-since, minDelay), maxDelay), d.askedAt+maxBackoff)
}

func (b *Bus) countDevices(s deviceState) (n int) {
	for _, d := range b.devices {
		if d.state == s {
			n++
		}
	}
	return n
}

// firstTimeout returns how long to wait for a device's first reply, or 0 for its configured timeout and retries.
// Devices tend to fail together, when a cabinet loses power or the line is cut, and giving each its full timeout and
// retries would stall the rest.
func (b *Bus) firstTimeout(d *device, now moment) time.Duration {
	const manyFailures = 3
	switch {
	case b.failuresInARow >= manyFailures && d.state != stateLost:
		return b.shortTimeout(d)
	case b.failuresInARow > 0,
		now.elapsed < b.noRetryUntil,
		len(b.devices) > 1 && (d.state == stateLost && !d.started || d.conn.Counts.Requests == 0):
		return d.Timeout
	}
	return 0
}

// retryTimeout returns the timeout for the retries of a scan's first request, or 0 for the full timeout. It is short if
// full retries to a dead device would make another device miss a scan.
func (b *Bus) retryTimeout(d *device) time.Duration {
	stall := time.Duration(b.config.Retries+1) * d.Timeout
	for _, other := range b.devices {
		if other != d && other.state == stateOnline && other.interval < stall {
			return b.shortTimeout(d)
		}
	}
	return 0
}

// shortTimeout returns a time in which the device should answer if it is there: 1.5 times its slowest recent reply, or
// that of the slowest device on the bus if it has never answered.
func (b *Bus) shortTimeout(d *device) time.Duration {
	usual := d.conn.Slowest
	if usual == 0 {
		usual = 2 * d.model.ReplyDelay
		for _, other := range b.devices {
			usual = max(usual, other.conn.Slowest)
		}
	}
	return min(max(usual+usual/2, minShortTimeout), d.Timeout)
}

// probe tries the lost device that has waited longest among those whose probe is due. A probe that does not fit the gap
// is made only if it is within the budget or overdue. It reports whether it made one.
func (b *Bus) probe(ctx context.Context, now moment, gap idleGap) bool {
	var d *device
	for _, other := range b.devices {
		if other.state == stateLost && !other.started && other.probeAt <= now.elapsed && (d == nil || other.askedAt < d.askedAt) {
			d = other
		}
	}
	if d == nil {
		return false
	}
	timeout := b.shortTimeout(d)
	lostCount := time.Duration(b.countDevices(stateLost))
	// Many lost devices share the idle time, or the last of them would wait too long for its turn.
	idleShare := min(gap.length*3/4, maxBackoff/2/lostCount)
	overdue := now.elapsed-d.askedAt >= maxBackoff
	if gap.length*3/4 < timeout && !overdue && (!gap.justBegun || !b.probeBudget.allows(now.elapsed)) {
		return false
	}
	if now.elapsed-d.fullTimeoutAt >= fullProbeRatio*lostCount*d.Timeout && b.probeBudget.allows(now.elapsed) {
		timeout = d.Timeout
	}
	timeout = min(max(timeout, idleShare), d.Timeout)
	switch {
	case !b.startDriver(ctx, d, now, timeout), !d.modelChecked && !b.scan(ctx, d, now, timeout):
		return true
	case d.state == stateLost && d.due.elapsed > now.elapsed+maxFirstScanDelay:
		d.due = now.add(maxFirstScanDelay)
		d.earlyScan = true
	}
	if int(lostCount) == len(b.devices) {
		for _, other := range b.devices { // the line is back, and so most likely are the rest
			other.probeAt = min(other.probeAt, now.elapsed)
			b.endRequests(other)
		}
	}
	return true
}
