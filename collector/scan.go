package collector

import (
	"context"
	"time"

	"looplog/storage/point"
)

// serve deals with a device's due time: it yields one scan, which for a device that does not answer says just that.
func (b *Bus) serve(ctx context.Context, d *device, now moment) {
	polled, counted := d.polled(), d.state == online
	missed := d.advance(now)
	d.settling = false
	if counted && missed > 0 {
		b.update(func() { d.status.Missed += missed })
	}
	if polled {
		b.resting, b.spare = false, b.slack-d.slackSeen > d.scanTime/4
		d.slackSeen = b.slack
		if b.scan(ctx, d, now, b.patience(d, now)) || ctx.Err() != nil {
			return
		}
		if now = b.clock.now(); d.due.elapsed <= now.elapsed {
			d.advance(now) // this scan stands for the due times that passed while it failed
		}
	}
	b.samples = append(b.samples[:0], point.Sample{Point: point.Online, Value: point.Bool(false)})
	b.sink.Scan(point.Scan{Device: d.Name, Model: d.Model, Time: now.stamp(), Samples: b.samples})
}

// start has the driver check the model and read the scaling, and reports whether it could.
func (b *Bus) start(ctx context.Context, d *device, now moment, patience time.Duration) bool {
	defer b.release(d)
	b.use(d, now, patience)
	if patience == 0 || patience >= d.Timeout {
		d.fullyAskedAt = now.elapsed
	}
	if err := d.driver.Start(ctx); err != nil {
		b.fail(ctx, d, err)
		return false
	}
	d.started, d.checked, d.openings = true, !d.conn.FirstReply.IsZero(), b.line.Openings()
	if d.checked {
		b.failures = 0
	}
	return true
}

// scan reads the fast points and hands them on, and reports whether it could.
func (b *Bus) scan(ctx context.Context, d *device, now moment, patience time.Duration) bool {
	if !d.started || b.replugged(d) {
		if !b.start(ctx, d, now, patience) {
			return false
		}
		if now = b.clock.now(); d.checked {
			patience = 0
		}
	}
	defer b.release(d)
	b.use(d, now, patience)
	faults := d.conn.Counts.Timeouts + d.conn.Counts.Damaged
	samples, err := d.driver.Scan(ctx, append(b.samples[:0], point.Sample{Point: point.Online, Value: point.Bool(true)}))
	if err != nil {
		b.fail(ctx, d, err)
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
	if faults == d.conn.Counts.Timeouts+d.conn.Counts.Damaged {
		d.scanTime = follow(d.scanTime, took)
	}
	d.space(replied.elapsed - d.scanTime)                          // a scan whose first reply was late counts as begun late
	d.earliest = max(d.earliest, replied.elapsed+time.Millisecond) // two scans never share a time
	d.askAt, b.failures = 0, 0

	if d.state != online {
		b.welcome(d, replied)
	}
	b.watchDecimals(d, replied, samples)
	b.collect(d, end)
	b.samples = d.settings.flush(samples)
	b.sink.Scan(point.Scan{Device: d.Name, Model: d.Model, Time: replied.stamp(), Samples: b.samples})
	b.update(func() {
		s := &d.status
		s.Scans++
		s.Online, s.LastScan, s.ScanSeconds, s.IntervalSeconds = true, replied.stamp(), took.Seconds(), d.interval.Seconds()
		b.portError = ""
	})
	return true
}

// replugged reports whether the serial port has been opened anew since a device's model was checked. The name may now
// belong to another adapter.
func (b *Bus) replugged(d *device) bool {
	return d.checked && d.openings != b.line.Openings() && !IsNetwork(b.config.Port)
}

// follow updates an estimate of how long something takes, which one hold-up must not spoil.
func follow(estimate, measured time.Duration) time.Duration {
	if estimate == 0 {
		return measured
	}
	return min(measured, estimate+estimate/4)
}
