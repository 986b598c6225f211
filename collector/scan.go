// This file makes one scan of one device, starting its driver first if necessary, and passes it to the sink.

package collector

import (
	"context"
	"time"

	"looplog/storage/point"
)

// serveDue handles a device's due time. It yields one scan, which for a lost device holds only online = false.
func (b *Bus) serveDue(ctx context.Context, d *device, now moment) {
	polled := d.isPolled()
	wasOnline := d.state == stateOnline
	missed := d.advance(now)
	d.earlyScan = false
	if wasOnline && missed > 0 {
		b.updateStatus(func() { d.status.Missed += missed })
	}
	if polled {
		b.isIdle = false
		b.hasSpareTime = b.idleTotal-d.idleTotalAtScan > d.scanTime/4
		d.idleTotalAtScan = b.idleTotal
		if b.scan(ctx, d, now, b.firstTimeout(d, now)) || ctx.Err() != nil {
			return
		}
		now = b.clock.now()
		if d.due.elapsed <= now.elapsed {
			d.advance(now) // this scan stands for the due times that passed while it failed
		}
	}
	b.samples = append(b.samples[:0], point.Sample{Point: point.Online, Value: point.Bool(false)})
	b.sink.Scan(point.Scan{Device: d.Name, Model: d.Model, Time: now.timestamp(), Samples: b.samples})
}

// startDriver has the driver check the model and read the scaling, and reports whether it could.
func (b *Bus) startDriver(ctx context.Context, d *device, now moment, firstTimeout time.Duration) bool {
	defer b.endRequests(d)
	b.beginRequests(d, now, firstTimeout)
	if firstTimeout == 0 || firstTimeout >= d.Timeout {
		d.fullTimeoutAt = now.elapsed
	}
	if err := d.driver.Start(ctx); err != nil {
		b.handleError(ctx, d, err)
		return false
	}
	d.started = true
	d.modelChecked = !d.conn.FirstReply.IsZero()
	d.openingsAtStart = b.line.Openings()
	if d.modelChecked {
		b.failuresInARow = 0
	}
	return true
}

// scan reads the fast points and passes them to the sink, and reports whether it could.
func (b *Bus) scan(ctx context.Context, d *device, now moment, firstTimeout time.Duration) bool {
	if !d.started || b.replugged(d) {
		if !b.startDriver(ctx, d, now, firstTimeout) {
			return false
		}
		now = b.clock.now()
		if d.modelChecked {
			firstTimeout = 0
		}
	}
	defer b.endRequests(d)
	b.beginRequests(d, now, firstTimeout)
	errorsBefore := d.conn.Counts.Timeouts + d.conn.Counts.Damaged
	samples, err := d.driver.Scan(ctx, append(b.samples[:0], point.Sample{Point: point.Online, Value: point.Bool(true)}))
	if err != nil {
		b.handleError(ctx, d, err)
		return false
	}
	end := b.clock.now()
	if b.replugged(d) {
		return b.scan(ctx, d, end, 0)
	}
	replied := end
	if !d.conn.FirstReply.IsZero() {
		replied = b.clock.at(d.conn.FirstReply)
	}
	took := end.elapsed - now.elapsed
	if errorsBefore == d.conn.Counts.Timeouts+d.conn.Counts.Damaged {
		d.scanTime = updateEstimate(d.scanTime, took)
	}
	d.spaceScans(replied.elapsed - d.scanTime)                       // a late first reply counts as a late start
	d.notBefore = max(d.notBefore, replied.elapsed+time.Millisecond) // two scans never share a time
	d.checkDueAt = 0
	b.failuresInARow = 0

	if d.state != stateOnline {
		b.markOnline(d, replied)
	}
	b.watchDecimals(d, replied, samples)
	b.collectSlowPoints(d, end)
	b.samples = d.slowPoints.flush(samples)
	b.sink.Scan(point.Scan{Device: d.Name, Model: d.Model, Time: replied.timestamp(), Samples: b.samples})
	b.updateStatus(func() {
		s := &d.status
		s.Scans++
		s.Online = true
		s.LastScan = replied.timestamp()
		s.ScanSeconds = took.Seconds()
		s.IntervalSeconds = d.interval.Seconds()
		b.portError = ""
	})
	return true
}

// replugged reports whether the serial port has been reopened since a device's model was checked. The name may now
// belong to another adapter.
func (b *Bus) replugged(d *device) bool {
	return d.modelChecked && d.openingsAtStart != b.line.Openings() && !IsNetwork(b.config.Port)
}

// updateEstimate returns a new estimate of a duration. It rises by at most a quarter, so one delay does not spoil it.
func updateEstimate(estimate, measured time.Duration) time.Duration {
	if estimate == 0 {
		return measured
	}
	return min(measured, estimate+estimate/4)
}
